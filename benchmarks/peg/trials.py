"""One try at the peg, and the seeded starts. Workers import this, so it loads no JAX."""

import random
from dataclasses import dataclass, replace
from functools import cache
from typing import cast

import numpy as np

from benchmarks.peg.dmp import Replay
from robot_io.control.direct import run_program
from robot_io.sim.hand import ToolMotion
from robot_io.sim.robot import SCENE_ORIGIN_M, SimSettings, SimulatedRobot
from robot_io.sim.scenes import make_scene
from robot_io.sim.scenes.peg import tilted
from robot_io.sim.values import SceneSetup
from skills.geometry import Quaternion, matrix_from_quaternion, sub, vec3
from skills.primitive import Primitive
from skills.program import Action, OneAction, Outcome, RunResult, Task
from skills.trace import Trace

Trial = tuple[Primitive | Replay, SceneSetup]
_REPLAY_TIMEOUT_S = 60.0
_START_ERROR_M = 0.001


@dataclass(frozen=True)
class Result:
    setup: SceneSetup
    seated: bool  # by the scene's geometry
    outcome: Outcome  # the controller's word
    reason: str
    seated_s: float | None
    ended_s: float
    peak_force_n: float

    @property
    def claimed(self) -> bool:
        return self.outcome is Outcome.GOAL_REACHED


@cache
def robot() -> SimulatedRobot:
    return SimSettings().open()


def run(task: Primitive | Replay, setup: SceneSetup) -> tuple[RunResult, Trace]:
    robot().reset(setup)
    timeout_s = task.timeout_s if isinstance(task, Primitive) else _REPLAY_TIMEOUT_S
    action = Action(task=cast(Task, task), timeout_s=timeout_s)
    return run_program(robot(), SimSettings().cell(), OneAction(action))


def attempt(trial: Trial) -> Result:
    task, setup = trial
    result, trace = run(task, setup)
    truth = robot().truth()
    return Result(
        setup=setup,
        seated=truth.success,
        outcome=result.outcome,
        reason=result.reason,
        seated_s=_first_seated_s(setup, trace) if truth.success else None,
        ended_s=result.duration_s,
        peak_force_n=truth.peak_force_n,
    )


def tool_at(row: list[float]) -> ToolMotion:
    """A row of a trace, in the scene's frame."""
    return ToolMotion(
        sub(vec3(row[1:4]), SCENE_ORIGIN_M), matrix_from_quaternion(Quaternion(*row[4:8]))
    )


def _first_seated_s(setup: SceneSetup, trace: Trace) -> float:
    scene, rows = make_scene(setup), trace.rows[::25].tolist()
    return float(next((row for row in rows if scene.judge(tool_at(row)).success), rows[-1])[0])


def in_plane(degrees: float, seed: int) -> SceneSetup:
    """A start of the paper's table: tilted about x, and placed by hand."""
    return SceneSetup(tilt_rad=tilted(degrees), offset_m=_placing_error_m(seed), seed=seed)


def anywhere(seed: int) -> SceneSetup:
    draw = random.Random(seed).uniform
    return SceneSetup(
        tilt_rad=tilted(draw(0.0, 35.0), draw(0.0, 360.0)),
        friction=draw(0.15, 0.45),
        clearance_m=draw(0.0001, 0.0005),
        offset_m=_placing_error_m(seed),
        seed=seed,
    )


def blocked(seed: int) -> SceneSetup:
    """Every other one at the hardest height, 10 mm."""
    height_m = 0.01 if seed % 2 else random.Random(f"block {seed}").uniform(0.01, 0.04)
    return replace(anywhere(seed), blockage_m=height_m)


def other_depth(seed: int) -> SceneSetup:
    return replace(anywhere(seed), depth_m=random.Random(f"depth {seed}").uniform(0.035, 0.075))


def _placing_error_m(seed: int) -> tuple[float, float, float]:
    return vec3(np.random.default_rng([seed, 1]).uniform(-_START_ERROR_M, _START_ERROR_M, 3))
