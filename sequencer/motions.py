"""What a run remembers of its motions, so that a retry keeps its target and a retrace its start."""

from dataclasses import dataclass, replace

from skills.control.course import course_of, displaced, gap
from skills.geometry import ZERO, Vec3, add, add_scaled, dot, norm, scale, sub
from skills.program import Action, Attempt
from skills.spatial import Pose
from skills.tasks import Move

_SAME_M = 0.0011  # just over a move's default tolerance
_SAME_RAD = 0.011


@dataclass(frozen=True, kw_only=True)
class Motion:
    """A step as it was done, in one try or in several that went on from one another.

    Attributes:
        start: Where it began, and a retrace ends.
        nominal: Where the job had sent the tool by then, which is within a tolerance of `start`.
        origin: What a move's offset counted from.
        turned_in_base_rad: The turn since `start`, the way round that it went.
        left_in_base_rad: The turn that a move had yet to make.
        path_m: How far along its path a primitive came.
    """

    action: Action
    start: Pose
    nominal: Pose
    origin: Pose
    turned_in_base_rad: Vec3
    left_in_base_rad: Vec3
    travel_m: float
    rotation_rad: float
    duration_s: float
    path_m: float = 0.0

    def then(self, later: "Motion") -> "Motion":
        return replace(
            later,
            start=self.start,
            nominal=self.nominal,
            turned_in_base_rad=add(self.turned_in_base_rad, later.turned_in_base_rad),
            travel_m=self.travel_m + later.travel_m,
            rotation_rad=self.rotation_rad + later.rotation_rad,
            duration_s=self.duration_s + later.duration_s,
        )


@dataclass(frozen=True)
class Retry:
    """How a move is taken up again: what its offset counts from, and the turn that is left."""

    step: str
    origin: Pose
    turn_in_base_rad: Vec3


def motion_of(action: Action, done: Attempt, nominal: Pose | None, origin: Pose | None) -> Motion:
    nominal = nominal or done.start
    turn_rad = left_rad = ZERO
    if isinstance(action.task, Move):
        course = action.course or course_of(action.task, done.start)
        turn_rad = course.turn_in_base_rad
        left_rad = gap(done.final.pose, course.to, scale(turn_rad, 0.5))[1]
    return Motion(
        action=action,
        # Preferring the nominal pose keeps small errors from adding up over retries.
        start=nominal if is_near(nominal, done.start) else done.start,
        nominal=nominal,
        origin=origin or nominal,
        turned_in_base_rad=gap(done.start, done.final.pose, sub(turn_rad, left_rad))[1],
        left_in_base_rad=left_rad,
        travel_m=done.travel_m,
        rotation_rad=done.rotation_rad,
        duration_s=done.end_s - done.start_s,
        path_m=(done.measured and done.measured.travel_m) or 0.0,
    )


def retry_of(repeated: list[Motion], retraced: bool, backed_off: tuple[Vec3, Vec3]) -> Retry | None:
    """How to take up the first of these motions again, if it is a move.

    It keeps its target, shifted by the back-off. Without a retrace, only the part of the back-off
    across the repeated moves counts: the part along them is way that the retry has to make up.
    """
    if not repeated or not isinstance(repeated[0].action.task, Move):
        return None
    first, (shift_m, turn_rad) = repeated[0], backed_off
    left_rad = first.left_in_base_rad
    if retraced:
        origin = displaced(first.origin, shift_m, turn_rad)
        return Retry(first.action.step, origin, add(left_rad, first.turned_in_base_rad))
    offsets_m, offsets_rad = [], []
    for motion in repeated:
        if isinstance(move := motion.action.task, Move) and move.to is None:
            course = course_of(move, motion.origin)
            offsets_m.append(sub(course.to.position_m, motion.origin.position_m))
            offsets_rad.append(course.turn_in_base_rad)
        if motion is not first:
            left_rad = sub(left_rad, motion.turned_in_base_rad)
    across_rad = _across(turn_rad, offsets_rad)
    origin = displaced(first.origin, _across(shift_m, offsets_m), across_rad)
    return Retry(first.action.step, origin, sub(left_rad, sub(turn_rad, across_rad)))


def is_near(a: Pose, b: Pose) -> bool:
    offset_m, turn_rad = gap(a, b)
    return norm(offset_m) <= _SAME_M and norm(turn_rad) <= _SAME_RAD


def _across(vector: Vec3, ways: list[Vec3]) -> Vec3:
    """The part of the vector at right angles to all the ways."""
    basis: list[Vec3] = []
    for way in ways:
        rest = way
        for axis in basis:
            rest = add_scaled(rest, axis, -dot(rest, axis))
        if norm(rest) > 0.05 * norm(way) + 1e-9:
            basis.append(scale(rest, 1.0 / norm(rest)))
            vector = add_scaled(vector, basis[-1], -dot(vector, basis[-1]))
    return vector
