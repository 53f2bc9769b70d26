"""A step that keeps its taught path, with the spread round it and the load held along it."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import median

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d

from skills.assembly import Guide, Seat
from skills.cell import CellLimits
from skills.demonstration import Array
from skills.geometry import clip, vec3
from skills.learning.alignment.arrivals import Rows
from skills.learning.alignment.paths import POINTS, TURN_M_PER_RAD, SharedPath, shared_path
from skills.learning.description.click import Stroke, felt_click
from skills.learning.description.insertion import SHARE_OF_LIMIT
from skills.learning.description.lesson import Lesson
from skills.learning.features.averaging import dots, lengths
from skills.learning.track import Track
from skills.path import MAX_POINTS, REACH_M_PER_RAD, Path, PathAxes, PathPoint
from skills.primitive import Primitive
from skills.spatial import Frame

_CORNER_M = 0.0008  # a point that lies nearer than this to its neighbours' line is left out
_LAST_LEG = POINTS - POINTS // 16
_LEAST_LEG_M = 0.002
_LOAD_M_PER_N = 0.0003  # so that a change of the load keeps a point too
_SMOOTHING = 9  # points
_LEAST_CAP_N, _LEAST_CAP_NM = 12.0, 1.0
_HEADROOM = 2.0  # the loads are smoothed, and friction may be higher than it was
_FIXTURE_TURN_RAD = 0.04


def path_between(
    lesson: Lesson, spans: Sequence[Rows], center_m: Array, frame: Frame, guided: bool = False
) -> tuple[SharedPath, PathAxes]:
    """In the step's axes if a guide has lined the tool up, or the demonstrations clearly agree
    better in them. Otherwise play has turned the tool, and the path keeps to the job's axes."""
    tracks = lesson.tracks
    if frame is Frame.BASE:
        frames = np.tile(np.eye(3), (len(tracks), 1, 1))
        return shared_path(tracks, spans, center_m, frames), PathAxes.STEP
    at_step = np.array([track.axes[span.start] for track, span in zip(tracks, spans, strict=True)])
    own = shared_path(tracks, spans, center_m, at_step)
    if (guided and not own.in_air) or not any(span.start for span in spans):
        return own, PathAxes.STEP
    job = shared_path(tracks, spans, center_m, lesson.job_axes)
    better = own.spread_m.max() < 0.5 * job.spread_m.max() - _LEAST_LEG_M
    return (own, PathAxes.STEP) if better else (job, PathAxes.JOB)


def with_path(
    primitive: Primitive,
    shared: SharedPath,
    axes: PathAxes,
    tracks: Sequence[Track],
    spans: Sequence[Rows],
    limits: CellLimits,
) -> Primitive:
    """`primitive` has the frame and the centre of `shared`, and keeps its channels."""
    center_m = np.array(primitive.center_in_tool_m)
    most_nm = 0.3 * limits.max_torque_nm
    most_n = min(
        SHARE_OF_LIMIT * limits.max_force_n, 2.0 * most_nm / max(float(lengths(center_m)), 1e-3)
    )
    force_n, torque_nm = (
        _held(shared, shared.force_n, most_n),
        _held(shared, shared.torque_nm, most_nm),
    )
    turns = shared.mean_turns_rad()
    if primitive.frame is Frame.BASE:
        turns = replace(
            shared, axes=shared.axes @ shared.axes[:, :1].swapaxes(2, 3)
        ).mean_turns_rad()
    spread_m = maximum_filter1d(
        np.sqrt(shared.poses[..., :3].var(axis=0).sum(axis=1)), 3 * _SMOOTHING
    )

    def point(index: int) -> PathPoint:
        return PathPoint(
            position_m=vec3(shared.mean[index, :3].round(5) + 0.0),
            turn_rad=vec3(turns[index].round(4) + 0.0),
            spread_m=min(round(float(spread_m[index]), 4), 1.0),
            force_n=vec3(force_n[index].round(1) + 0.0),
            torque_nm=vec3(torque_nm[index].round(3) + 0.0),
        )

    corners = _corners(shared.mean, force_n, torque_nm)
    path = Path(points=tuple(map(point, corners)), axes=axes)
    legs = np.array(path.legs)
    speeds = _speeds(shared, tracks, float(lengths(center_m)), limits)
    strongest_n, strongest_nm = (
        float(np.median(lengths(load * shared.touching[..., None]).max(axis=1)))
        for load in (shared.force_n, shared.torque_nm)
    )
    cap_n = min(max(_HEADROOM * strongest_n, _LEAST_CAP_N), most_n)
    cap_nm = min(max(_HEADROOM * strongest_nm, _LEAST_CAP_NM), most_nm)
    seat = None
    if not shared.in_air and (stop := _stop(path, shared, tracks, spans, center_m, most_n)):
        seat, pressed = stop
        # The seat is pressed along the last leg, which must not be the grip's own give.
        kept = [at for at in corners if at < _LAST_LEG - POINTS // 64][: MAX_POINTS - 2]
        path = replace(path, points=tuple(map(point, (*kept, _LAST_LEG, POINTS - 1))))
        path = _ending_with(path, pressed, cap_n, cap_nm)
        legs = np.array(path.legs)
        seat = replace(seat, travel_m=min(float(lengths(legs * [1.0, REACH_M_PER_RAD]).sum()), 2.0))
    if primitive.pitch_m_per_rad is not None:  # which would tie the path's two speeds together
        primitive = Primitive(
            frame=primitive.frame,
            translation=primitive.translation,
            center_in_tool_m=primitive.center_in_tool_m,
            gains=primitive.gains,
        )
    return replace(
        primitive,
        speed_m_per_s=speeds[0],
        speed_rad_per_s=speeds[1],
        force_cap_n=max(
            cap_n, seat.press_n if seat else 0.0, seat.click.peak_n if seat and seat.click else 0.0
        ),
        torque_cap_nm=cap_nm,
        rocking=None,
        abort=None,
        faces=(),
        search=None,
        seat=seat,
        path=path,
        timeout_s=min(3.0 * float((legs / speeds).max(axis=1).sum()) + 10.0, limits.max_duration_s),
    )


def _held(shared: SharedPath, loads: Array, most: float) -> Array:
    """What the teacher put on the surroundings: as much of the mean as all of them share."""
    mean, doubt = -loads.mean(axis=0), loads.var(axis=0).sum(axis=1)
    share = np.maximum(1.0 - (doubt / np.maximum(dots(mean, mean), 1e-12)) ** 2, 0.0)
    held = uniform_filter1d(mean * share[:, None], _SMOOTHING, axis=0, mode="nearest")
    held *= (shared.touching.mean(axis=0) > 0.5)[:, None]
    return np.asarray(held * np.minimum(0.6 * most / np.maximum(lengths(held), 1e-9), 1.0)[:, None])


def _corners(poses: Array, force_n: Array, torque_nm: Array) -> list[int]:
    """The fewest points between which straight lines keep near to all the others."""
    loads = _LOAD_M_PER_N * np.hstack([force_n, torque_nm / REACH_M_PER_RAD])
    features, kept, stretches = np.hstack([poses, loads]), {0, POINTS - 1}, [(0, POINTS - 1)]
    while stretches and len(kept) < MAX_POINTS:
        first, last = stretches.pop()
        way, chord = features[first:last] - features[first], features[last] - features[first]
        along = np.clip(way[:, :6] @ chord[:6] / max(chord[:6] @ chord[:6], 1e-18), 0.0, 1.0)
        off_m = lengths(way - along[:, None] * chord)
        for end in (first, last):
            off_m *= lengths(poses[first:last] - poses[end]) > _LEAST_LEG_M
        if off_m.max() > _CORNER_M:
            kept.add(middle := first + int(off_m.argmax()))
            stretches += [(first, middle), (middle, last)]
    return sorted(kept)


def _speeds(
    shared: SharedPath, tracks: Sequence[Track], lever_m: float, limits: CellLimits
) -> tuple[float, float]:
    """As fast as the teacher was in the brisker half of the way, whatever the pauses."""
    marks = np.arange(0, POINTS, POINTS // 16)
    times_s = np.diff(
        [track.time_s[rows[marks]] for track, rows in zip(tracks, shared.rows, strict=True)]
    )
    moved = np.diff(shared.poses[:, marks], axis=1).reshape(len(tracks), -1, 2, 3)
    rates = lengths(moved) / np.maximum(times_s, 0.02)[..., None] / [1.0, TURN_M_PER_RAD]
    linear, angular = np.quantile(rates.reshape(-1, 2), 0.75, axis=0).tolist()
    top_m_per_s = 0.3 * limits.max_speed_m_per_s
    top_rad_per_s = min(0.4 * limits.max_speed_rad_per_s, top_m_per_s / max(lever_m, 1e-3))
    return min(max(linear, 0.02), top_m_per_s), min(max(angular, 0.3), top_rad_per_s)


def _stop(
    path: Path,
    shared: SharedPath,
    tracks: Sequence[Track],
    spans: Sequence[Rows],
    center_m: Array,
    most_n: float,
) -> tuple[Seat, Array] | None:
    """Where every demonstration stops under a load against the path's last stretch. With it comes
    what they pressed with across that stretch: force, and torque over `REACH_M_PER_RAD`."""
    strokes, sliding_n, pressed = [], [], []
    for index, (track, span) in enumerate(zip(tracks, spans, strict=True)):
        begin, rows = (
            shared.rows[index, -POINTS // 8],
            slice(shared.rows[index, POINTS // 2], span.stop),
        )
        points_m, turned_m = track.point_m(center_m, rows), REACH_M_PER_RAD * track.turned_rad(rows)
        poses = np.hstack([points_m, turned_m])
        chord = poses[-1] - poses[begin - rows.start]
        way = chord / max(float(lengths(chord)), 1e-9)
        loads = np.hstack([track.force_n(rows), track.torque_nm(center_m, rows) / REACH_M_PER_RAD])
        gone_m, load_n = poses @ way, -loads @ way
        before_m, steady_n = gone_m.max() - gone_m, median_filter(load_n, 15, mode="nearest")
        sliding_n.append(
            max(
                float(
                    np.median(load_n[shared.rows[index, -POINTS // 4 : -POINTS // 10] - rows.start])
                ),
                0.0,
            )
        )
        there = before_m < _LEAST_LEG_M
        wrench = -loads[there & (steady_n >= 0.8 * steady_n[there].max()) | (before_m == 0.0)].mean(
            axis=0
        )
        press_n = float(wrench @ way)
        wrench += (sliding_n[-1] - wrench @ way) * way
        frame = track.axes[shared.rows[index, 0]] @ shared.axes[index, 0].T
        pressed.append((wrench.reshape(2, 3) @ frame).ravel())
        strokes.append(
            Stroke(
                time_s=track.time_s[rows],
                before_m=before_m,
                resistance_n=load_n,
                aside_m=np.zeros((len(poses), 3)),
                press_n=press_n,
            )
        )
    if any(each.press_n < 1.3 * n + 2.0 for each, n in zip(strokes, sliding_n, strict=True)):
        return None
    legs = np.array(path.legs) * [1.0, REACH_M_PER_RAD]
    turning = legs[-1, 1] / lengths(legs[-1])
    click = felt_click(strokes, float(lengths(legs).sum()))
    if click is not None and click.peak_n > most_n:
        click = replace(click, peak_n=most_n)
    seat = Seat(
        travel_m=min(float(lengths(legs).sum()), 2.0),
        travel_tolerance_m=min(
            2.0 * float(shared.spread_m[-1])
            + 0.003
            + turning * _FIXTURE_TURN_RAD * REACH_M_PER_RAD,
            0.5,
        ),
        press_n=min(median(each.press_n for each in strokes), most_n),
        guide=Guide.OPEN,
        click=click,
    )
    return seat, np.mean(pressed, axis=0)


def _ending_with(path: Path, pressed: Array, cap_n: float, cap_nm: float) -> Path:
    """The seat's own press builds up against the stop, so the last point must not push ahead."""
    force_n, torque_nm = vec3(pressed[:3].round(1)), vec3((REACH_M_PER_RAD * pressed[3:]).round(3))
    end = replace(
        path.points[-1],
        force_n=clip(force_n, 0.99 * cap_n),
        torque_nm=clip(torque_nm, 0.99 * cap_nm),
    )
    return replace(path, points=(*path.points[:-1], end))
