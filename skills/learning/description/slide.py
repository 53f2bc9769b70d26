"""Turning a step that pushes obliquely along a surface into a slide at the taught force."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import median

import numpy as np
from scipy.ndimage import median_filter

from skills.assembly import Face, Guide, Seat
from skills.conditions import Condition, StillCondition, TravelCondition
from skills.demonstration import Array
from skills.geometry import vec3
from skills.learning.alignment.arrivals import Rows
from skills.learning.alignment.tip import contact_point_m
from skills.learning.description.insertion import (
    ALL_AXES,
    SHARE_OF_LIMIT,
    approach_speed,
    axes_across,
)
from skills.learning.description.lesson import Lesson
from skills.learning.description.seat import stopped_within, travel_window
from skills.learning.features.averaging import lengths, units
from skills.learning.track import STEP_S, Track, across, mean_axes
from skills.primitive import Channel, Primitive
from skills.spatial import Frame

_LEAST_SLIDE_M = 0.004
_LEAST_PRESS_N = 2.0
_LEAST_UNTARED_N = 6.0  # less may be the sensor's offset
_LEAST_FACE_N = 4.0  # under an arm's friction, less would let the part drift off the face
_ASSUMED_PRESS_N = 10.0
_AGREE = np.cos(np.radians(30.0))
_WIPE_M = 0.05  # a stroke this long that ends in a lift is taken to be the job itself
_LOOKS_ON_S = 5.0
_AT_THE_END_M = 0.0015
_TURNS_RAD = 0.25


class _Stroke:
    """One demonstration of the step, in the primitive's axes."""

    def __init__(self, track: Track, span: Rows, frame: Frame, tip_m: Array) -> None:
        self.track, self.rows = track, slice(span.start, span.stop + 1)
        self.time_s = track.time_s[self.rows]
        # A hand may wobble about its wrist as well as about the tip, so take the steadier point.
        self.point_in_tool_m = min(
            (tip_m, np.zeros(3)),
            key=lambda each: lengths(np.diff(track.point_m(each, self.rows), axis=0)).sum(),
        )
        self.axes = mean_axes(track.axes[self.rows]) if frame is Frame.TOOL else np.eye(3)
        points_m = track.point_m(self.point_in_tool_m, self.rows) @ self.axes
        force_n = track.force_n(self.rows) @ self.axes
        self.points_m, self.force_n = points_m - points_m[0], force_n
        self.net_m = self.points_m[np.linalg.norm(self.points_m, axis=1).argmax()]
        gone_m = np.maximum.accumulate(self.points_m @ self.net_m) / (
            self.net_m @ self.net_m + 1e-12
        )
        self.marks = np.minimum(
            np.searchsorted(gone_m, np.linspace(0.15, 0.85, 15)), len(gone_m) - 1
        )
        self.load_n = np.median(force_n[self.marks], axis=0)

    def speed(self, along: Array) -> float:
        first, last = self.marks[[0, -1]]
        time_s = self.time_s[last] - self.time_s[first]
        return float((self.points_m[last] - self.points_m[first]) @ along / max(time_s, 0.01))


def as_slide(
    primitive: Primitive,
    lesson: Lesson,
    spans: Sequence[Rows],
    stops: Sequence[Array],
    tip_m: Array,
    then_lifts: bool,
) -> Primitive | None:
    """None unless every demonstration goes one way along a surface and presses on it.

    Args:
        stops: The ways toward the faces that the steps before this one have pressed against.
        then_lifts: Whether the next step leaves the surface.
    """
    felt, limits = all(each.felt for each in lesson.tracks), lesson.limits
    shown = list(zip(lesson.tracks, spans, strict=True))
    if not (stops or all(track.touching[slice(*span)].any() for track, span in shown)):
        return None
    strokes = [_Stroke(track, span, primitive.frame, tip_m) for track, span in shown]
    if any(
        np.linalg.norm(each.net_m) < _LEAST_SLIDE_M
        or lengths(each.track.turned_rad(each.rows)).max() > _TURNS_RAD
        for each in strokes
    ):
        return None
    ways = np.array([each.net_m / np.linalg.norm(each.net_m) for each in strokes])
    along = units(ways.sum(axis=0) + 1e-9)
    if (ways @ along).min() < _AGREE:
        return None
    faces = _faces(strokes, along, stops, felt, all(each.tared for each in lesson.prepared))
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
    strokes: Sequence[_Stroke], along: Array, stops: Sequence[Array], felt: bool, tared: bool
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
    least_n = np.maximum(_LEAST_PRESS_N if tared else _LEAST_UNTARED_N, drag_n)
    # A face holds a slide back. A load that leads it is the teacher's hand.
    if (loads_n @ toward < np.maximum(_AGREE * sizes_n, least_n)).any() or drag_n.mean() < 0.0:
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
    """What most demonstrations pressed with at the end of the stroke, if that is a stop.

    Friction resists only the way that the tool goes. So a load that is still there once the tool
    has set off across the stroke is a wall's, however small it is beside the drag.
    """
    pressed_n, walls_n = [], []
    for each in strokes:
        rows = slice(each.rows.start, each.rows.stop + round(_LOOKS_ON_S / STEP_S))
        points_m = each.track.point_m(each.point_in_tool_m, rows) @ each.axes
        gone_m, against_n = points_m @ along, -each.track.force_n(rows) @ each.axes @ along
        end = len(each.points_m) - 1
        off_m, aside_m = (
            gone_m - gone_m[: end + 1].max(),
            lengths(across(points_m - points_m[end], along)),
        )
        # The wall may lie a little askew to the stroke.
        there = np.abs(off_m) < _AT_THE_END_M + 0.2 * aside_m * (np.arange(len(off_m)) > end)
        there[end:] = np.logical_and.accumulate(there[end:])
        beside = there & (aside_m > _LEAST_SLIDE_M)
        steady_n = median_filter(against_n, 15, mode="nearest")
        pressed_n.append(float(steady_n[there].max(initial=0.0)))
        walls_n.append(float(np.median(against_n[beside])) if beside.any() else 0.0)
    stops = median(pressed_n) > 1.35 * drag_n + 1.0 or median(walls_n) > _LEAST_PRESS_N
    return max(median(pressed_n), 1.5 * drag_n + 2.0) if stops else None


def _tip_m(strokes: Sequence[_Stroke], frame: Frame, toward: Array) -> Array:
    rows = [(each.track, each.rows.start + np.arange(*each.marks[[0, -1]])) for each in strokes]
    if frame is Frame.BASE:
        toward = toward @ strokes[0].track.axes[strokes[0].rows.start]
    return contact_point_m(
        np.vstack([track.force_in_tool_n[moving] for track, moving in rows]),
        np.vstack([track.torque_in_tool_nm[moving] for track, moving in rows]),
        toward,
    )
