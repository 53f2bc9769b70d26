"""How badly each stretch of a demonstration fits each step that there could be.

A step's *model* is a frame and, for each channel, one of `DIRECTIONS` or `PASSIVE` (no direction).
A *misfit* is time [s] that a model leaves unexplained. The channels' misfits add, so a *table* of
shape (frames, 2, len(DIRECTIONS) + 1) holds those of all models, and tables add up over time.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skills.demonstration import Array, Demonstration
from skills.learning.direction.pyramids import sphere_grid
from skills.learning.features.averaging import dots, lengths, units
from skills.learning.features.windows import Mask, Windows, make_windows
from skills.learning.features.wobble import REACH_M_PER_RAD, in_a_swing
from skills.learning.segmentation.values import SegmentationSettings
from skills.learning.settings import FrameChoice, LearningSettings
from skills.spatial import Frame

Table = NDArray[np.float32]

DIRECTIONS = sphere_grid(600).astype(np.float32)  # about 8° apart
PASSIVE = len(DIRECTIONS)

_BLOCK = 64  # windows at a time, so that memory does not grow with the recording
_MINOR_SHARE = (0.1, 0.3)  # of the other channel's speed, under which motion is incidental
_STRIDE = 1.0 / 3.0  # of the least step
_SWING = 2.0  # times the least step: a wrist does not wobble this far
_RESTLESS = 3.0  # path over net turn
_DIRECTNESS = (0.35, 0.7)
_HELD_BACK_RAD = (math.radians(30.0), math.radians(60.0))
_WIDEST_SECTOR_RAD = math.radians(135.0)
_CLEARANCE = 3.0  # tolerances between the arc and the friction cone
_TIE_BREAK = 0.03
_DOUBTFUL_LEVER_M = 0.01


class Model(NamedTuple):
    frame: int
    translation: int
    rotation: int

    def misfit_s(self, table: Table) -> float:
        return float(table[self.frame, 0, self.translation] + table[self.frame, 1, self.rotation])


def best_model(table: Table) -> Model:
    frame = int(table.min(axis=2).sum(axis=1).argmin())
    return Model(frame, *map(int, table[frame].argmin(axis=1)))


class Track:
    """One demonstration in windows of half the learner's length, for finer cuts.

    Attributes:
        edges_s: Shape (n + 1,), from the recording's start.
        motion: Shape (2, n, 3): travel and turn, in base axes.
        weight_s: Shape (n,): how much of each window's time is motion that needs explaining.
    """

    def __init__(
        self, demonstration: Demonstration, least: SegmentationSettings, settings: LearningSettings
    ) -> None:
        window_s = max(settings.window_s / 2.0, 0.02)
        windows = make_windows(demonstration, replace(settings, window_s=window_s))
        windows = _without_doubtful_torque(windows)
        self.name = demonstration.name
        self.edges_s = windows.edges_s
        self.motion = windows.in_frame(Frame.BASE).motion
        activity = _activity(windows, self.motion, (least.min_travel_m, least.min_rotation_rad))
        busiest = activity.max(axis=0)
        self.weight_s: Array = busiest * np.diff(windows.edges_s)
        share = activity / np.maximum(busiest, 1e-9)
        self._share = share.T.astype(np.float32)
        self._passive = _passive_misfit(windows, share).T.astype(np.float32)
        width_rad = settings.pyramid_width_rad
        self._tolerance = math.cos(0.5 * width_rad), math.cos(1.5 * width_rad)
        frames = Frame if settings.frame is FrameChoice.AUTO else [Frame(settings.frame.value)]
        self._sectors = np.stack(
            [_sectors(windows.in_frame(frame), share, 0.5 * width_rad) for frame in frames], axis=2
        )

    def __len__(self) -> int:
        return len(self.weight_s)

    def tables(self, start: int, end: int) -> Iterator[tuple[NDArray[np.intp], Table]]:
        """The windows of a stretch that are not idle, and their tables, a block at a time."""
        for block in self._busy(start, end, _BLOCK):
            yield block, self._misfits(block, DIRECTIONS[None])

    def table(self, start: int, end: int) -> Table:
        total = np.zeros((self._sectors.shape[2], 2, PASSIVE + 1), np.float32)
        for _, tables in self.tables(start, end):
            total += tables.sum(axis=0)
        return total

    def misfits_s(self, models: Sequence[Model]) -> Table:
        """Shape (len(models), n): each model's misfit in every window."""
        frames, *ways = np.array(models).T
        chosen = np.array(ways)
        directions = DIRECTIONS[chosen % PASSIVE]
        columns = np.where(chosen == PASSIVE, -1, np.arange(len(models)))
        misfits = np.zeros((len(models), len(self)), np.float32)
        for block in self._busy(0, len(self), _BLOCK * PASSIVE // (len(models) + 8)):
            both = self._misfits(block, directions)[:, frames, [[0], [1]], columns]
            misfits[:, block] = both.sum(axis=1).T
        return misfits

    def reach_m(self, start: int, end: int) -> float:
        """The net travel and turn of a stretch, as one length."""
        return float(lengths(self.motion[:, start:end].sum(axis=1)) @ [1.0, REACH_M_PER_RAD])

    def is_driven_by(self, model: Model, start: int, end: int) -> bool:
        """Whether, for most of a stretch, some channel moves the way that the model drives it."""
        weight_s, table = self.weight_s[start:end], self.table(start, end)[model.frame]
        moving_s = weight_s @ self._share[start:end]
        return any(
            way != PASSIVE and moving_s[channel] - table[channel, way] > 0.5 * weight_s.sum()
            for channel, way in enumerate((model.translation, model.rotation))
        )

    def _busy(self, start: int, end: int, block: int) -> Iterator[NDArray[np.intp]]:
        busy = start + np.flatnonzero(self.weight_s[start:end])
        return (busy[first : first + block] for first in range(0, len(busy), block))

    def _misfits(self, rows: NDArray[np.intp], directions: Table) -> Table:
        """Shape (rows, frames, 2, m + 1), for directions of shape (1 or 2 channels, m, 3)."""
        sectors = np.moveaxis(self._sectors[:, rows], 3, 0)
        parts = sectors.reshape(2, -1, 3) @ directions.swapaxes(1, 2)
        parts = parts.reshape(*sectors.shape[:-1], -1)
        along, aside, at_end, past_end, held = np.moveaxis(parts, 0, 3)
        inside = (aside > 0.0) & (past_end < 0.0)
        cosine = np.where(inside, np.sqrt(along**2 + aside**2), np.maximum(along, at_end))
        moving = _ramp(cosine, *self._tolerance)
        # A push that neither moves the tool nor meets a load was not there.
        standing = np.minimum(moving, _ramp(held, *map(math.cos, _HELD_BACK_RAD)))
        share = self._share[rows, None, :, None]
        misfits = np.empty((*along.shape[:-1], directions.shape[1] + 1), np.float32)
        misfits[..., :-1] = standing + share * (moving - standing + _TIE_BREAK * (1.0 - along))
        misfits[..., -1] = self._passive[rows, None, :]
        misfits *= self.weight_s[rows, None, None, None].astype(np.float32)
        return misfits


def _ramp(values: Array, zero_at: float, one_at: float) -> Array:
    ramp: Array = np.clip((values - zero_at) / (one_at - zero_at), 0.0, 1.0)
    return ramp


def _without_doubtful_torque(windows: Windows) -> Windows:
    """A contact that is slightly off its stated place turns any force into a torque."""
    force_n, torque_nm = windows.load
    sure = lengths(torque_nm) > _DOUBTFUL_LEVER_M * lengths(force_n)
    return replace(
        windows, load=np.array([force_n, torque_nm * np.where(sure, 1.0, 1e-9)[:, None]])
    )


def _activity(windows: Windows, motion: Array, least: tuple[float, float]) -> Array:
    """Shape (2, n), 0 to 1: how surely each channel moves on purpose."""
    strides = motion / (_STRIDE * np.array(least))[:, None, None]
    purpose = np.array([_purpose(channel) for channel in strides]) * windows.moving
    purpose[1] *= ~_wobbling(windows, motion[1], purpose, least[1])
    reach_m = purpose * lengths(motion) * np.array([[1.0], [REACH_M_PER_RAD]])
    major = _ramp(reach_m / np.maximum(reach_m.max(axis=0), 1e-12), *_MINOR_SHARE)
    activity: Array = purpose * major
    return activity


def _wobbling(windows: Windows, turns_rad: Array, purpose: Array, least_rad: float) -> Mask:
    """Shape (n,): small turns as the tool travels, or anywhere if they keep going to and fro."""
    window_s = float(np.diff(windows.edges_s).max())
    small = ~in_a_swing(turns_rad, window_s, _SWING * least_rad)
    made_rad = turns_rad[small & (purpose[1] > 0.5)]
    net_rad = float(lengths(made_rad.sum(axis=0)))
    restless = lengths(made_rad).sum() > _RESTLESS * max(net_rad, least_rad)
    wobbling: Mask = small & ((purpose[0] > 0.5) | restless)
    return wobbling


def _purpose(strides: Array) -> Array:
    """Shape (n,), 0 to 1, for motions in strides: how directly the tool gets one stride further.

    Tremor covers a long path and gets nowhere. This tells it from slow work at any pace.
    """
    directness = np.zeros(len(strides))
    first, x, y, z, path = 0, 0.0, 0.0, 0.0, 0.0
    for index, (dx, dy, dz) in enumerate(strides.tolist()):
        x, y, z = x + dx, y + dy, z + dz
        if math.hypot(x, y, z) >= 1.0:
            directness[first : index + 1] = 1.0 / max(path, 1.0)
            first, x, y, z, path = index + 1, 0.0, 0.0, 0.0, 0.0
        else:
            path += math.hypot(dx, dy, dz)
    return _ramp(np.maximum(directness, lengths(strides)), *_DIRECTNESS)


def _passive_misfit(windows: Windows, share: Array) -> Array:
    """Shape (2, n). A channel with no direction moves only when contact moves it.

    That is certain when the load works along the motion, and possible whenever the other channel
    drives the tool and this one is loaded, or has no load that could be measured.
    """
    driven = _ramp(dots(units(windows.motion), units(windows.load)), -0.3, 0.3)
    likely = windows.loaded * np.maximum(0.9 * driven, 0.5 * share[::-1])
    unmeasured = np.array([not load.any() for load in windows.load])
    misfit: Array = share * (1.0 - np.maximum(likely, 0.75 * unmeasured[:, None] * share[::-1]))
    return misfit


def _sectors(windows: Windows, share: Array, tolerance_rad: float) -> Table:
    """Shape (5, n, 2, 3): the arc of pushes that could have caused each window.

    The five are the motion, the arc's tangent there, the arc's end, its tangent there, and the
    reversed load. The paper's arc runs from the motion to a little past the reversed load. Ours
    stops short of a load that holds the motion back, as a push inside the friction cone sticks.
    A tool that moves in both channels may be pivoting, which friction does not prevent.
    """
    motion, push = units(windows.motion), -units(windows.load) * windows.loaded[..., None]
    cosine = dots(motion, push)
    aside = units(push - cosine[..., None] * motion)
    span_rad = np.arccos(np.clip(cosine, -1.0, 1.0))
    span_rad -= _CLEARANCE * tolerance_rad * _ramp(cosine, -0.15, 0.05) * (1.0 - share[::-1])
    span_rad = (np.clip(span_rad, 0.0, _WIDEST_SECTOR_RAD) * windows.loaded)[..., None]
    end = np.cos(span_rad) * motion + np.sin(span_rad) * aside
    past_end = np.cos(span_rad) * aside - np.sin(span_rad) * motion
    sectors = np.array([motion, aside, end, past_end, push], np.float32)
    sectors[:4] *= windows.moving[..., None]
    return sectors.swapaxes(1, 2)
