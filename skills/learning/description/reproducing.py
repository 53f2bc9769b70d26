"""Whether the paper's primitive does what the demonstrations agree on."""

import numpy as np

from skills.demonstration import Array
from skills.learning.alignment.paths import TURN_M_PER_RAD, SharedPath
from skills.learning.features.averaging import dots, lengths, units
from skills.learning.results import Finding, LearnedPrimitive
from skills.learning.track import across
from skills.primitive import Channel, Primitive
from skills.spatial import Frame

_OFF_M, _OFF_SHARE = 0.0025, 0.05
_SWING_M = 0.6 * TURN_M_PER_RAD
_STEERS = 0.3  # of the work across the push, that contact must do
_HELD_N, _HELD_NM = 3.0, 0.3
_PATCH_M = 0.04  # friction over a patch this wide makes a couple by itself


def reproduces(step: LearnedPrimitive, shared: SharedPath, center_m: Array) -> bool:
    """`shared` is the path of the point `center_m`."""
    primitive = step.primitive
    in_contact = primitive.frame is Frame.TOOL and not shared.in_air
    lever_m = np.array(primitive.center_in_tool_m) - center_m
    steps = np.diff(shared.poses, axis=1).reshape(len(shared.poses), -1, 2, 3) @ shared.axes[:, 1:]
    travel_m, turn_m = steps.sum(axis=1).mean(axis=0)
    travel_m = travel_m + np.cross(turn_m / TURN_M_PER_RAD, lever_m)
    force_n, torque_nm = (_in_tool(shared, each) for each in (shared.force_n, shared.torque_nm))
    if in_contact and (
        _lets_go(primitive, np.median(force_n, axis=1), np.median(torque_nm, axis=1))
        or _is_held_back(primitive, force_n, torque_nm, travel_m, turn_m)
    ):
        return False
    if primitive.goal is not None and step.evidence.rotation.finding is Finding.MOVED_BY_CONTACT:
        return True  # contact turns the part, whichever way that takes it
    if is_bent(primitive, shared):
        return False
    # A mechanism that is driven round to its stop has no wedge for rocking to free.
    swings = primitive.rocking is not None and lengths(turn_m) > _SWING_M
    return not (in_contact and (swings or _misses(primitive, travel_m, turn_m, shared.extent_m)))


def is_bent(primitive: Primitive, shared: SharedPath) -> bool:
    """Beyond what contact would steer the primitive through, as down a valley."""
    frame = primitive.frame
    if primitive.goal is None:
        return True
    if shared.bend_m(frame is Frame.TOOL) < _OFF_M + _OFF_SHARE * shared.extent_m:
        return False
    if (push := primitive.translation.direction) is None:
        return True
    steps_m, force_n = np.diff(shared.poses[..., :3], axis=1, prepend=0.0), shared.force_n
    if frame is Frame.TOOL:
        steps_m, force_n = _in_tool(shared, steps_m), _in_tool(shared, force_n)
    steps_m, force_n = across(steps_m, np.array(push)), across(force_n, np.array(push))
    steered = dots(steps_m, force_n).sum() > _STEERS * (lengths(steps_m) * lengths(force_n)).sum()
    gently = shared.heading(at_end=True) @ shared.heading(at_end=False) > 0.5
    return not (primitive.translation.compliant_axes and steered and gently)


def _in_tool(shared: SharedPath, vectors: Array) -> Array:
    return dots(shared.axes.swapaxes(2, 3), vectors[..., None, :])


def _misses(primitive: Primitive, travel_m: Array, turn_m: Array, extent_m: float) -> bool:
    """Whether it turns otherwise than was shown, or travels so as it turns."""
    if (about := primitive.rotation.direction) is None:
        return False
    turned_m = float(turn_m @ about)
    pitch = (primitive.pitch_m_per_rad or 0.0) / TURN_M_PER_RAD
    driven_m = turned_m * pitch * np.array(primitive.translation.direction or (0.0, 0.0, 0.0))
    off_m = lengths(_stiff(primitive.translation, travel_m - driven_m))
    off_m += lengths(_stiff(primitive.rotation, turn_m - turned_m * np.array(about)))
    return bool(
        off_m > _OFF_M + _OFF_SHARE * extent_m or lengths(driven_m) > 2.0 * lengths(travel_m)
    )


def _is_held_back(
    primitive: Primitive, force_n: Array, torque_nm: Array, travel_m: Array, turn_m: Array
) -> bool:
    """Whether it goes by distance against a load, as out of a latch or against a spring. A stall
    just short of that distance, which any give makes likely, would never end it."""
    if primitive.goal is None or primitive.goal.range is None or primitive.pitch_m_per_rad:
        return False
    if primitive.translation.direction is None:
        return bool((-torque_nm @ units(turn_m)).max(axis=1).min() > _HELD_NM)
    against_n = -force_n @ units(travel_m)
    if lengths(turn_m) > _SWING_M:
        return bool((np.median(against_n, axis=1) > _HELD_N).all())
    pressed_n = lengths(across(force_n, units(travel_m))).mean(axis=1)  # a slide has its own plan
    return bool((against_n.max(axis=1) > _HELD_N + 2.0 * pressed_n).all())


def _stiff(channel: Channel, vectors: Array) -> Array:
    axes = np.reshape(channel.compliant_axes, (-1, 3))
    parts: Array = vectors - (vectors @ axes.T) @ axes
    return parts


def _lets_go(primitive: Primitive, force_n: Array, torque_nm: Array) -> bool:
    """Whether every teacher held a load that it would not: a force on a hook that it yields to as
    it turns, or a torque on a latch's handle as it pulls. The loads have shape (d, 3)."""
    if primitive.rotation.direction is not None:
        yielded_n = force_n - _stiff(primitive.translation, force_n)
        return bool((yielded_n @ units(yielded_n.mean(axis=0))).min() > _HELD_N)
    # A lever makes torque only across the force, so the part along it is a true couple.
    couple_nm = units(force_n) * dots(torque_nm, units(force_n))[:, None]
    couple_nm = np.where(lengths(force_n)[:, None] > _HELD_N, couple_nm, torque_nm)
    held_nm = couple_nm @ units(couple_nm.mean(axis=0)) - _PATCH_M * lengths(force_n)
    return bool(held_nm.min() > _HELD_NM)
