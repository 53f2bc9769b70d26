"""Stop conditions, turned into functions that are called once per cycle."""

import math
from collections.abc import Callable

from skills.conditions import AlongAxis, Condition, Range, StillCondition, TravelCondition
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
from skills.spatial import Frame, Pose

Test = Callable[[], bool]

_RELOAD_S = 0.6  # after a pause, for the drive to bring the load back and the contact to settle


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
        self.before_pause: dict[str, tuple[Vec3, Vec3]] = {}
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

    def travel_of(self, point_in_tool_m: Vec3, axes: int) -> Vec3:
        """The travel of another point than the centre, in one of the two sets of axes."""
        lever_m = sub(point_in_tool_m, self._center_m)
        if axes == 0:
            return add(self.travel[0], cross(self.rotation[0], lever_m))
        swung_m = sub(rotate(self._pose[1], lever_m), rotate(self._base_from_start, lever_m))
        return add(self.travel[1], swung_m)

    def _feel(self, now: ToolEstimate) -> None:
        axes, self.inputs = now.base_from_tool, now.inputs
        torque_nm = sub(now.torque_nm, cross(self._center_m, now.force_n))
        self.force = now.force_n, rotate(axes, now.force_n)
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
        self._true_for_s = 0.0
        self._held = False

    def holds(self) -> bool:
        true = self._test()
        self._held = true and self._true_for_s >= self._condition.hold_s - 1e-9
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

    def _build_test(self) -> Test:
        condition, parts, progress = self._condition, self._parts, self._progress
        if condition.range is not None:
            return self._in_range(condition.range)
        if condition.still is not None:
            return self._still(condition.still)
        if (signal := condition.signal) is not None:
            return lambda: signal.holds_in(progress.inputs)
        if (elapsed_s := condition.elapsed_s) is not None:
            return lambda: progress.elapsed_s >= elapsed_s - 1e-9
        # Counting, where all() and any() would stop early and starve the later timers.
        fewest, most = (len(parts), len(parts)) if condition.all_of else (1, len(parts))
        if condition.none_of:
            fewest = most = 0
        return lambda: fewest <= sum([part.holds() for part in parts]) <= most

    def _measure(self, test: AlongAxis) -> tuple[int, Callable[[Vec3], float]]:
        axis = test.axis
        if axis is None:
            return 1, norm
        axes = int((test.frame or self._frame) is Frame.BASE)
        if isinstance(test, Range) and test.across:
            return axes, lambda vector: norm(cross(vector, axis))
        return axes, lambda vector: dot(vector, axis)

    def _in_range(self, test: Range) -> Test:
        progress, quantity = self._progress, test.QUANTITY
        axes, measure = self._measure(test)
        given_low, given_high = test.ends
        low = -math.inf if given_low is None else given_low
        high = math.inf if given_high is None else given_high
        if isinstance(test, TravelCondition) and (point_m := test.point_in_tool_m) is not None:
            return lambda: low <= measure(progress.travel_of(point_m, axes)) <= high

        def in_range() -> bool:
            value = measure(getattr(progress, quantity)[axes])
            inside = low <= value <= high
            if quantity in progress.before_pause:
                # The pause let the load off, so for now a lower load is no reason to end the step.
                before = measure(progress.before_pause[quantity][axes])
                lower = value * before < before * before
                if lower and inside != (low <= before <= high):
                    return self._negated
            return inside

        return in_range

    def _still(self, test: StillCondition) -> Test:
        progress = self._progress
        axes, measure = self._measure(test)
        if test.axis is not None and not test.forward_only:
            signed = measure
            measure = lambda vector: abs(signed(vector))  # noqa: E731
        within_m, within_rad = test.within_m or math.inf, test.within_rad or math.inf
        anchor_m, anchor_rad = progress.travel[axes], progress.rotation[axes]
        since_s = progress.scaled_s

        def still() -> bool:
            nonlocal anchor_m, anchor_rad, since_s
            travel_m, rotation_rad = progress.travel[axes], progress.rotation[axes]
            if measure(sub(travel_m, anchor_m)) > within_m:
                anchor_m, since_s = travel_m, progress.scaled_s
            if measure(sub(rotation_rad, anchor_rad)) > within_rad:
                anchor_rad, since_s = rotation_rad, progress.scaled_s
            return progress.scaled_s - since_s >= test.duration_s - 1e-9

        return still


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
