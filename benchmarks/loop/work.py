"""A cycle's work in this release, compiled and plain, beside the earlier releases' FRI cycle.

Each contender is a real service, whose tool presses on a surface at 1 kHz, and whose control
process has a CPU to itself. On FRI there is a sensor to drain. They take turns, so that a change in
the machine's pace meets them all. Work is what the service's own histogram counts: from waking for
a measurement to the end of the cycle, reports included.
"""

import argparse
import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import grpc
import numpy as np

from benchmarks.loop.bench import IN_THE_GROOVE, PRESS
from benchmarks.loop.cell import EmulatedCell, cpu_of_its_own
from compliant_skills import Client
from compliant_skills.v1 import primitive_pb2
from compliant_skills.v1 import skill_service_pb2 as pb
from compliant_skills.v1.skill_service_pb2_grpc import SkillServiceStub
from robot_io.control import compiled
from robot_io.emulation import Emulation, RunningEmulator
from robot_io.emulator.values import EmulatorSettings
from service.messages import to_message
from service.ops.emulated_cell import Operator, write_cell
from service.ops.launch import LocalService

RELEASES = {"0.1": "dc84fa8", "0.2": "e783b65"}
_SETTLE_S = 1.0  # of each turn, for the arm to be taken

# Every release hands each cycle's work to `bisect_left`, once it has stopped the clock.
_NOTE_EACH_CYCLE = """
import array, atexit, bisect, pathlib, sys, time
if any(word.startswith("robot_io.control") for word in sys.orig_argv):
    noted, find = array.array("d"), bisect.bisect_left
    def note(edges, value, *more, **named):
        if type(value) is float:
            noted.extend((time.perf_counter(), value))
        return find(edges, value, *more, **named)
    bisect.bisect_left = note
    atexit.register(lambda: pathlib.Path(__file__).with_name("work").write_bytes(noted))
"""


@dataclass(frozen=True)
class Contender:
    name: str
    arm: str
    tree: Path = compiled.ROOT
    plain: bool = False
    keep_awake: bool = True


@dataclass(frozen=True, kw_only=True)
class Row:
    name: str
    cycles: int
    mean_us: float
    median_us: float
    p99_us: float


@contextlib.contextmanager
def _ready_to_press(
    arm: str, folder: Path, environment: dict[str, str], real_time: str
) -> Iterator[Any]:
    if arm == "fri":
        settings = EmulatorSettings(cycle_s=0.001, sensor_hz=2000, max_missed_s=1.0)
        with EmulatedCell(
            folder, settings, environment=environment, real_time=real_time, link_timeout_s=2.0
        ) as cell:
            cell.service.wait_for("serving")
            cell.reset(IN_THE_GROOVE)
            yield cell.skills
        return
    with RunningEmulator(arm, Emulation(lock_step=True)) as emulator:
        path = write_cell(arm, emulator, folder, real_time=True)
        path.write_text(path.read_text() + real_time)
        config = str(path)
        with (
            LocalService(folder, "--config", config, env=environment, stdout=subprocess.DEVNULL)
            as service,
            Client(service.address) as client,
            grpc.insecure_channel(service.address) as channel,
        ):  # fmt: skip
            service.wait_for("serving")
            Operator(emulator, client).reset(IN_THE_GROOVE)
            yield SkillServiceStub(channel)  # type: ignore[no-untyped-call]


def _turn(contender: Contender, duration_s: float) -> list[float]:
    request = pb.ExecutePrimitiveRequest(primitive=to_message(PRESS, primitive_pb2.Primitive))
    with tempfile.TemporaryDirectory() as name:
        folder, tree = Path(name), contender.tree
        (folder / "sitecustomize.py").write_text(_NOTE_EACH_CYCLE)
        environment = os.environ | {
            "PYTHONPATH": os.pathsep.join(map(str, (folder, tree, tree / "protos"))),
            compiled.PLAIN_VARIABLE: "1" * contender.plain,
        }
        with (
            cpu_of_its_own(contender.keep_awake) as real_time,
            _ready_to_press(contender.arm, folder, environment, real_time) as skills,
        ):
            start_s = time.perf_counter() + _SETTLE_S
            try:
                ended = list(skills.ExecutePrimitive(request, timeout=duration_s + _SETTLE_S))[-1]
                raise RuntimeError(f"{contender.name} ended early: {ended.result.reason}")
            except grpc.RpcError as error:
                if error.code() is not grpc.StatusCode.DEADLINE_EXCEEDED:
                    raise
        at_s, work_s = np.fromfile(folder / "work").reshape(-1, 2).T
    return list(work_s[(start_s < at_s) & (at_s < start_s + duration_s)])


def _unpack(commit: str, folder: Path) -> Path:
    archive = subprocess.check_output(
        ["git", "archive", f"--prefix={commit}/", commit], cwd=compiled.ROOT
    )
    subprocess.run(["tar", "-xC", folder], input=archive, check=True)
    return folder / commit


def measure(rounds: int, duration_s: float, only: list[str] | None = None) -> list[Row]:
    if why := compiled.obstacle():
        raise SystemExit(f"the compiled form is missing: {why}")
    with tempfile.TemporaryDirectory() as released:
        first, second = (_unpack(commit, Path(released)) for commit in RELEASES.values())
        contenders = [
            Contender("FRI, release 0.1", "fri", first, keep_awake=False),
            Contender("FRI, release 0.2", "fri", second),
            Contender("FRI", "fri"),
            Contender("FRI, not kept awake", "fri", keep_awake=False),
            Contender("FRI, plain", "fri", plain=True),
            Contender("Franka", "franka"),
            Contender("Franka, not kept awake", "franka", keep_awake=False),
            Contender("Franka, plain", "franka", plain=True),
        ]
        chosen = contenders[:1] + [c for c in contenders[1:] if not only or c.name in only]
        if any(each.tree == second for each in chosen):
            subprocess.run([sys.executable, second / "hatch_build.py"], stdout=2, check=True)
        work_s: dict[str, list[float]] = {contender.name: [] for contender in chosen}
        for contender in chosen * rounds:
            work_s[contender.name] += _turn(contender, duration_s)
    return [
        Row(
            name=name,
            cycles=len(each),
            mean_us=1e6 * float(np.mean(each)),
            median_us=1e6 * float(np.median(each)),
            p99_us=1e6 * float(np.percentile(each, 99)),
        )
        for name, each in work_s.items()
    ]


def table(rows: list[Row]) -> str:
    head = [
        "| Cycle | Cycles | Mean [µs] | Median [µs] | 99th percentile [µs] "
        "| Mean, over 0.1's | 99th percentile, over 0.1's |",
        "|---|---:|---:|---:|---:|---:|---:|",
    ]
    return "\n".join(
        head
        + [
            f"| {r.name} | {r.cycles} | {r.mean_us:.0f} | {r.median_us:.0f} | {r.p99_us:.0f} "
            f"| {r.mean_us / rows[0].mean_us:.2f} | {r.p99_us / rows[0].p99_us:.2f} |"
            for r in rows
        ]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true", help="print one JSON document")
    parser.add_argument("--smoke", action="store_true", help="a slice that takes seconds")
    parser.add_argument("--rounds", type=int, default=4)
    parser.add_argument("--seconds", type=float, default=8.0, help="of each turn")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="as in the table's first column")
    arguments = parser.parse_args()
    if arguments.smoke:
        rows = measure(1, 0.5, ["FRI", "Franka"])
    else:
        rows = measure(arguments.rounds, arguments.seconds, arguments.only)
    print(json.dumps(rows, indent=2, default=asdict) if arguments.json else table(rows))


if __name__ == "__main__":
    main()
