"""Stop conditions, turned into tests that are made once per cycle."""

import math

from skills.conditions import (
    AlongAxis,
    Condition,
    Range,
    SignalCondition,
    StillCondition,
    TravelCondition,
)
from skills.control.estimate import ToolEstimate
from skills.geometry import (
    ZERO,
    Vec3,
    add,
    cross,
    dot,
    matrix_from_quaternion,
    norm,
    rotate,
    sub,
    turn_between,
    unrotate,
)
from skills.primitive import Primitive
from skills.program import Outcome, Verdict
from skills.spatial import Frame, Pose

Pair = tuple[Vec3, Vec3]  # in tool axes, then in base axes

_RELOAD_S = 0.6  # after a pause, for the drive to bring the load back and the contact to settle


def pick(pair: Pair, in_base: bool) -> Vec3:
    return pair[1] if in_base else pair[0]


class Progress:
    """What conditions look at, taken at the centre of compliance since the step began.

    Each quantity is a pair: in tool axes, then in base axes. Travel and rotation are sums of the
    cycles' steps, so they follow a turning tool and pass half a revolution.

    Attributes:
        before_pause: The force and the torque as they were, while a pause's relief wears off.
    """

    def __init__(self, center_in_tool_m: Vec3, now: ToolEstimate) -> None:
        self._center_m = center_in_tool_m
        self._pose = now.position_in_base_m, now.base_from_tool
        self.step_s = self.elapsed_s = 0.0
        self.scaled_s = 0.0  # the set-point's clock, which the speed override slows
        self.shift = self.turn = self.travel = self.rotation = (ZERO, ZERO)
        self.before_pause: dict[str, Pair] = {}
        self._reloaded_at_s = 0.0
        self._base_from_start = now.base_from_tool
        self._feel(now)

    def count_from(self, begun_at: Pose, now: ToolEstimate) -> None:
        """Add the way from where a stopped try began, which is less than half a revolution."""
        axes, before = now.base_from_tool, matrix_from_quaternion(begun_at.orientation)
        origin_m = sub(now.position_in_base_m, begun_at.position_m)
        way_m = add(origin_m, sub(rotate(axes, self._center_m), rotate(before, self._center_m)))
        turn_rad = turn_between(before, axes)
        self.travel = unrotate(axes, way_m), way_m
        self.rotation = turn_rad, rotate(axes, turn_rad)

    def update(self, now: ToolEstimate, speed_override: float) -> None:
        self.step_s = now.step_s
        self.elapsed_s += now.step_s
        self.scaled_s += speed_override * now.step_s
        self._feel(now)
        self._move(now, now.shift_m, now.turn_rad)
        if self.before_pause and self.elapsed_s >= self._reloaded_at_s:
            self.before_pause = {}

    def of(self, quantity: str) -> Pair:
        if quantity == "travel":
            return self.travel
        if quantity == "force":
            return self.force
        return self.torque if quantity == "torque" else self.rotation

    def travel_of(self, point_in_tool_m: Vec3, in_base: bool) -> Vec3:
        """The travel of another point than the centre."""
        lever_m = sub(point_in_tool_m, self._center_m)
        if not in_base:
            return add(self.travel[0], cross(self.rotation[0], lever_m))
        swung_m = sub(rotate(self._pose[1], lever_m), rotate(self._base_from_start, lever_m))
        return add(self.travel[1], swung_m)

    def _feel(self, now: ToolEstimate) -> None:
        axes, self.inputs = now.base_from_tool, now.inputs
        torque_nm = sub(now.contact_nm, cross(self._center_m, now.contact_n))
        self.force = now.contact_n, rotate(axes, now.contact_n)
        self.torque = torque_nm, rotate(axes, torque_nm)

    def catch_up(self, now: ToolEstimate) -> None:
        """Count what the tool moved during a pause, up to the cycle that `update` sees next."""
        self.before_pause = self.before_pause or {"force": self.force, "torque": self.torque}
        self._reloaded_at_s = self.elapsed_s + _RELOAD_S
        position_m, base_from_tool = self._pose
        shift_m = unrotate(now.base_from_tool, sub(now.position_in_base_m, position_m))
        turn_rad = turn_between(base_from_tool, now.base_from_tool)
        self._move(now, sub(shift_m, now.shift_m), sub(turn_rad, now.turn_rad))

    def _move(self, now: ToolEstimate, origin_shift_m: Vec3, turn_rad: Vec3) -> None:
        axes = now.base_from_tool
        shift_m = add(origin_shift_m, cross(turn_rad, self._center_m))
        self.shift = shift_m, rotate(axes, shift_m)
        self.turn = turn_rad, rotate(axes, turn_rad)
        self.travel = add(self.travel[0], shift_m), add(self.travel[1], self.shift[1])
        self.rotation = add(self.rotation[0], turn_rad), add(self.rotation[1], self.turn[1])
        self._pose = now.position_in_base_m, axes


class Monitor:
    """One condition. `holds` must be called exactly once per cycle, as it runs the timers."""

    def __init__(
        self, condition: Condition, progress: Progress, frame: Frame, negated: bool = False
    ) -> None:
        self._condition = condition
        self._progress = progress
        self._frame = frame
        self._negated = negated  # by the `none_of`s above it
        below = negated != bool(condition.none_of)
        self._parts = [Monitor(child, progress, frame, below) for child in condition.children]
        self._test = self._build_test()
        self._hold_s = condition.hold_s
        self._true_for_s = 0.0
        self._held = False

    def holds(self) -> bool:
        true = self._test.true(self._progress)
        self._held = true and self._true_for_s >= self._hold_s - 1e-9
        self._true_for_s = self._true_for_s + self._progress.step_s if true else 0.0
        return self._held

    def restart(self) -> None:
        """Set the timers back: what held before a pause says nothing of what holds after it."""
        self._test = self._build_test()
        self._true_for_s = 0.0
        for part in self._parts:
            part.restart()

    def fired(self) -> str:
        """In words, the parts that made the condition hold."""
        condition = self._condition
        if condition.any_of:
            return " and ".join(part.fired() for part in self._parts if part._held)
        return describe(condition)

    def _build_test(self) -> "_Test":
        condition, count = self._condition, len(self._parts)
        if condition.range is not None:
            return _InRange(condition.range, self._frame, self._negated)
        if condition.still is not None:
            return _Still(condition.still, self._frame, self._progress)
        if condition.signal is not None:
            return _Signal(condition.signal)
        if condition.elapsed_s is not None:
            return _Elapsed(condition.elapsed_s)
        if condition.none_of:
            return _Count(self._parts, 0, 0)
        return _Count(self._parts, count if condition.all_of else 1, count)


class Endings:
    """A primitive's abort, goal and jam, in that order. A seat or a path replaces the last two."""

    def __init__(self, primitive: Primitive, now: ToolEstimate) -> None:
        self.progress = Progress(primitive.center_in_tool_m, now)
        endings = [(primitive.abort, Outcome.LIMIT_EXCEEDED)]
        if primitive.seat is None and primitive.path is None:
            endings += [(primitive.goal, Outcome.GOAL_REACHED), (primitive.jam, Outcome.JAMMED)]
        self.monitors = [
            (Monitor(condition, self.progress, primitive.frame), outcome)
            for condition, outcome in endings
            if condition is not None
        ]

    def verdict(self, now: ToolEstimate, speed_override: float) -> Verdict | None:
        if self.monitors:
            self.progress.update(now, speed_override)
        for monitor, outcome in self.monitors:
            if monitor.holds():
                return Verdict(outcome, monitor.fired())
        return None

    def resume(self, now: ToolEstimate) -> None:
        self.progress.catch_up(now)
        for monitor, _ in self.monitors:
            monitor.restart()


class _Test:
    def true(self, progress: Progress) -> bool:
        raise NotImplementedError


class _Signal(_Test):
    def __init__(self, signal: SignalCondition) -> None:
        self._signal = signal

    def true(self, progress: Progress) -> bool:
        return self._signal.holds_in(progress.inputs)


class _Elapsed(_Test):
    def __init__(self, elapsed_s: float) -> None:
        self._elapsed_s = elapsed_s

    def true(self, progress: Progress) -> bool:
        return progress.elapsed_s >= self._elapsed_s - 1e-9


class _Count(_Test):
    """Asks every part, where all() and any() would stop early and starve the later timers."""

    def __init__(self, parts: list[Monitor], fewest: int, most: int) -> None:
        self._parts, self._fewest, self._most = parts, fewest, most

    def true(self, progress: Progress) -> bool:
        holding = 0
        for part in self._parts:
            if part.holds():
                holding += 1
        return self._fewest <= holding <= self._most


class _OnAxis(_Test):
    """Measures a vector's size, or its part along or across an axis."""

    def __init__(self, test: AlongAxis, frame: Frame) -> None:
        self._whole = test.axis is None
        self._axis = test.axis or ZERO
        self._across = isinstance(test, Range) and test.across
        self._in_base = self._whole or (test.frame or frame) is Frame.BASE

    def _measure(self, vector: Vec3) -> float:
        if self._whole:
            return norm(vector)
        return norm(cross(vector, self._axis)) if self._across else dot(vector, self._axis)


class _InRange(_OnAxis):
    def __init__(self, test: Range, frame: Frame, negated: bool) -> None:
        super().__init__(test, frame)
        low, high = test.ends
        self._low = -math.inf if low is None else low
        self._high = math.inf if high is None else high
        self._quantity, self._negated = test.QUANTITY, negated
        self._point_m = test.point_in_tool_m if isinstance(test, TravelCondition) else None

    def true(self, progress: Progress) -> bool:
        if self._point_m is not None:
            return self._inside(self._measure(progress.travel_of(self._point_m, self._in_base)))
        value = self._measure(pick(progress.of(self._quantity), self._in_base))
        if progress.before_pause and self._quantity in progress.before_pause:
            # The pause let the load off, so for now a lower load is no reason to end the step.
            before = self._measure(pick(progress.before_pause[self._quantity], self._in_base))
            if value * before < before * before and self._inside(value) != self._inside(before):
                return self._negated
        return self._inside(value)

    def _inside(self, value: float) -> bool:
        return self._low <= value <= self._high


class _Still(_OnAxis):
    def __init__(self, test: StillCondition, frame: Frame, progress: Progress) -> None:
        super().__init__(test, frame)
        self._forward_only, self._duration_s = test.forward_only, test.duration_s
        self._within_m, self._within_rad = test.within_m or math.inf, test.within_rad or math.inf
        self._anchor_m = pick(progress.travel, self._in_base)
        self._anchor_rad = pick(progress.rotation, self._in_base)
        self._since_s = progress.scaled_s

    def true(self, progress: Progress) -> bool:
        travel_m = pick(progress.travel, self._in_base)
        rotation_rad = pick(progress.rotation, self._in_base)
        if self._moved(travel_m, self._anchor_m) > self._within_m:
            self._anchor_m, self._since_s = travel_m, progress.scaled_s
        if self._moved(rotation_rad, self._anchor_rad) > self._within_rad:
            self._anchor_rad, self._since_s = rotation_rad, progress.scaled_s
        return progress.scaled_s - self._since_s >= self._duration_s - 1e-9

    def _moved(self, to: Vec3, anchor: Vec3) -> float:
        way = self._measure(sub(to, anchor))
        return way if self._forward_only else abs(way)


def describe(condition: Condition) -> str:
    """A condition in words."""
    if (test := condition.range) is not None:
        low, high = test.ends
        ends = [
            f"{word} {end:.3g} {test.UNIT}"
            for word, end in (("at least", low), ("at most", high))
            if end is not None
        ]
        along = "along" if test.QUANTITY in ("force", "travel") else "about"
        where = _axis_of(test, "across" if test.across else along)
        if condition.travel and (point_m := condition.travel.point_in_tool_m) is not None:
            where += f" of the point ({', '.join(f'{part:.3g}' for part in point_m)}) m"
        words = f"{test.QUANTITY}{where} {' and '.join(ends)}"
    elif (still := condition.still) is not None:
        ways = (("along", still.within_m), ("about", still.within_rad))
        where = _axis_of(still, " and ".join(word for word, within in ways if within))
        state = "no progress" if still.forward_only else "still"
        words = f"{state}{where} for {still.duration_s:.3g} s"
    elif condition.signal is not None:
        words = condition.signal.words
    elif condition.elapsed_s is not None:
        words = f"{condition.elapsed_s:.3g} s elapsed"
    else:
        parts = [f"({describe(c)})" if c.children else describe(c) for c in condition.children]
        words = (", " if condition.all_of else " or ").join(parts)
        words = f"not ({words})" if condition.none_of else words
    return f"{words}, held for {condition.hold_s:.3g} s" if condition.hold_s else words


def _axis_of(test: AlongAxis, word: str) -> str:
    if test.axis is None:
        return ""
    frame = f"{test.frame.value} " if test.frame else ""
    return f" {word} {frame}({', '.join(f'{round(part, 2) + 0.0:g}' for part in test.axis)})"
