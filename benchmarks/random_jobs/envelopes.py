"""Where the tool may go during one attempt, and how fast.

An impedance-controlled arm follows with a lag and yields to loads, so each bound has some play.
The play follows from the default cell's gains and the true loads, never from what was reported.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.random_jobs.cases import Array, Case, Fields
from benchmarks.random_jobs.measures import (
    Pose,
    at_most,
    gap,
    off_segment,
    recent_most,
    require,
    sizes,
    ways_round,
)

_PLAY_M, _PLAY_RAD = 0.001, 0.025  # a cycle's delay, and for a turn its friction too
_FRICTION_N = 1.8  # on three axes at once
_WOBBLE = 0.01  # of a turn: turns do not add up as vectors do
_ARRIVED_M, _ARRIVED_RAD = 0.00105, 0.0105  # the default tolerances, and noise
_STIFF_N_PER_M, _SOFT_N_PER_M = 1500.0, 600.0  # of a move or hold, and of a primitive
_SOFT_NM_PER_RAD, _BALL_M = 10.0, 0.01
_CAP_N = 15.0  # of a primitive
_BRAKING_S = 0.15  # a change of motion takes the tool on by its speed times this
_REACTION_S = 0.024  # from a change of motion until a tool that was speeding up begins to slow
_MEMORY_S = 0.6  # for how long an earlier speed or load still shows
_MOVE_SPEED, _PRIMITIVE_SPEED = 1.2, 1.6  # times the speed asked; a freed part surges
_JITTER_M_PER_S, _JITTER_RAD_PER_S = 0.015, 0.2  # of breaking free from dry friction


@dataclass(frozen=True)
class Span:
    """An attempt's cycles, and how much play what came before it leaves."""

    first: int
    last: int
    outcome: str
    words: str
    touched: bool
    coast_m: float
    coast_rad: float

    @property
    def cycles(self) -> slice:
        return slice(self.first, self.last + 1)


class Judge:
    def __init__(self, case: Case, truth: Any) -> None:
        self._case, self._truth = case, truth
        steps = truth.orientation[1:] * truth.orientation[:-1].inv()
        self._turned_rad = np.vstack([np.zeros(3), np.cumsum(steps.as_rotvec(), axis=0)])
        self._speed = sizes(truth.velocity_m_per_s)
        self._spin = sizes(truth.spin_rad_per_s)
        self._memory = round(_MEMORY_S / case.cycle_s)
        self._reaction = round(_REACTION_S / case.cycle_s)
        self._override = recent_most(truth.override, self._memory)
        self._touching = recent_most(truth.contact_n, self._memory) > 0.0
        self._surprise_n = case.weight_n if case.weight_sudden else 0.0

    def pose(self, cycle: int) -> Pose:
        return Pose(self._truth.position_m[cycle], self._truth.orientation[cycle])

    def span(self, attempt: Any) -> Span:
        first, last = (round(s / self._case.cycle_s) - 1 for s in (attempt.start_s, attempt.end_s))
        told = f"{attempt.step!r} ({attempt.role.value}, {attempt.start_s:.2f} s, {attempt.reason})"
        off_m = sizes(self._truth.position_m[last] - attempt.final.pose.position_m)
        at_most(off_m, 1e-4, "report", f"{told} misreports its end")
        before = slice(max(first - self._memory // 4, 0), first + self._reaction)
        return Span(
            first,
            last,
            attempt.outcome.value,
            told,
            bool(self._touching[first : last + 1].any()),
            _BRAKING_S * self._speed[before].max(),
            _BRAKING_S * self._spin[before].max(),
        )

    def _play(self, span: Span, stiffness: float, cap_n: float) -> tuple[float, float]:
        load_n = min(
            self._truth.contact_n[max(span.first - self._memory, 0) : span.last + 1].max(), cap_n
        )
        turned_rad = sizes(self._turned_rad[span.last] - self._turned_rad[span.first])
        return (
            _PLAY_M
            + span.coast_m
            + (_FRICTION_N + 1.2 * load_n + 1.5 * self._surprise_n) / stiffness,
            _PLAY_RAD + span.coast_rad + _WOBBLE * turned_rad + load_n * _BALL_M / _SOFT_NM_PER_RAD,
        )

    def _keeps_to_speeds(self, span: Span, factor: float, linear: float, angular: float) -> None:
        cycles = span.cycles
        early = np.arange(span.last + 1 - span.first) < self._memory
        jolted = self._touching[cycles] * 0.06 + self._surprise_n / 60.0
        for actual, asked, jitter, coast, kind in (
            (self._speed, linear, _JITTER_M_PER_S + jolted, span.coast_m, "speed"),
            (
                self._spin,
                angular,
                _JITTER_RAD_PER_S + 5.0 * jolted,
                span.coast_rad,
                "turning speed",
            ),
        ):
            most = factor * asked * self._override[cycles] + jitter + early * coast / _BRAKING_S
            at_most(actual[cycles], most, kind, f"{span.words} is fast")

    def _undisturbed(self, span: Span) -> bool:
        hindered = span.touched or self._case.weight_n or "limits" in self._case.job
        return not hindered and span.outcome != "cancelled"

    def move(self, span: Span, step: Fields, target: Pose, turn_rad: Array | None) -> None:
        move, start = step["move"], self.pose(span.first)
        guard_n = move.get("guard_force_n", 10.0)
        play_m, play_rad = self._play(span, _STIFF_N_PER_M, max(1.5 * guard_n, _CAP_N))
        path_m = self._truth.position_m[span.cycles] - start.at_m
        at_most(
            off_segment(path_m, target.at_m - start.at_m), play_m, "path", f"{span.words} strays"
        )
        turned_rad = self._turned_rad[span.cycles] - self._turned_rad[span.first]
        ways = ways_round(start.axes, target.axes)
        if turn_rad is not None:
            ways = [min(ways, key=lambda way: float(sizes(way - turn_rad)))]
        elif sizes(ways[0]) < math.pi - 0.05 - play_rad:
            ways = ways[:1]
        off_rad = min(off_segment(turned_rad, way).max() for way in ways)
        at_most(off_rad, play_rad, "turn", f"{span.words} turns astray")
        speeds = move.get("speed_m_per_s", 0.05), move.get("speed_rad_per_s", 0.5)
        self._keeps_to_speeds(span, _MOVE_SPEED, *speeds)
        if span.outcome == "goal reached":
            left_m, left_rad = gap(self.pose(span.last), target)
            at_most(left_m, _ARRIVED_M, "false success", f"{span.words} misses")
            at_most(left_rad, _ARRIVED_RAD, "false success", f"{span.words} misses in angle")
            free = self._undisturbed(span) and not self._truth.paused[span.cycles].any()
            if free and (offset_m := sizes(np.array(move.get("by_m", [0.0])))):
                at_most(left_m, 0.5 * offset_m, "false success", f"{span.words} skips its offset")
        elif "timeout_s" not in step:
            require(not self._undisturbed(span), "false failure", f"{span.words} met nothing")

    def _directions(self, primitive: Fields, axes: Rotation) -> tuple[Array, Array, Array, Array]:
        """In base axes: each channel's direction, then each one's projection onto its free axes."""
        found = []
        for channel in (primitive.get("translation", {}), primitive.get("rotation", {})):
            free = np.array(
                [channel.get("direction", [0.0] * 3), *channel.get("compliant_axes", [])]
            )
            found.append(axes.apply(free) if primitive["frame"] == "tool" else free)
        spun = primitive["frame"] == "tool" and found[1][0].any()
        if spun and len(found[0]) > 1:  # a compliant axis that turns sweeps the plane
            sweep = np.eye(3) - np.outer(found[1][0], found[1][0])
            moving = sweep + np.outer(found[0][0], found[0][0])
        else:
            moving = found[0].T @ found[0]
        return found[0][0], found[1][0], moving, found[1].T @ found[1]

    def primitive(self, span: Span, primitive: Fields) -> None:
        along, about, moving, turning = self._directions(primitive, self.pose(span.first).axes)
        play_m, play_rad = self._play(span, _SOFT_N_PER_M, _CAP_N)
        overweight = self._case.weight_n > 0.7 * _CAP_N
        play_m += 0.035 * overweight  # the spring gives way, until the fall is noticed
        path_m = self._truth.position_m[span.cycles] - self._truth.position_m[span.first]
        turned_rad = self._turned_rad[span.cycles] - self._turned_rad[span.first]
        travel_m, turn_rad = path_m @ along, turned_rad @ about
        linear, angular = _speeds(primitive)
        clock_s = (
            np.cumsum((self._truth.override * ~self._truth.paused)[span.cycles])
            * self._case.cycle_s
        )
        for path, free, done, speed, play, kind in (
            (path_m, moving, travel_m, linear, play_m, "path"),
            (turned_rad, turning, turn_rad, angular, play_rad, "turn"),
        ):
            at_most(sizes(path - path @ free), play, kind, f"{span.words} leaves its stiff axes")
            at_most(-done, play, kind, f"{span.words} goes backwards")
            ahead = play + speed * _BRAKING_S * self._truth.paused[span.cycles].any()
            at_most(done, speed * clock_s + ahead, kind, f"{span.words} outruns its set-point")
        if not overweight:
            slides = len(primitive["translation"].get("compliant_axes", ())) * span.touched
            tilts = "compliant_axes" in primitive.get("rotation", {}) and span.touched
            self._keeps_to_speeds(
                span, _PRIMITIVE_SPEED, linear * (1 + 2 * slides), angular + tilts
            )
        goal, reached = primitive["goal"], span.outcome == "goal reached"
        for name, done, end, play in (
            ("travel", travel_m, "min_m", play_m),
            ("rotation", turn_rad, "min_rad", play_rad),
        ):
            if name in goal:
                at_most(done, goal[name][end] + play, "path", f"{span.words} passes its goal")
                short = 0.95 * goal[name][end] - done[-1]
                at_most(short * reached, 0.1 * play, "false success", f"{span.words} is short")
        if reached and "min_n" in goal.get("force", {}):
            felt_n = self._truth.contact_n[span.last]
            require(felt_n > 0.8 * goal["force"]["min_n"], "false success", f"{span.words} is free")
        elif reached and "force" in goal:
            pressed = self._truth.contact_n[max(span.first - 10, 0) : span.first + 1].min() > 6.0
            require(not pressed, "false success", f"{span.words}, but the wall never gives way")

    def stay(self, span: Span, step: Fields) -> None:
        play_m, play_rad = self._play(span, _STIFF_N_PER_M, 0.0)
        self._stays(span.cycles, play_m + 0.001 * span.touched, play_rad, "path", span.words)
        if "await_signal" in step:
            require(span.outcome != "goal reached", "false success", "no signal was given")

    def _stays(self, cycles: slice, play_m: float, play_rad: float, kind: str, words: str) -> None:
        for path, play in ((self._truth.position_m, play_m), (self._turned_rad, play_rad)):
            at_most(sizes(path[cycles] - path[cycles][0]), play, kind, f"{words} moves")

    def retrace(self, spans: list[Span], last: Span, step: Fields, start: Pose, began: int) -> bool:
        """Returns whether the tool is back at the start."""
        for span in spans:
            if "move" in step:
                move = {key: value for key, value in step["move"].items() if key != "by_m"}
                undone_rad = self._turned_rad[began] - self._turned_rad[span.first]
                self._retraced_move(span, move, start, undone_rad)
                continue
            along, about, _, _ = self._directions(step["primitive"], start.axes)
            play_m = 2.0 * _PLAY_M + 1.5 * self._surprise_n / _SOFT_N_PER_M + span.coast_m
            play_m += 0.035 * (self._case.weight_n > 0.7 * _CAP_N)
            path_m = self._truth.position_m[span.cycles] - start.at_m
            turned_rad = self._turned_rad[span.cycles] - self._turned_rad[began]
            for done, play in (
                (path_m @ along, play_m),
                (turned_rad @ about, _PLAY_RAD + span.coast_rad),
            ):
                at_most(
                    -done, play - min(done[0], 0.0), "retrace", f"{span.words} passes its start"
                )
                at_most(done, play + max(done[0], 0.0), "retrace", f"{span.words} goes further in")
            if self._case.weight_n <= 0.7 * _CAP_N:
                linear, angular = _speeds(step["primitive"])
                self._keeps_to_speeds(span, _PRIMITIVE_SPEED, linear or 0.02, angular or 0.3)
            failed = span.outcome != "goal reached" and self._undisturbed(span)
            require(not failed, "false failure", f"{span.words} met nothing")
        left_m = sizes(self._truth.position_m[last.last] - start.at_m)
        left_rad = sizes(self._turned_rad[last.last] - self._turned_rad[began])
        if last.outcome == "goal reached" or (not spans and last.outcome != "cancelled"):
            at_most(left_m, 2.1 * _ARRIVED_M, "retrace", f"{last.words} ends off the start")
            left_rad = gap(self.pose(last.last), start)[1] if left_rad < 1.0 else left_rad
            at_most(left_rad, 2.1 * _ARRIVED_RAD, "retrace", f"{last.words} ends turned")
            return True
        return False

    def _retraced_move(self, span: Span, move: Fields, start: Pose, undone_rad: Array) -> None:
        """It may aim at where the job had sent the tool, which is within a tolerance of `start`."""
        on_the_way = replace(span, coast_m=span.coast_m + _ARRIVED_M)
        if span.outcome == "goal reached":
            on_the_way = replace(on_the_way, outcome="cancelled")  # `retrace` judges the arrival
        self.move(on_the_way, {"move": move}, start, undone_rad)

    def whole_run(self, result: Any) -> None:
        """Pauses and the end bring the tool to rest where it is, and the workspace holds it."""
        truth, end = self._truth, round(result.duration_s / self._case.cycle_s) - 1
        edges = np.flatnonzero(np.diff(np.r_[False, truth.paused[:end], False])).reshape(-1, 2)
        for first, last in (*edges, (max(end, 0), len(truth.time_s))):
            before = slice(max(first - 5, 0), first + self._reaction)
            sag_m = 1.5 * max(self._surprise_n, self._case.weight_n - _CAP_N) / _STIFF_N_PER_M
            play_m = 2.0 * _PLAY_M + sag_m + _BRAKING_S * self._speed[before].max()
            play_rad = _PLAY_RAD + _BRAKING_S * self._spin[before].max()
            self._stays(slice(first, last), play_m, play_rad, "hold", f"the hold at cycle {first}")
        if (box := self._case.job.get("limits", {}).get("workspace")) is not None:
            outside_m = np.hstack(
                [box["min_m"] - truth.position_m, truth.position_m - box["max_m"]]
            )
            allowed_m = np.where(outside_m[0] > 0.0, outside_m[0] + 0.002, 0.0)
            crossings = sum(a.outcome.value == "limit exceeded" for a in result.attempts)
            play_m = 1e-4 + _BRAKING_S * self._speed.max() + 1.5 * self._surprise_n / _STIFF_N_PER_M
            at_most(
                outside_m,
                allowed_m + play_m * (1 + (crossings > 1)) + 0.003 * (crossings > 0),
                "workspace",
                "the tool is outside",
            )
            if not crossings:
                at_most(outside_m[:end], allowed_m + 1e-4, "workspace", "unnoticed, it is outside")


def _speeds(primitive: Fields) -> tuple[float, float]:
    linear = primitive.get("speed_m_per_s", 0.0)
    if "pitch_m_per_rad" in primitive:
        return linear, linear / primitive["pitch_m_per_rad"]
    return linear, primitive.get("speed_rad_per_s", 0.0)
