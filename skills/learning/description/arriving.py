"""An arrival as a step: where it begins, its primitive, and the paper's evidence for it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from skills.errors import InvalidInputError
from skills.geometry import Quaternion, vec3
from skills.learning.alignment.arrivals import Arrival, Rows
from skills.learning.alignment.descent import Descent
from skills.learning.alignment.paths import TURN_M_PER_RAD
from skills.learning.description.insertion import learn_insertion
from skills.learning.description.lesson import Lesson, Placed
from skills.learning.description.paper import learn_prepared
from skills.learning.description.path import path_between
from skills.learning.description.seat import FIXTURE_ERROR_M
from skills.learning.description.steps import described
from skills.learning.features.averaging import lengths, units
from skills.learning.settings import FrameChoice
from skills.learning.track import across, last, scatter
from skills.primitive import Primitive
from skills.spatial import Frame, Pose

_LAST_STRETCH_M = 0.01
_DIRECT_M, _DIRECT_SHARE = 0.003, 0.15
_FURTHEST_AIM_M = 0.06
_CLEAR_M = 0.008  # above the first touch, so that a fixture that lies higher is not met sooner


class Gates(NamedTuple):
    """`first`: no step comes before, so this one may begin elsewhere than the teacher did."""

    starts: list[int]
    first: bool


def find_gates(lesson: Lesson, arrival: Arrival, reached: Sequence[int]) -> Gates:
    """The samples at which the step begins: where the tool sets off directly for its first touch.

    A way there that all demonstrations share is a step of its own. At the job's start, one that
    they do not share is only how the teacher happened to come.
    """
    earliest = [max(each.start, row) for each, row in zip(arrival.descents, reached, strict=True)]
    found = [
        _gate(each, row, arrival) for each, row in zip(arrival.descents, earliest, strict=True)
    ]
    spans = list(map(Rows, earliest, found))
    shared = path_between(lesson, spans, arrival.tip_m, Frame.TOOL)[0]
    nearest_m = min(float(lengths(each).max()) for each in shared.poses)
    far = nearest_m > 2.0 * lesson.settings.min_travel_m
    if any(earliest) or (shared.is_agreed and far):
        return Gates(found if far else earliest, first=False)
    ways_m = np.array(
        [np.diff(d.track.point_m(arrival.tip_m)[[0, d.seat]], axis=0)[0] for d in arrival.descents]
    )
    common = len(ways_m) > 1 and scatter(ways_m) < FIXTURE_ERROR_M
    return Gates(earliest if common and lengths(ways_m[0]) < _FURTHEST_AIM_M else found, first=True)


def _gate(descent: Descent, earliest: int, arrival: Arrival) -> int:
    rows = slice(earliest, max(descent.touch, earliest) + 1)
    way_m = descent.track.point_m(arrival.tip_m, rows)
    way_m = way_m - way_m[-1]
    height_m, aside_m = -way_m @ descent.push, lengths(across(way_m, descent.push))
    turned_rad = descent.track.turned_rad(rows)
    poses = np.hstack([way_m, TURN_M_PER_RAD * (turned_rad - turned_rad[-1])])
    along_m = np.clip(poses @ units(poses[0]), 0.0, lengths(poses[0]))
    bend_m = lengths(poses - along_m[:, None] * units(poses[0])).max()
    direct = bend_m < _DIRECT_M + _DIRECT_SHARE * lengths(poses[0])
    if direct and aside_m[0] < min(_FURTHEST_AIM_M, 3.0 * height_m[0]):
        return earliest
    over = last(aside_m > _DIRECT_M + 2.0 * _DIRECT_SHARE * np.maximum(height_m, 0.0)) + 1
    top = over + last(height_m[over:] > height_m[over:].max() - 0.1 * _DIRECT_M)
    return earliest + (top if height_m[top] > _CLEAR_M else max(last(height_m > _CLEAR_M), 0))


def arrival_step(
    lesson: Lesson, arrival: Arrival, gates: Gates, anchors: Sequence[int]
) -> tuple[Placed, bool] | None:
    """The step, and whether it begins in line with the hole. None if it presses against no stop."""
    starts = gates.starts
    found = learn_insertion(arrival, starts, anchors, gates.first, lesson.learning, lesson.limits)
    if found is None:
        return None
    stretches = []
    for each, start in zip(arrival.descents, starts, strict=True):
        depth_m = each.track.point_m(arrival.steady_m, slice(start, each.seat + 1)) @ each.push
        stretches.append(Rows(start + last(depth_m < depth_m[-1] - _LAST_STRETCH_M) + 1, each.end))
    settings = replace(
        lesson.learning,
        frame=FrameChoice(found.primitive.frame.value),
        center_in_tool_m=vec3(arrival.steady_m),
    )
    try:
        step = learn_prepared(lesson.pieces(stretches), settings, lesson.limits)
    except InvalidInputError:
        return None
    # The press opposes the way in, so the wrench's sign is right, however the part was rocked.
    sound = tuple(each for each in step.warnings if each.code != "flipped_sign")
    step = described(
        replace(step, warnings=sound), found.primitive, keeps_warnings=False, more=found.warnings
    )
    spans = [Rows(start, each.end) for start, each in zip(starts, arrival.descents, strict=True)]
    return lesson.placed(step, spans, in_air=False), found.lined_up


def lined_up_start(arrival: Arrival, primitive: Primitive) -> Pose:
    """Straight before the most central of the seats."""
    seats_m = np.array([each.track.position_m[each.seat] for each in arrival.descents])
    index = int(lengths(seats_m - seats_m.mean(axis=0)).argmin())
    axes, descent = arrival.seat_axes[index], arrival.descents[index]
    travel_m = primitive.seat.travel_m if primitive.seat else 0.0
    tip_m = descent.track.point_m(arrival.steady_m)[descent.seat] - travel_m * axes @ arrival.push
    orientation = Quaternion(*Rotation.from_matrix(axes).as_quat().tolist())
    return Pose(vec3(tip_m - axes @ arrival.steady_m), orientation)
