"""Turning a step that pushes obliquely along a surface into a slide at the taught force."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import median

import numpy as np

from skills.assembly import Face, Guide, Seat
from skills.cell import CellLimits
from skills.conditions import Condition, StillCondition, TravelCondition
from skills.demonstration import Array
from skills.geometry import vec3
from skills.learning.assembly.insertion import (
    ALL_AXES,
    SHARE_OF_LIMIT,
    approach_speed,
    axes_across,
)
from skills.learning.assembly.path import Path, across, snapped
from skills.learning.assembly.seat import stopped_within, travel_window
from skills.learning.assembly.tip import contact_point_m
from skills.learning.features.averaging import lengths
from skills.learning.preparation import Prepared
from skills.primitive import Channel, Primitive
from skills.spatial import Frame

_LEAST_SLIDE_M = 0.004
_LEAST_PRESS_N = 2.0
_LEAST_FACE_N = 4.0  # under an arm's friction, less would let the part drift off the face
_ASSUMED_PRESS_N = 10.0
_AGREE = np.cos(np.radians(30.0))
_WIPE_M = 0.05  # a stroke this long that ends in a lift is taken to be the job itself
_TURNS_RAD = 0.25


class _Stroke:
    """One demonstration of the step, in the primitive's axes."""

    def __init__(self, piece: Prepared, frame: Frame, tip_m: Array) -> None:
        path = self.path = Path.of(piece.measured)
        # A hand may wobble about its wrist as well as about the tip, so take the steadier point.
        points_m = min(
            path.point_m(tip_m), path.position_m, key=lambda p: lengths(np.diff(p, axis=0)).sum()
        )
        force_n, tool_from_base = path.force_n, path.orientation.mean().inv()
        if frame is Frame.TOOL:
            points_m, force_n = tool_from_base.apply(points_m), tool_from_base.apply(force_n)
        self.points_m, self.force_n = points_m - points_m[0], force_n
        self.net_m = self.points_m[np.linalg.norm(self.points_m, axis=1).argmax()]
        gone_m = np.maximum.accumulate(self.points_m @ self.net_m) / (
            self.net_m @ self.net_m + 1e-12
        )
        self.marks = np.minimum(np.searchsorted(gone_m, np.linspace(0.15, 0.85, 15)), len(path) - 1)
        self.load_n = np.median(force_n[self.marks], axis=0)

    def speed(self, along: Array) -> float:
        first, last = self.marks[[0, -1]]
        time_s = self.path.time_s[last] - self.path.time_s[first]
        return float((self.points_m[last] - self.points_m[first]) @ along / max(time_s, 0.01))


def as_slide(
    primitive: Primitive,
    pieces: Sequence[Prepared],
    stops: Sequence[Array],
    tip_m: Array,
    then_lifts: bool,
    limits: CellLimits,
) -> Primitive | None:
    """None unless every demonstration goes one way along a surface and presses on it.

    Args:
        stops: The ways toward the faces that the steps before this one have pressed against.
        then_lifts: Whether the next step leaves the surface.
    """
    felt = all(each.wrench.shows_contact for each in pieces)
    if not (stops or all(each.contacts for each in pieces)):
        return None
    strokes = [_Stroke(each, primitive.frame, tip_m) for each in pieces]
    if any(
        np.linalg.norm(each.net_m) < _LEAST_SLIDE_M
        or np.linalg.norm(each.path.turns_rad(0), axis=1).max() > _TURNS_RAD
        for each in strokes
    ):
        return None
    ways = np.array([each.net_m / np.linalg.norm(each.net_m) for each in strokes])
    along = snapped(ways.sum(axis=0) + 1e-9, 0.06 if felt else 0.15)
    if (ways @ along).min() < _AGREE:
        return None
    faces = _faces(strokes, along, stops, felt)
    if not faces:
        return None
    for face in faces:
        along = across(along, np.array(face.direction))
    along /= np.linalg.norm(along)
    if not tip_m.any() and felt:
        tip_m = _tip_m(strokes, primitive.frame, np.array(faces[0].direction))
    most_n = SHARE_OF_LIMIT * limits.max_force_n / 2.0
    faces = tuple(replace(face, force_n=max(min(face.force_n, most_n), 1.0)) for face in faces)
    press_n = sum(face.force_n * np.array(face.direction) for face in faces)
    drag_n = median(float(-each.load_n @ along) for each in strokes) if felt else 0.0
    drag_n = max(drag_n, 0.3 * float(np.linalg.norm(press_n)))
    lengths_m = [float((each.points_m @ along).max()) for each in strokes]
    speed = max(median(each.speed(along) for each in strokes), 0.002)
    # A stop that is assumed and not there is a failure, which is safer than the other mistake.
    stop_n = _stop_n(strokes, along, drag_n) if felt else _ASSUMED_PRESS_N + drag_n
    travel_m, tolerance_m = travel_window(lengths_m)
    seat = None
    if stop_n is not None and (felt or not then_lifts):
        seat = Seat(
            travel_m=travel_m,
            travel_tolerance_m=tolerance_m,
            press_n=min(stop_n, most_n),
            guide=Guide.OPEN,
        )
        speed = max(speed, approach_speed(stop_n, limits) / 1.2)
    speed = min(speed, 0.4 * limits.max_speed_m_per_s)
    axis = vec3(along)
    stalled = StillCondition(axis=axis, forward_only=True, within_m=0.0005, duration_s=2.5)
    goal = Condition(travel=TravelCondition(axis=axis, min_m=median(lengths_m)))
    if stop_n is not None:
        goal = stopped_within(axis, 0.8 * min(stop_n, most_n), travel_m, tolerance_m)
    if stop_n is not None and seat is None:  # a stop if there is one, and otherwise a little past
        past_m = travel_m + tolerance_m * (travel_m < _WIPE_M)
        past = Condition(travel=TravelCondition(axis=axis, min_m=past_m))
        goal = Condition(any_of=(goal, past))
    return replace(
        primitive,
        translation=_oblique(primitive.translation, along, faces, press_n + drag_n * along),
        rotation=Channel(compliant_axes=ALL_AXES),
        pitch_m_per_rad=None,
        speed_m_per_s=speed,
        speed_rad_per_s=None,
        center_in_tool_m=vec3(tip_m),
        force_cap_n=min(max(stop_n or 0.0, 2.0 * drag_n, primitive.force_cap_n), most_n),
        torque_cap_nm=min(1.0, 0.2 * limits.max_torque_nm),
        rocking=None,
        goal=goal,
        jam=Condition(still=stalled),
        abort=None,
        timeout_s=min(2.0 * max(lengths_m) / speed + 10.0, limits.max_duration_s),
        faces=faces,
        seat=seat,
    )


def _faces(
    strokes: Sequence[_Stroke], along: Array, stops: Sequence[Array], felt: bool
) -> tuple[Face, ...]:
    """The faces that earlier steps met and this one keeps to, or else the one that it presses."""
    loads_n = np.array([across(-each.load_n, along) for each in strokes])
    faces: list[Face] = []
    for stop in stops[-2:]:
        if abs(stop @ along) > 0.3:
            continue
        toward = across(stop, along)
        for face in faces:
            toward = across(toward, np.array(face.direction))
        if (length := np.linalg.norm(toward)) < 0.7:
            continue
        force_n = float(np.median(loads_n @ toward) / length) if felt else _ASSUMED_PRESS_N
        if force_n > (0.5 if faces else _LEAST_PRESS_N):
            faces.append(Face(direction=vec3(toward), force_n=max(force_n, _LEAST_FACE_N)))
    if faces or not felt:
        return tuple(faces)
    sizes_n = np.linalg.norm(loads_n, axis=1)
    drag_n = np.array([-each.load_n @ along for each in strokes])
    toward = loads_n.sum(axis=0) / (np.linalg.norm(loads_n.sum(axis=0)) + 1e-12)
    if (loads_n @ toward < np.maximum(_AGREE * sizes_n, np.maximum(_LEAST_PRESS_N, drag_n))).any():
        return ()
    return (Face(direction=vec3(toward), force_n=float(np.median(sizes_n))),)


def _oblique(learned: Channel, along: Array, faces: Sequence[Face], force_n: Array) -> Channel:
    """The push exactly over the slide: the paper's learner's on one face, else the teacher's."""
    towards = np.array([face.direction for face in faces])
    push = force_n
    if len(faces) == 1 and learned.direction is not None and np.dot(learned.direction, along) > 0.3:
        push = (towards @ learned.direction) @ towards + np.dot(learned.direction, along) * along
    push = push / np.linalg.norm(push)
    if len(faces) == 2:
        return Channel(direction=vec3(push), compliant_axes=axes_across(push))
    aside = np.cross(along, towards[0])
    yields = bool(sum(np.dot(axis, aside) ** 2 for axis in learned.compliant_axes) > 0.5)
    axes = [np.cross(aside, push)] * (len(learned.compliant_axes) > yields) + [aside] * yields
    return Channel(direction=vec3(push), compliant_axes=tuple(map(vec3, axes)))


def _stop_n(strokes: Sequence[_Stroke], along: Array, drag_n: float) -> float | None:
    """What most demonstrations pressed with at the end of the stroke, if that is a stop."""
    pressed_n = []
    for each in strokes:
        gone_m = each.points_m @ along
        against_n = -each.force_n[gone_m > gone_m.max() - 0.0007] @ along
        pressed_n.append(float(np.quantile(against_n, 0.85)))
    stops = median(pressed_n) > 1.25 * drag_n + 1.0
    return max(median(pressed_n), 1.5 * drag_n + 2.0) if stops else None


def _tip_m(strokes: Sequence[_Stroke], frame: Frame, toward: Array) -> Array:
    paths = [(each.path, slice(*each.marks[[0, -1]])) for each in strokes]
    if frame is Frame.BASE:
        toward = strokes[0].path.orientation[0].inv().apply(toward)
    return contact_point_m(
        [path.force_in_tool_n[moving] for path, moving in paths],
        [path.torque_in_tool_nm[moving] for path, moving in paths],
        snapped(toward, 0.3),
    )
