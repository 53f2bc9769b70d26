"""The experiments of the peg benchmark. Each returns plain data, ready for JSON."""

import math
import random
from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from benchmarks.peg import dmp
from benchmarks.peg.trials import Result, Trial, anywhere, blocked, in_plane, other_depth, robot
from robot_io.sim.scenes.peg import TIP_IN_TOOL_M, tilted
from robot_io.sim.values import SceneSetup
from skills.conditions import Condition
from skills.demonstration import Array, Demonstration
from skills.geometry import norm, quaternion_from_matrix
from skills.learning.results import LearnedPrimitive
from skills.learning.settings import LearningSettings
from skills.primitive import Primitive

Figures = dict[str, Any]
Runner = Callable[[str, Sequence[Trial]], list[Result]]

DEMONSTRATIONS = 3
GENTLE_N = 40.0
_LESSON_DEGREES = 20.0
_PAPER_TIMEOUT_S = 30.0


@dataclass(frozen=True)
class Size:
    taught: tuple[int, ...] = (10, 20, 30)
    tried: tuple[int, ...] = (5, 10, 15, 20, 25, 30, 35)
    repeats: int = 5
    search: bool = True
    lessons: int = 10
    trials: int = 1000
    side_trials: int = 100  # for the blocked hole, and for each variant


class Experiments:
    def __init__(self, size: Size, seed: int, run: Runner) -> None:
        self._size = size
        self._first_seed = seed * 1_000_000
        self._run = run
        self._shown = {
            degrees: [
                robot().teach(in_plane(degrees, self._first_seed + 10 * degrees + index))
                for index in range(DEMONSTRATIONS)
            ]
            for degrees in sorted({*size.taught, *size.tried})
        }
        self.skills = [_learn(self._all_round(n)).primitive for n in range(size.lessons)]
        self.trial_results: list[Result] = []

    def learned_by_angle(self) -> list[Figures]:
        rows = []
        for degrees, shown in self._shown.items():
            learned = _learn(shown)
            primitive = learned.primitive
            rows.append(
                {
                    "taught_deg": degrees,
                    "desired_rotation": primitive.rotation.direction is not None,
                    "rotation_inlier_ratio": learned.evidence.rotation.inlier_ratio,
                    "push_off_axis_deg": math.degrees(
                        math.acos((primitive.translation.direction or (0.0, 0.0, 0.0))[2])
                    ),
                    "compliant_translation_axes": len(primitive.translation.compliant_axes),
                    "compliant_rotation_axes": len(primitive.rotation.compliant_axes),
                }
            )
        return rows

    def default_grid(self) -> Figures:
        skills = {d: _learn(self._shown[d]).primitive for d in self._size.taught}
        return self._grid("default", lambda taught, _: skills[taught], must_claim=True)

    def paper_grid(self) -> Figures:
        """The paper has no rule for giving up, so only the cell's limits and the clock do."""
        skills = {
            degrees: replace(
                _learn(self._shown[degrees], LearningSettings.paper()).primitive,
                jam=None,
                abort=None,
                timeout_s=_PAPER_TIMEOUT_S,
            )
            for degrees in self._size.taught
        }
        return self._grid("paper", lambda taught, _: skills[taught])

    def dmp_grid(self, method: str) -> Figures:
        """The search sees the very starts that are reported, which can only flatter the DMP."""
        told = method == "dmp_told"

        @cache
        def path(taught: int, setup: SceneSetup | None) -> dmp.Path:
            return dmp.imitate(self._shown[taught][0], start_pose(setup) if setup else None)

        def grid(compliance: dmp.Compliance, repeats: int | None) -> Figures:
            def replay(taught: int, setup: SceneSetup) -> dmp.Replay:
                return dmp.Replay(path(taught, setup if told else None), compliance)

            name = f"{method} at {astuple(compliance)}"
            return {**self._grid(name, replay, repeats), "compliance": vars(compliance)}

        def score(figures: Figures) -> tuple[int, float]:
            return figures["cells_passed"], -figures["peak_force_n"]["median"]

        best = [dmp.FOUND_EARLIER[method]]
        if self._size.search and not told:
            best = sorted(dmp.CANDIDATES, key=lambda each: score(grid(each, 1)))[-3:]
        return max((grid(compliance, None) for compliance in best), key=score)

    def trials(self) -> Figures:
        self.trial_results = self._spread("trials", self.skills, anywhere, self._size.trials)
        return summarize(self.trial_results)

    def blocked(self) -> Figures:
        return summarize(self._spread("blocked", self.skills, blocked, self._size.side_trials))

    def variants(self) -> Figures:
        """On the first of the trials' starts."""
        one_plane = self._shown[self._size.taught[len(self._size.taught) // 2]]
        symmetric = LearningSettings(symmetry_axis_in_tool=(0.0, 0.0, 1.0))
        at_tip = replace(symmetric, center_in_tool_m=TIP_IN_TOOL_M)
        cases = {
            "no rocking": ([replace(p, rocking=None) for p in self.skills], anywhere),
            "one plane": ([_learn(one_plane).primitive], anywhere),
            "one plane, symmetric": ([_learn(one_plane, symmetric).primitive], anywhere),
            "one plane, symmetric, centre at the tip": (
                [_learn(one_plane, at_tip).primitive],
                anywhere,
            ),
            "35 to 75 mm deep, travel range dropped": (
                [without_travel_range(p) for p in self.skills],
                other_depth,
            ),
        }
        return {
            name: summarize(self._spread(name, skills, start, self._size.side_trials))
            for name, (skills, start) in cases.items()
        }

    def _all_round(self, lesson: int) -> list[Demonstration]:
        seed = self._first_seed + 1000 + 10 * lesson
        heading = random.Random(seed).uniform(0.0, 360.0)
        return [
            robot().teach(
                replace(
                    in_plane(0.0, seed + index),
                    tilt_rad=tilted(_LESSON_DEGREES, heading + 360.0 * index / DEMONSTRATIONS),
                )
            )
            for index in range(DEMONSTRATIONS)
        ]

    def _spread(
        self, name: str, skills: list[Primitive], start: Callable[[int], SceneSetup], count: int
    ) -> list[Result]:
        first = self._first_seed + 100_000
        # In pairs, so that every skill meets both kinds of blockage.
        return self._run(
            name, [(skills[n // 2 % len(skills)], start(first + n)) for n in range(count)]
        )

    def _grid(
        self,
        name: str,
        task_for: Callable[[int, SceneSetup], Primitive | dmp.Replay],
        repeats: int | None = None,
        must_claim: bool = False,
    ) -> Figures:
        size, repeats = self._size, repeats or self._size.repeats
        starts = [
            (taught, in_plane(tried, self._first_seed + 10_000 + 1000 * taught + 10 * tried + n))
            for taught in size.taught
            for tried in size.tried
            for n in range(repeats)
        ]
        results = self._run(name, [(task_for(taught, setup), setup) for taught, setup in starts])
        good = [result.seated and (result.claimed or not must_claim) for result in results]
        passes = np.reshape(good, (len(size.taught), len(size.tried), repeats)).sum(axis=2)
        return {
            "cells_passed": int((passes == repeats).sum()),
            "repeats_passed": passes.tolist(),
            **summarize(results),
        }


def start_pose(setup: SceneSetup) -> Array:
    """Position and quaternion, as the robot measures them after a reset."""
    robot().reset(setup)
    now = robot().read()
    return np.array([*now.position_m, *quaternion_from_matrix(now.base_from_tool)])


def without_travel_range(primitive: Primitive) -> Primitive:
    assert primitive.goal is not None
    kept = tuple(part for part in primitive.goal.all_of if part.travel is None)
    return replace(primitive, goal=Condition(all_of=kept))


def summarize(results: Sequence[Result]) -> Figures:
    return {
        "runs": len(results),
        "seated": sum(r.seated for r in results),
        "false_successes": sum(r.claimed and not r.seated for r in results),
        "false_failures": sum(r.seated and not r.claimed for r in results),
        "gentle": sum(r.peak_force_n < GENTLE_N for r in results),
        "outcomes": {
            outcome: sum(r.outcome.value == outcome for r in results)
            for outcome in sorted({r.outcome.value for r in results})
        },
        "seated_s": _spread_of([r.seated_s for r in results if r.seated_s is not None]),
        "ended_s": _spread_of([r.ended_s for r in results]),
        "peak_force_n": _spread_of([r.peak_force_n for r in results]),
        "first_misses": [
            f"seed {r.setup.seed}, {math.degrees(norm(r.setup.tilt_rad)):.0f}°, "
            f"{'seated' if r.seated else 'not seated'}: {r.outcome.value} ({r.reason})"
            for r in results
            if r.claimed != r.seated or not (r.seated or r.setup.blockage_m)
        ][:10],
    }


def _spread_of(values: list[float]) -> dict[str, float | None]:
    found = np.percentile(values, [50, 95, 100]).round(2).tolist() if values else [None] * 3
    return dict(zip(("median", "p95", "max"), found, strict=True))


def _learn(
    demonstrations: Sequence[Demonstration], settings: LearningSettings | None = None
) -> LearnedPrimitive:
    from skills.learning.learner import learn_primitive  # JAX, which the workers do without

    return learn_primitive(demonstrations, settings or LearningSettings())
