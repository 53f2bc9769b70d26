"""Teach the hose coupling uncut, learn it as a job, and couple from seeded starts.

    python -m benchmarks.hose [--json] [--smoke] [--seed N]

Everything is simulated. The scene's pull test says whether a hose is coupled, not the job.
"""

import argparse
import json
import math
import sys
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from statistics import median
from typing import Any

import numpy as np

from robot_io.control.direct import run_program
from robot_io.sim.robot import SimSettings, SimulatedRobot
from robot_io.sim.scenes import lesson
from robot_io.sim.scenes.hose import PULL_N
from robot_io.sim.values import SceneSetup
from sequencer.chaining import chain
from sequencer.program import plan
from skills.cell import Limits
from skills.conditions import Condition, ForceCondition, TravelCondition
from skills.geometry import Vec3, norm, vec3
from skills.learning.segmentation import learn_sequence
from skills.primitive import Channel, Primitive
from skills.program import Outcome, Role

MAX_OFFSET_M = 0.005
MAX_TILT_RAD = math.radians(10.0)
BLOCKAGE_M = 0.04  # grit that fills the lugs' track, so that they cannot get under the claws
_BACKED_OFF_M = 0.03
_SIM = SimSettings()

# A step written by hand, to follow the learned ones: the hose must hold its rated load.
TUG = Primitive(
    translation=Channel(direction=(0.0, 0.0, -1.0)),
    speed_m_per_s=0.05,
    force_cap_n=PULL_N + 10.0,
    goal=Condition(force=ForceCondition(axis=(0.0, 0.0, 1.0), min_n=PULL_N), hold_s=0.3),
    abort=Condition(travel=TravelCondition(min_m=0.01)),
)


@dataclass(frozen=True)
class Trial:
    seed: int
    outcome: str
    reason: str
    reported: bool
    coupled: bool
    tries: int
    duration_s: float
    peak_force_n: float
    backed_off: bool  # clear of the gasket, and touching nothing
    drift_m: float  # in the hold that follows the run


def random_start(random: np.random.Generator) -> SceneSetup:
    """Off in any direction of space, twist included. Half of the errors are as large as allowed."""

    def error(largest: float) -> Vec3:
        way = random.standard_normal(3)
        size = largest * min(random.uniform(0.0, 2.0), 1.0)
        return vec3(size * way / np.linalg.norm(way))

    return SceneSetup(
        scene="hose",
        offset_m=error(MAX_OFFSET_M),
        tilt_rad=error(MAX_TILT_RAD),
        seed=int(random.integers(2**31)),
    )


def teach(robot: SimulatedRobot, random: np.random.Generator) -> list[Primitive]:
    """The scene's four demonstrations by a hand with new habits, learned with default settings."""
    setups = [replace(s, seed=int(random.integers(2**31))) for s in lesson("hose").teach_from]
    learned = learn_sequence([robot.teach(setup) for setup in setups])
    return [step.primitive for step in learned.steps]


def attempt(robot: SimulatedRobot, steps: list[Primitive], setup: SceneSetup) -> Trial:
    program = plan(chain(steps), _SIM.cell(), Limits())
    robot.reset(setup)
    result, trace = run_program(robot, _SIM.cell(), program, program.limits)
    truth = robot.truth()
    assert result.final is not None
    held = trace.samples[trace.samples[:, 0] >= result.duration_s, 1:4]
    return Trial(
        seed=setup.seed,
        outcome=result.outcome.value,
        reason=result.reason,
        reported=result.outcome is Outcome.GOAL_REACHED,
        coupled=truth.success,
        tries=sum(
            a.role is Role.STEP and a.step == result.attempts[0].step for a in result.attempts
        ),
        duration_s=result.duration_s,
        peak_force_n=truth.peak_force_n,
        backed_off=truth.distance_m > _BACKED_OFF_M and norm(result.final.wrench.force_n) < 1.0,
        drift_m=float(np.linalg.norm(held - held[0], axis=1).max()),
    )


def partly_blocked(seed: int, blockages_mm: Sequence[int]) -> list[dict[str, Any]]:
    """The hardest case for a goal that counts the turn: a start that is twisted back as far as
    allowed, and grit that stops the lugs about where the claws begin."""
    robot = _SIM.open()
    steps = teach(robot, np.random.default_rng([seed, 0]))
    rows = []
    for blockage_mm in blockages_mm:
        setup = SceneSetup(
            scene="hose", tilt_rad=(0.0, 0.0, MAX_TILT_RAD), blockage_m=blockage_mm / 1e3
        )
        learned, tugged = (asdict(attempt(robot, job, setup)) for job in (steps, [*steps, TUG]))
        rows.append({"blockage_mm": blockage_mm, "learned": learned, "with_tug": tugged})
    return rows


def measure(seed: int, teachings: int, starts: int, blocked: int) -> dict[str, Any]:
    """`starts` and `blocked` count per teaching."""
    robot = _SIM.open()
    free: list[Trial] = []
    stuck: list[Trial] = []
    for index in range(teachings):
        print(f"teaching {index + 1} of {teachings}", file=sys.stderr)
        random = np.random.default_rng([seed, index])
        steps = teach(robot, random)
        free += [attempt(robot, steps, random_start(random)) for _ in range(starts)]
        stuck += [
            attempt(robot, steps, replace(random_start(random), blockage_m=BLOCKAGE_M))
            for _ in range(blocked)
        ]
    wrong = [trial for trial in free if not (trial.reported and trial.coupled)]
    wrong += [trial for trial in stuck if trial.reported or not trial.backed_off]
    return {
        "seed": seed,
        "teachings": teachings,
        "free": _totals(free),
        "blocked": _totals(stuck),
        "failures": [asdict(trial) for trial in wrong],
    }


def _totals(trials: list[Trial]) -> dict[str, float]:
    return {
        "starts": len(trials),
        "coupled": sum(trial.coupled for trial in trials),
        "reported": sum(trial.reported for trial in trials),
        "reported_falsely": sum(trial.reported and not trial.coupled for trial in trials),
        "first_try": sum(trial.coupled and trial.tries == 1 for trial in trials),
        "most_tries": max(trial.tries for trial in trials),
        "backed_off": sum(trial.backed_off for trial in trials),
        "median_duration_s": median(trial.duration_s for trial in trials),
        "peak_force_n": max(trial.peak_force_n for trial in trials),
        "drift_mm": 1000.0 * max(trial.drift_m for trial in trials),
    }


_ROWS = {
    "starts": "Starts",
    "coupled": "Withstood the pull",
    "first_try": "... at the first try",
    "reported": "Reported as done",
    "reported_falsely": "... though not coupled",
    "most_tries": "Most tries",
    "backed_off": "Ended backed off",
    "median_duration_s": "Median duration [s]",
    "peak_force_n": "Largest force [N]",
    "drift_mm": "Largest motion in the hold afterwards [mm]",
}


def table(figures: dict[str, Any]) -> str:
    lines = ["| | Free | Blocked |", "|---|---:|---:|"]
    lines += [
        f"| {title} | {figures['free'][key]:.3g} | {figures['blocked'][key]:.3g} |"
        for key, title in _ROWS.items()
    ]
    lines += [f"\nSeed {t['seed']}: {t['outcome']}: {t['reason']}" for t in figures["failures"]]
    lines += ["", "| Grit [mm] | As learned | With a tug at the end |", "|---:|---|---|"]
    lines += [
        f"| {row['blockage_mm']} | {_verdict(row['learned'])} | {_verdict(row['with_tug'])} |"
        for row in figures["partly_blocked"]
    ]
    return "\n".join(lines)


def _verdict(trial: dict[str, Any]) -> str:
    if trial["reported"]:
        return "coupled" if trial["coupled"] else "**reported as done, but not coupled**"
    return "failed, though coupled" if trial["coupled"] else "failed, not coupled"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--json", action="store_true", help="print one JSON document")
    parser.add_argument("--smoke", action="store_true", help="a slice that takes seconds")
    parser.add_argument("--seed", type=int, default=2026)
    arguments = parser.parse_args()
    figures = measure(arguments.seed, *((1, 2, 1) if arguments.smoke else (10, 20, 2)))
    figures["partly_blocked"] = partly_blocked(
        arguments.seed, [10] if arguments.smoke else range(18, 32, 2)
    )
    print(json.dumps(figures, indent=2) if arguments.json else table(figures))


if __name__ == "__main__":
    main()
