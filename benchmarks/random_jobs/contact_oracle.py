"""What the steps of `contact_cases` allow, from their text and the wall's true place.

Each bound is the one that the manual states, plus the play of a compliant arm under the true loads.
"""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from benchmarks.random_jobs.cases import START_M, Array, Case, Fields
from benchmarks.random_jobs.measures import (
    Pose,
    Violation,
    at_most,
    objection,
    off_segment,
    recent_most,
    require,
    sizes,
)

DONE = "goal reached"
_ASTRAY_M, _SEAT_TOLERANCE_M, _PATH_TOLERANCE_M, _FACE_REACH_M = 0.006, 0.007, 0.01, 0.01
_PLAY_M, _STIFF_N_PER_M, _SOFT_N_PER_M = 0.003, 1500.0, 600.0
_TIP_M = 0.003  # by which tilting the ball moves its centre about its tip
_TOUCH_M = 0.0005
_FASTEST_M_PER_S = 0.11  # of a search, and of a part that comes free
_MEMORY_S = 0.6


def contact_violation(case: Case, result: Any, truth: Any) -> Violation | None:
    return objection(_Reading(case, result, truth).check)


class _Reading:
    def __init__(self, case: Case, result: Any, truth: Any) -> None:
        self._case, self._result, self._truth = case, result, truth
        self._steps = {step["name"]: step for step in case.job["steps"]}
        self._height_m = np.full(len(truth.time_s), math.inf)  # of the ball above the wall
        if case.wall_normal is not None:
            self._height_m = (truth.position_m - START_M) @ case.wall_normal + case.wall_gap_m
        self._play_m = _PLAY_M + 1.5 * case.weight_n / _STIFF_N_PER_M
        self._is_sound = not case.weight_n and case.wall_normal is not None

    def check(self) -> None:
        case, truth = self._case, self._truth
        begun: dict[str, int] = {}  # the cycle from which each step counts its way
        stopped = ""
        for attempt in self._result.attempts:
            first, last = (round(s / case.cycle_s) - 1 for s in (attempt.start_s, attempt.end_s))
            first, outcome = max(first, 0), attempt.outcome.value
            words = f"{attempt.step!r} ({attempt.role.value}, {attempt.reason})"
            step, cycles = self._steps.get(attempt.step, {}), slice(first, last + 1)
            if "primitive" not in step:
                moved_m = sizes(truth.position_m[cycles] - truth.position_m[first])
                at_most(moved_m, 0.005 + self._play_m, "path", f"{words} moves")
            elif attempt.role.value == "step":
                resumes = stopped == attempt.step
                begun[attempt.step] = begun[attempt.step] if resumes else first
                start = self._pose(begun[attempt.step])
                self._primitive(step["primitive"], start, cycles, outcome, words)
            else:
                away_m = sizes(truth.position_m - truth.position_m[begun[attempt.step]])
                furthest_m = away_m[begun[attempt.step] : first + 1].max() + self._play_m
                at_most(away_m[cycles], furthest_m, "retrace", f"{words} goes further")
            stopped = attempt.step if outcome == "cancelled" else ""
        override = recent_most(truth.override, round(_MEMORY_S / case.cycle_s))
        fastest = _FASTEST_M_PER_S * override + 0.03 + case.weight_n / 60.0
        at_most(sizes(truth.velocity_m_per_s), fastest, "speed", "the tool is fast")
        if self._result.outcome.value == DONE:
            last_tries = {a.step: a for a in self._result.attempts if a.role.value == "step"}
            done = all(n in last_tries and last_tries[n].outcome.value == DONE for n in self._steps)
            require(done, "outcome", "done, although a step is not")

    def _pose(self, cycle: int) -> Pose:
        return Pose(self._truth.position_m[cycle], self._truth.orientation[cycle])

    def _primitive(
        self, primitive: Fields, start: Pose, cycles: slice, outcome: str, words: str
    ) -> None:
        def in_base(vector: list[float]) -> Array:
            return start.axes.apply(vector) if primitive["frame"] == "tool" else np.array(vector)

        way_m, play_m = self._truth.position_m[cycles] - start.at_m, self._play_m
        heights_m = self._height_m[cycles]
        if "path" in primitive:
            points = primitive["path"]["points"]
            marks_m = [in_base(point["position_m"]) for point in points]
            off_m = np.min([off_segment(way_m - a, b - a) for a, b in pairwise(marks_m)], axis=0)
            at_most(off_m, _PATH_TOLERANCE_M + _ASTRAY_M + play_m, "path", f"{words} strays")
            left_m = sizes(way_m[-1] - marks_m[-1])
            if any(points[0]["force_n"]):
                is_done = heights_m[-1] < 0.004 and left_m < _PATH_TOLERANCE_M + play_m
                could = self._is_sound
            else:
                is_done = left_m < play_m or (heights_m[-1] < _TOUCH_M and left_m < 0.016)
                could = not self._case.weight_n and heights_m.min() > _TOUCH_M
        else:
            along = in_base(primitive["translation"]["direction"])
            gone_m = way_m @ along
            aside_m = sizes(way_m - np.outer(gone_m, along))
            if seat := primitive.get("seat"):
                search = primitive.get("search", {"range_m": 0.0, "offset_m": [0.0]})
                reach_m = sizes(np.array(search["offset_m"])) + math.sqrt(2.0) * search["range_m"]
                at_most(aside_m, reach_m + _ASTRAY_M + _TIP_M + play_m, "path", f"{words} strays")
                furthest_m = seat["travel_m"] + _SEAT_TOLERANCE_M + _ASTRAY_M
                is_done = seat["guide"] == "open" and heights_m[-1] < _TOUCH_M
                could = seat["guide"] == "open" and self._is_sound
            elif "faces" in primitive:
                furthest_m = primitive["goal"]["travel"]["min_m"]
                at_most(
                    aside_m, _FACE_REACH_M + 0.2 * furthest_m + play_m, "path", f"{words} veers"
                )
                is_done = gone_m[-1] > 0.9 * furthest_m and heights_m[-1] < 0.004
                could = self._is_sound
            else:
                furthest_m = primitive["goal"]["travel"]["min_m"]
                play_m += (15.0 + self._case.weight_n) / _SOFT_N_PER_M * (heights_m.min() < 0.0)
                at_most(aside_m, play_m + self._case.weight_n / _SOFT_N_PER_M, "path", words)
                is_done = gone_m[-1] > 0.9 * furthest_m
                could = self._case.wall_normal is None and not self._case.weight_n
            at_most(gone_m, furthest_m + play_m, "path", f"{words} goes too far")
        require(is_done or outcome != DONE, "false success", words)
        require(not could or outcome in (DONE, "cancelled"), "false failure", words)
