"""The peg and the hose, taught and run on the emulated arm at each cycle time, in lock-step."""

import argparse
import json
from contextlib import closing
from dataclasses import asdict, dataclass, replace

import numpy as np

from benchmarks.hose import random_start
from benchmarks.loop.bench import Bench
from robot_io.emulator.values import EmulatorSettings
from robot_io.sim.scenes import lesson
from robot_io.sim.scenes.peg import tilted
from robot_io.sim.values import SceneSetup
from sequencer.chaining import chain
from sequencer.program import plan
from skills.learning.learner import learn_primitive
from skills.learning.segmentation import learn_sequence
from skills.learning.settings import LearningSettings
from skills.program import Outcome
from skills.spatial import Frame

_CELLS = ((0.001, Frame.TOOL), (0.002, Frame.BASE), (0.01, Frame.TOOL))


@dataclass(frozen=True, kw_only=True)
class Row:
    scene: str
    cycle_s: float
    frame: str
    runs: int
    done: int  # by the scene's geometry
    reported: int  # done, and the run said so
    falsely_reported: int
    peak_force_n: float


def measure(scene: str, cycle_s: float, frame: Frame, runs: int, seed: int) -> Row:
    random = np.random.default_rng([seed, round(cycle_s * 1e3)])
    own = lesson(scene)
    settings = LearningSettings(symmetry_axis_in_tool=own.symmetry_axis_in_tool)
    with closing(Bench(EmulatorSettings(cycle_s=cycle_s, wrench_frame=frame))) as bench:
        taught = [bench.teach(replace(s, seed=int(random.integers(2**31)))) for s in own.teach_from]
        if own.several_steps:
            steps = learn_sequence(taught, learning=settings, limits=bench.cell.limits).steps
            job = chain([step.primitive for step in steps])
        else:
            job = chain([learn_primitive(taught, settings, bench.cell.limits).primitive], retries=0)
        ends = []
        for tilt_degrees in np.linspace(5.0, 35.0, runs):
            askew = SceneSetup(tilt_rad=tilted(tilt_degrees, random.uniform(0.0, 360.0)))
            bench.reset(random_start(random) if scene == "hose" else askew)
            bench.start_program(plan(job, bench.cell))
            said = bench.finish().outcome is Outcome.GOAL_REACHED
            ends.append((said, bench.emulator.state().truth))
    return Row(
        scene=scene,
        cycle_s=cycle_s,
        frame=frame.value,
        runs=runs,
        done=sum(truth.success for _, truth in ends),
        reported=sum(said and truth.success for said, truth in ends),
        falsely_reported=sum(said and not truth.success for said, truth in ends),
        peak_force_n=max(truth.peak_force_n for _, truth in ends),
    )


def table(rows: list[Row]) -> str:
    lines = [
        "| Job | Cycle [ms] | Frame | Done | Done and reported | Falsely reported | Peak [N] |",
        "|---|---:|---|---:|---:|---:|---:|",
    ]
    lines += [
        f"| {r.scene} | {r.cycle_s * 1e3:g} | {r.frame} | {r.done} of {r.runs} | {r.reported} "
        f"| {r.falsely_reported} | {r.peak_force_n:.0f} |"
        for r in rows
    ]
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true", help="print one JSON document")
    parser.add_argument("--smoke", action="store_true", help="one run of the peg")
    parser.add_argument("--seed", type=int, default=2026)
    arguments = parser.parse_args()
    counts, cells = (
        ({"peg": 1}, _CELLS[-1:]) if arguments.smoke else ({"peg": 7, "hose": 3}, _CELLS)
    )
    rows = [measure(s, *cell, runs, arguments.seed) for s, runs in counts.items() for cell in cells]
    print(json.dumps([asdict(row) for row in rows], indent=2) if arguments.json else table(rows))


if __name__ == "__main__":
    main()
