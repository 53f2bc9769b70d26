"""A demonstration as short stretches of motion and load. No JAX.

Arrays with a leading axis of two hold both channels: translation (travel [m] and force [N]) at
`TRANSLATION`, and rotation (turn [rad] and torque [Nm]) at `ROTATION`.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from skills.demonstration import Array, Demonstration
from skills.errors import InvalidInputError, TooLargeError
from skills.learning.features.averaging import (
    average_between,
    crosses,
    dots,
    inverse,
    lengths,
    rotated,
    turns_between,
    units,
)
from skills.learning.settings import LearningSettings
from skills.spatial import Frame

Mask = NDArray[np.bool_]

TRANSLATION, ROTATION = 0, 1
CHANNEL_NAMES = ("translation", "rotation")
MIN_WINDOWS = 3
MAX_WINDOWS = 200_000  # an hour at the shortest window, and a little

_NOISE_BAND = 4.0  # standard deviations; a noise vector is longer once in a thousand
_SETTLED = 0.25  # of the least travel or turn: this near its first or last pose, a channel idles
_MAX_VALUE = 1e9
_ROUNDING = 1e-7  # metres or radians in a window
_GAP_S = 0.5
_LEAST_SLIDE = 4  # windows
_SCAN = 16384  # samples at a time


@dataclass(frozen=True, eq=False, kw_only=True)
class Windows:
    """The n windows of one demonstration, idle ones included.

    Attributes:
        name: The demonstration's.
        frame: The axes of `motion` and `load`.
        edges_s: Shape (n + 1,), from the first sample. The first and last windows may be short.
        motion: Shape (2, n, 3): the travel of the centre of compliance, and the turn.
        load: Shape (2, n, 3): the mean force, and the mean torque about the centre of compliance.
        orientation_xyzw: Shape (n, 4): the tool's mean orientation in the base.
        moving: Shape (2, n): whether the motion is more than noise. Never across a gap in time.
        load_floor: Shape (2,): the force and torque under which there is no contact.
    """

    name: str
    frame: Frame
    edges_s: Array
    motion: Array
    load: Array
    orientation_xyzw: Array
    moving: Mask
    load_floor: Array

    def __len__(self) -> int:
        return len(self.orientation_xyzw)

    @property
    def loaded(self) -> Mask:
        """Shape (2, n): whether the load is more than noise."""
        return lengths(self.load) > self.load_floor[:, None]

    def in_frame(self, frame: Frame) -> Self:
        if frame is self.frame:
            return self
        turn = self.orientation_xyzw if frame is Frame.BASE else inverse(self.orientation_xyzw)
        return replace(
            self, frame=frame, motion=rotated(turn, self.motion), load=rotated(turn, self.load)
        )


def make_windows(demonstration: Demonstration, settings: LearningSettings) -> Windows:
    """The windows in tool axes. Raises if the recording is too short or too long."""
    check_duration(demonstration, settings.window_s)
    least_extent = np.array([settings.min_travel_m, settings.min_turn_rad])
    half_edges_s = _half_edges_s(demonstration, settings.window_s, _SETTLED * least_extent)
    with np.errstate(over="ignore", invalid="ignore"):
        halves = average_between(demonstration.samples, half_edges_s)
    check_values(demonstration, halves)

    # Poses are averaged round each edge and loads between edges, so that both are centred alike.
    pairs = (halves[:-1] + halves[1:]) / 2.0
    orientations = units(pairs[:, 4:8])
    at_edges, within = orientations[0::2], orientations[1::2]
    position_m = pairs[0::2, 1:4]
    force_n, torque_nm = pairs[1::2, 8:11], pairs[1::2, 11:14]
    if any(settings.center_in_tool_m):
        center_m = np.array(settings.center_in_tool_m)
        position_m = position_m + rotated(at_edges, center_m)
        torque_nm = torque_nm - crosses(center_m, force_n)
    travel_m = rotated(inverse(within), position_m[1:] - position_m[:-1])
    motion = np.array([travel_m, turns_between(at_edges[:-1], at_edges[1:])])

    position_noise_m, turn_noise_rad, force_noise_n, torque_noise_nm = _noise(halves)
    lever_m = math.hypot(*settings.center_in_tool_m)
    motion_noise = [math.hypot(position_noise_m, lever_m * turn_noise_rad), turn_noise_rad]
    load_noise = [force_noise_n, math.hypot(torque_noise_nm, lever_m * force_noise_n)]
    noise_band = _NOISE_BAND * np.array(motion_noise) + _ROUNDING
    under_way = _under_way(position_m, at_edges, np.maximum(least_extent, 2.0 * noise_band))
    under_way &= _recorded(demonstration, half_edges_s)
    least_speed = np.array([settings.min_speed_m_per_s, settings.min_speed_rad_per_s])
    load = np.array([force_n, torque_nm])
    load_floor = np.maximum(
        [settings.min_force_n, settings.min_torque_nm],
        _NOISE_BAND * math.sqrt(0.5) * np.array(load_noise),
    )
    moving = _moving(motion * under_way[..., None], noise_band, least_speed * settings.window_s)
    return Windows(
        name=demonstration.name,
        frame=Frame.TOOL,
        edges_s=np.minimum(np.maximum(half_edges_s[1::2], 0.0), demonstration.duration_s),
        motion=motion,
        load=load,
        orientation_xyzw=within,
        moving=_without_fringes(moving, lengths(load) > load_floor[:, None]),
        load_floor=load_floor,
    )


def check_duration(demonstration: Demonstration, window_s: float) -> None:
    start = f"{demonstration.name}: lasts {demonstration.duration_s:.6g} s"
    if demonstration.duration_s < MIN_WINDOWS * window_s:
        raise InvalidInputError(
            f"{start}, which is too short: learning needs {MIN_WINDOWS} windows of {window_s:g} s"
        )
    if demonstration.duration_s > MAX_WINDOWS * window_s:
        raise TooLargeError(
            f"{start}; the limit is {MAX_WINDOWS} windows of {window_s:g} s. Is time in seconds?"
        )


def check_values(demonstration: Demonstration, means: Array) -> None:
    if np.abs(means[:, 1:]).max() < _MAX_VALUE:
        return
    sample = int(np.abs(demonstration.samples[:, 1:]).max(axis=1).argmax())
    raise InvalidInputError(
        f"{demonstration.name}: sample {sample} has a position or load above {_MAX_VALUE:g}, "
        "which no robot measures"
    )


def _half_edges_s(demonstration: Demonstration, window_s: float, settled: Array) -> Array:
    """Edges of half windows, with one to spare at each end.

    One window starts as the tool sets off, so that idle time does not shift the rest.
    """
    onset_s = _onset_s(demonstration, settled)
    first = math.floor(-onset_s / window_s + 1e-6)
    last = math.ceil((demonstration.duration_s - onset_s) / window_s - 1e-6)
    return onset_s + np.arange(2 * first - 1, 2 * last + 2) * (window_s / 2.0)


def _onset_s(demonstration: Demonstration, settled: Array) -> float:
    """When the tool first leaves its starting pose; 0 if it never does."""
    samples, start, count = demonstration.samples, 0, 256
    while start < len(samples) - 1:
        block = samples[start : start + count + 1]
        with np.errstate(over="ignore", invalid="ignore"):
            away = _distances(block[:, 1:4], units(block[:, 4:8]), samples[0, 1:4], samples[0, 4:8])
            away = np.minimum((away / settled[:, None]).max(axis=0), 1e30)
        if (after := int((away > 1.0).argmax())) > 0:
            pair = slice(after - 1, after + 1)
            return float(np.interp(1.0, away[pair], block[pair, 0] - samples[0, 0]))
        start, count = start + count, min(4 * count, _SCAN)
    return 0.0


def _recorded(demonstration: Demonstration, half_edges_s: Array) -> Mask:
    """Shape (n,): the windows that draw on no gap, where motion and load would be made up."""
    time_s = demonstration.time_s
    gap_s = max(_GAP_S, 2.0 * float(half_edges_s[2] - half_edges_s[0]))
    gaps = np.concatenate(
        [
            start + np.flatnonzero(np.diff(time_s[start : start + _SCAN + 1]) > gap_s)
            for start in range(0, len(time_s), _SCAN)
        ]
    )
    if len(gaps) == 0:
        return np.ones((len(half_edges_s) - 3) // 2, dtype=bool)
    begun = np.searchsorted(time_s[gaps] - time_s[0], half_edges_s[4::2])
    ended = np.searchsorted(time_s[gaps + 1] - time_s[0], half_edges_s[:-4:2], side="right")
    recorded: Mask = begun == ended
    if recorded.sum() < min(MIN_WINDOWS, len(recorded)):
        raise InvalidInputError(
            f"{demonstration.name}: has too few samples between its gaps, the first of which "
            f"follows sample {gaps[0]}; samples must be at most {gap_s:g} s apart. "
            "Is time in seconds?"
        )
    return recorded


def _distances(position_m: Array, unit_xyzw: Array, from_m: Array, from_xyzw: Array) -> Array:
    """Shape (2, n): how far each pose is from one pose, in metres and radians."""
    cosine = np.abs(unit_xyzw @ from_xyzw) / math.hypot(*from_xyzw)
    return np.array([lengths(position_m - from_m), 2.0 * np.arccos(np.minimum(cosine, 1.0))])


def _under_way(position_m: Array, unit_xyzw: Array, least_extent: Array) -> Mask:
    """Shape (2, n): the windows between leaving the first pose and reaching the last.

    A hand at rest drifts too slowly to be told from motion by its speed alone.
    """
    least = least_extent[:, None]
    from_first = _distances(position_m, unit_xyzw, position_m[0], unit_xyzw[0])
    from_last = _distances(position_m, unit_xyzw, position_m[-1], unit_xyzw[-1])
    left = np.logical_or.accumulate(from_first > _SETTLED * least, axis=1)
    to_go = np.logical_or.accumulate(from_last[:, ::-1] > _SETTLED * least, axis=1)[:, ::-1]
    under_way: Mask = left[:, 1:] & to_go[:, :-1] & (from_first > least).any(axis=1, keepdims=True)
    return under_way


def _moving(motion: Array, noise_band: Array, least_step: Array) -> Mask:
    """Shape (2, n). Creeping counts only if it is most of the motion, as along a fine thread."""
    steps = lengths(motion)
    real = steps > noise_band[:, None]
    brisk = real & (steps > least_step[:, None])
    path = (steps * real).sum(axis=1)
    creeps = (steps * brisk).sum(axis=1) < 0.5 * path
    # If most of the way is lost in noise, the few windows that stand out do so by chance.
    clear = path > 0.5 * lengths(motion.sum(axis=1))
    moving: Mask = np.where(creeps[:, None], real, brisk) & clear[:, None]
    return moving


def _without_fringes(moving: Mask, loaded: Mask) -> Mask:
    """Leave out a lone window without load at either end of a slide.

    It only straddles the landing or the lift, yet its narrow cone would draw the push toward the
    motion by tens of degrees, since the slide's own windows leave that much open.
    """
    index = np.flatnonzero(moving[TRANSLATION])
    if len(index) > _LEAST_SLIDE and loaded[TRANSLATION, index[1:-1]].all():
        moving[TRANSLATION] &= loaded[TRANSLATION]
    return moving


def _noise(halves: Array) -> list[float]:
    """Standard deviations per axis of a half window's position, turn, force and torque.

    Fourth differences cancel smooth motion, and their lower quartile ignores impacts. Stretches
    that repeat one value, as padding does, say nothing about noise.
    """
    rough = halves[4:] + halves[:-4] - 4.0 * (halves[3:-1] + halves[1:-3]) + 6.0 * halves[2:-2]
    squares = np.add.reduceat(rough * rough, [1, 4, 8, 11], axis=1)
    squares = np.sort(squares[squares.max(axis=1) > 1e-14], axis=0)
    if len(squares) == 0:
        return [0.0] * 4
    # A fourth difference has 70 times the variance; 1.21 is the lower quartile of chi-squared(3).
    deviations = np.sqrt(squares[len(squares) // 4] / (70.0 * 1.21))
    return [float(value) for value in deviations * [1.0, 2.0, 1.0, 1.0]]  # a turn is twice its q


def work(motion: Array, load: Array, load_floor: Array) -> tuple[Array, Array]:
    """The work [J] that contact does in each window, and all the work, each of shape (2, n).

    The paper's W₊ and |W|, with a dead band: a load whose part along the motion is under half the
    floor counts as the teacher's, at that size. Free space thus has a ratio of 0, not 0/0.

    Args:
        motion: Shape (2, n, 3); zero where a window does not move.
        load: Shape (2, n, 3).
        load_floor: Shape (2, 1) or (2, n).
    """
    done = dots(load, motion)
    band = 0.5 * load_floor * lengths(motion)
    by_contact = (done > band) & (lengths(load) > load_floor)
    return np.where(by_contact, done, 0.0), np.maximum(np.abs(done), band)
