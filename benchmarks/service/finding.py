"""Finding runs in a small store and in a large one."""

import statistics
import time
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from compliant_skills import Client
from compliant_skills.v1 import limits_pb2, run_pb2
from service.ops.launch import LocalService
from service.store.runs import RunRecord
from service.store.store import Store

_FEW = 1000
_FIRST_S = 1_750_000_000
_APART_S = 10
_RARE = 7  # the run that has a skill of its own; the next has an outcome of its own


def find(folder: Path, many: int, rounds: int) -> dict[str, float]:
    """Each search finds one run, and is timed in both services in turn."""
    sizes = (_FEW, many)
    figures = {"runs": float(many), "broken promises": 0.0}
    with ExitStack() as stack:
        clients = []
        for size in sizes:
            _fill(folder / str(size), size)
            service = stack.enter_context(LocalService(folder / str(size), "--robot", "none"))
            service.wait_for("serving")
            clients.append(stack.enter_context(Client(service.address)))
        for name in _searches(0):
            times_s: list[list[float]] = [[], []]
            for turn in range(rounds):
                for size, client, took_s in zip(sizes, clients, times_s, strict=True):
                    wanted = _searches(turn * size // rounds)[name]
                    started_s = time.perf_counter()
                    figures["broken promises"] += len(list(client.runs(**wanted))) != 1
                    took_s.append(time.perf_counter() - started_s)
            few_s, many_s = map(statistics.median, times_s)
            figures[f"{name}: among {_FEW} [ms]"] = 1e3 * few_s
            figures[f"{name}: among all, as a ratio"] = many_s / few_s
        started_s = time.perf_counter()
        figures["broken promises"] += clients[1].run_table().count(b"\n") != many + 1
        figures["the table of all [s]"] = time.perf_counter() - started_s
    return figures


def _searches(number: int) -> dict[str, dict[str, Any]]:
    since, until = (datetime.fromtimestamp(_FIRST_S + _APART_S * number + s, UTC) for s in (0, 1))
    return {
        "a label": {"labels": {"serial": str(number)}},
        "that and a label of every run": {"labels": {"line": "A", "serial": str(number)}},
        "a skill": {"skill": "rare"},
        "an outcome of the usual skill": {"skill": "fit", "outcomes": [run_pb2.OUTCOME_FAULT]},
        "a time": {"since": since, "until": until},
    }


def _fill(folder: Path, size: int) -> None:
    store = Store(folder)
    attempt: Any = {"step": "insert", "role": run_pb2.ROLE_STEP, "measured": {"depth_m": 0.015}}
    with store.database.writing():
        for number in range(size):
            run = run_pb2.Run(name=f"run {number}", labels={"line": "A", "serial": str(number)})
            run.skill_name, run.skill_version = "rare" if number == _RARE else "fit", 1
            run.kind, run.start_time.seconds = run_pb2.RUN_KIND_JOB, _FIRST_S + _APART_S * number
            store.runs.begin(RunRecord(run, limits_pb2.Limits(), None))
            outcome = run_pb2.OUTCOME_FAULT if number == _RARE + 1 else run_pb2.OUTCOME_GOAL_REACHED
            store.runs.finish(
                run_pb2.RunResult(run_name=run.name, outcome=outcome, attempts=[attempt] * 5)
            )
    store.database.close()
