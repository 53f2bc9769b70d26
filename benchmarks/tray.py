"""The tutorial's cell for 200 cycles in simulation: does position, force or memory drift?

python -m benchmarks.tray [--smoke] [--cycles N] [--camera-error-mm X]

As in the tutorial, one pocket of the six is empty. One insertion in each tray is stopped, and goes
on. Each part's figures go to standard error. Exits with 1 if a part is not seated or a figure
drifts.
"""

import argparse
import math
import runpy
import sys
import tempfile
from pathlib import Path
from statistics import fmean
from typing import Any

import psutil

from compliant_skills import Client, Credentials
from compliant_skills.v1.run_pb2 import OUTCOME_CANCELLED, OUTCOME_GOAL_REACHED, RunResult
from compliant_skills.v1.skill_service_pb2 import SaveJobRequest
from service.formats.job_file import read_job
from service.ops.launch import LocalService

EXAMPLE = Path(__file__).parent.parent / "examples/tray"
TAUGHT_AT_M = ({"x": 0.0006}, {"x": -0.0003, "y": 0.0005}, {"x": -0.0003, "y": -0.0005})
WINDOW = 25  # fitted parts, which is five trays
MOST_DRIFT = {
    "error at the part [mm]": 0.1,
    "depth at the seat [mm]": 0.1,
    "height after the retreat [mm]": 0.1,
    "force read while carrying [N]": 0.2,
    "force at the seat [N]": 0.5,
    "service [MiB]": 5.0,
    "control process [MiB]": 1.0,
}


def fit(client: Client, poses: dict[str, Any], stop: bool) -> tuple[list[RunResult], bool]:
    """One cycle's runs, and whether it was stopped within the insertion."""
    with client.start("fit", poses=poses) as run:
        half_way_m = poses["hole"][2] - 0.016
        if stop and any(p.step == "insert" and p.tool.pose.position_m.z < half_way_m for p in run):
            client.stop()
        results = [run.wait(check=False)]
    if results[0].outcome != OUTCOME_CANCELLED:
        return results, False
    step = results[0].attempts[-1].step
    return [*results, client.run("fit", poses=poses, from_step=step, check=False)], step == "insert"


def readings(results: list[RunResult], poses: dict[str, Any]) -> list[float]:
    final = {each.step: each.final for result in results for each in result.attempts}
    picked, carried = final["to the part"].pose.position_m, final["carry"].wrench.force_n
    return [
        1e3 * math.dist((picked.x, picked.y, picked.z), poses["part"][:3]),
        1e3 * (poses["hole"][2] - final["insert"].pose.position_m.z),
        1e3 * (final["retreat"].pose.position_m.z - poses["hole"][2]),
        math.hypot(carried.x, carried.y, carried.z),
        -final["insert"].wrench.force_n.z,
    ]


def run_cycles(
    service: LocalService, client: Client, cycles: int, error_m: float | None
) -> tuple[list[Any], bool]:
    stage = runpy.run_path(str(EXAMPLE / "stage.py"))
    shown = [
        client.sim.teach(stage["SETUP"]["scene"], fixture_offset_m=at_m, seed=seed)
        for seed, at_m in enumerate(TAUGHT_AT_M, 1)
    ]
    client.learn(shown, "insert", {"symmetry_axis_in_tool": {"z": 1}})
    client.stub.SaveJob(SaveJobRequest(name="fit", job=read_job(EXAMPLE / "job.yaml").message))
    setup = stage["SETUP"] | ({} if error_m is None else {"fixture_offset_m": {"x": error_m}})
    client.sim.reset(**setup)  # the only one: nothing is set back between cycles
    start = client.state().tool.pose
    at, q = start.position_m, start.orientation
    hole, *parts = (
        (at.x + x, at.y + y, at.z + z, q.x, q.y, q.z, q.w)
        for x, y, z in [(0.0, 0.0, 0.0), *stage["POCKETS_M"]]
    )
    pids = service.process.pid, service.wait_for("control process started")["pid"]
    rows, stops, present, robot_s = [], 0, 0, 0.0
    for cycle in range(cycles):
        poses = {"part": parts[cycle % len(parts)], "hole": hole}
        results, stopped = fit(client, poses, stop=cycle % len(parts) == 0)
        stops, robot_s = stops + stopped, robot_s + sum(each.duration_s for each in results)
        present += (there := cycle % len(parts) != stage["EMPTY"])
        if results[-1].outcome == OUTCOME_GOAL_REACHED:
            memory = [psutil.Process(pid).memory_info().rss / 2**20 for pid in pids]
            rows.append(readings(results, poses) + memory)
            print(cycle + 1, *(f"{value:.3f}" for value in rows[-1]), file=sys.stderr)
        elif there:
            print(f"cycle {cycle + 1}: {results[-1].reason}")
            break
    counts = client.sim.truth().measures
    print(
        f"{cycle + 1} cycles in {robot_s:.0f} s of the robot's time: {present} parts, "
        f"{len(rows)} reported as fitted, {counts['parts_seated']:g} seated, "
        f"{counts['parts_dropped']:g} dropped, {stops} insertions stopped and finished"
    )
    return rows, present == len(rows) == counts["parts_seated"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--smoke", action="store_true")
    parser.add_argument("--cycles", type=int, default=200)
    parser.add_argument("--camera-error-mm", type=float, help="default: the tutorial's 2.2")
    options = parser.parse_args()
    error_m = None if options.camera_error_mm is None else options.camera_error_mm / 1e3
    config = ("--config", str(EXAMPLE / "signals.toml"))
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalService(Path(folder), *config) as service,
        Client(service.address, Credentials()) as client,
    ):
        rows, sound = run_cycles(service, client, 3 if options.smoke else options.cycles, error_m)
    if len(rows) >= 3 * WINDOW:  # the first window is left for caches to fill
        print(
            f"\n| Mean of {WINDOW} parts | Early | Last | Drift | Allowed |\n|---|--:|--:|--:|--:|"
        )
        for (name, most), column in zip(MOST_DRIFT.items(), zip(*rows, strict=True), strict=True):
            early, last = fmean(column[WINDOW : 2 * WINDOW]), fmean(column[-WINDOW:])
            sound &= abs(last - early) <= most
            print(f"| {name} | {early:.2f} | {last:.2f} | {last - early:+.2f} | {most:g} |")
    raise SystemExit(0 if sound else 1)


if __name__ == "__main__":
    main()
