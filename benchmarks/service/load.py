"""Many clients at once, many runs in a row, and requests that must be refused."""

import resource
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import grpc
import numpy as np
import psutil

from benchmarks.service.client import client, demonstration, drift
from compliant_skills.v1 import run_pb2
from compliant_skills.v1 import skill_service_pb2 as pb
from service.ops.launch import LocalService

_EXPECTED = {"OK", "FAILED_PRECONDITION", "RESOURCE_EXHAUSTED"}
_MEMORY_CAP_MIB = 300  # above what the warm service holds


def load(folder: Path, clients: int, duration_s: float) -> dict[str, float]:
    """A third of the clients read, a third learn and a third race to execute, in real time."""
    (folder / "cell.toml").write_text("[sim]\nreal_time_factor = 1")
    with (
        LocalService(folder / "data", "--config", str(folder / "cell.toml")) as service,
        ProcessPoolExecutor(1, get_context("spawn")) as elsewhere,  # apart from our stopwatch
        client(service.wait_for("serving")["address"]) as stub,
    ):
        alone_ms = _time_stops(stub, duration_s / 4.0)
        unread = stub.ExecutePrimitive(pb.ExecutePrimitiveRequest(primitive=drift(1.0)))
        elsewhere.submit(_crowd, service.address, 0, 0.0).result()
        crowd = elsewhere.submit(_crowd, service.address, clients, duration_s)
        time.sleep(1.5)
        crowded_ms = _time_stops(stub, duration_s - 2.0, start_runs=False)
        codes = crowd.result()
        unread.cancel()
        moving = np.cumsum(
            [1 if '"run started"' in line else -1 for line in _run_lines(service.log)]
        )
    return {
        "clients": clients,
        **{f"{role}: {code}": count for (role, code), count in sorted(codes.items())},
        "most runs under way at once": int(moving.max()),
        "Stop alone, median [ms]": float(np.median(alone_ms or np.nan)),
        "Stop under load, median [ms]": float(np.median(crowded_ms or np.nan)),
        "Stop under load, worst [ms]": max(crowded_ms, default=np.nan),
        "broken promises": int(moving.max() != 1) + sum(c not in _EXPECTED for _, c in codes),
    }


def endure(folder: Path, runs: int) -> dict[str, float]:
    """Memory and open files after the first tenth of the runs, and after all."""
    with LocalService(folder) as service, client(service.wait_for("serving")["address"]) as stub:
        processes = {"service": psutil.Process(service.process.pid)}
        processes["control"] = psutil.Process(service.wait_for("control process started")["pid"])
        figures: dict[str, float] = {}
        failures = 0
        for number in range(1, runs + 1):
            *_, last = stub.ExecutePrimitive(pb.ExecutePrimitiveRequest(primitive=drift(0.1)))
            failures += last.result.outcome != run_pb2.OUTCOME_GOAL_REACHED
            for name, process in processes.items() if number in (runs // 10, runs) else ():
                figures[f"{name}, MiB after {number}"] = process.memory_info().rss / 2**20
                figures[f"{name}, open files after {number}"] = process.num_fds()
    return dict(sorted(figures.items())) | {"broken promises": failures}


def refuse(folder: Path) -> dict[str, float]:
    """The time to refuse, with the service's heap capped a little above its size at rest."""
    nested = pb.ExecutePrimitiveRequest()
    condition = nested.goal
    for _ in range(90):
        condition = condition.all_of.add()
    requests = {
        "40 MiB": ("LearnPrimitive", bytes(40 << 20)),
        "15 million empty demonstrations": ("LearnPrimitive", b"\x0a\x00" * 15_000_000),
        "30 MiB of noise": ("LearnPrimitive", np.random.default_rng(0).bytes(30 << 20)),
        "20 MiB to a short call": ("SaveJob", bytes(20 << 20)),
        "90 deep": ("ExecutePrimitive", nested.SerializeToString()),
    }
    figures: dict[str, float] = {}
    with LocalService(folder, "--robot", "none") as service:
        address = service.wait_for("serving")["address"]
        process = psutil.Process(service.process.pid)
        cap = process.memory_info().data + (_MEMORY_CAP_MIB << 20)
        resource.prlimit(process.pid, resource.RLIMIT_DATA, (cap, cap))
        accepted = 0
        with grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
            for label, (method, data) in requests.items():
                began_s = time.perf_counter()
                send: Any = channel.unary_stream(f"/compliant_skills.v1.SkillService/{method}")
                call = send(data)
                with suppress(grpc.RpcError):
                    list(call)
                figures[f"{label} [ms]"] = 1e3 * (time.perf_counter() - began_s)
                accepted += call.code().name not in ("RESOURCE_EXHAUSTED", "INVALID_ARGUMENT")
        with client(address) as stub:
            stub.LearnPrimitive(pb.LearnPrimitiveRequest(demonstrations=[demonstration(0)]))
    return figures | {"broken promises": accepted}


def _run_lines(log: str) -> list[str]:
    return [line for line in log.splitlines() if '"run started"' in line or '"run ended"' in line]


def _time_stops(stub: Any, duration_s: float, *, start_runs: bool = True) -> list[float]:
    """Only stops that ended a run count."""
    times_ms: list[float] = []
    until_s = time.monotonic() + duration_s
    while time.monotonic() < until_s:
        request = pb.ExecutePrimitiveRequest(primitive=drift(60.0))
        stream = stub.ExecutePrimitive(request) if start_runs else ()
        time.sleep(0.3 if start_runs else 0.7)
        began_s = time.perf_counter()
        if stub.Stop(pb.StopRequest()).run_name:
            times_ms.append(1e3 * (time.perf_counter() - began_s))
        list(stream)
    return times_ms


def _crowd(address: str, clients: int, duration_s: float) -> Counter[tuple[str, str]]:
    learning = pb.LearnPrimitiveRequest(demonstrations=[demonstration(seed) for seed in range(3)])
    running = pb.ExecutePrimitiveRequest(primitive=drift(1.5))
    until_s = time.monotonic() + duration_s

    def one(number: int) -> Counter[tuple[str, str]]:
        role, codes = ("read", "learn", "execute")[number % 3], Counter[tuple[str, str]]()
        with client(address) as stub:
            while time.monotonic() < until_s:
                try:
                    if role == "read":
                        stub.ListRuns(pb.ListRunsRequest(page_size=20))
                    elif role == "learn":
                        stub.LearnPrimitive(learning)
                    else:
                        list(stub.ExecutePrimitive(running))
                    codes[role, "OK"] += 1
                except grpc.RpcError as error:
                    codes[role, error.code().name] += 1
                time.sleep(0.01)
        return codes

    with ThreadPoolExecutor(clients or 1) as pool:
        return sum(pool.map(one, range(clients)), Counter())
