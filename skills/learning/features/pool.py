"""The windows of all demonstrations side by side, weighted so that each counts the same. No JAX."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from skills.demonstration import Array
from skills.learning.features.averaging import lengths, units
from skills.learning.features.windows import Windows, work

GROUPS = 128
_MAX_STRETCHES = 12


class Pool:
    """The n windows that move in either channel, in the order of their d demonstrations.

    Each demonstration is cut into s stretches of time, the *groups* that resampling picks from.

    Attributes:
        motion, load, moving, loaded: As in `Windows`.
        heading: Shape (2, n, 3): the unit directions of motion.
        owner: Shape (n,): the index of each window's demonstration.
        group: Shape (n,): its owner times s, plus its stretch.
        weight: Shape (2, n): adds up to 1 in each demonstration that moves in the channel.
        contact_work, all_work: Shape (2, n), scaled so that `all_work` adds up likewise.
    """

    def __init__(self, windows: Sequence[Windows]) -> None:
        self.windows = tuple(windows)
        self.frame = windows[0].frame
        self.count = len(windows)
        self.stretches = min(_MAX_STRETCHES, GROUPS // self.count)
        moving = np.concatenate([each.moving for each in windows], axis=1)
        sizes = np.array([len(each) for each in windows])
        used, starts = moving[0] | moving[1], np.cumsum(sizes) - sizes
        used[starts] |= ~np.logical_or.reduceat(used, starts)  # no demonstration is left empty
        kept = np.flatnonzero(used)
        self.moving = moving[:, kept]
        self.motion = np.concatenate([each.motion for each in windows], axis=1).take(kept, 1)
        self.load = np.concatenate([each.load for each in windows], axis=1).take(kept, 1)
        self.heading = units(self.motion)
        self.owner = np.repeat(np.arange(self.count), sizes)[kept]
        floor = np.array([each.load_floor for each in windows]).T.take(self.owner, 1)
        self.loaded = lengths(self.load) > floor

        sizes = np.bincount(self.owner)
        self._starts = np.cumsum(sizes) - sizes
        place = np.arange(len(kept)) - self._starts[self.owner]
        self.group = self.owner * self.stretches + place * self.stretches // sizes[self.owner]
        self.weight = self.moving / self._totals(self.moving.astype(float))
        contact_work, all_work = work(self.motion * self.moving[..., None], self.load, floor)
        total = self._totals(all_work)
        self.contact_work, self.all_work = contact_work / total, all_work / total

    def by_demonstration(self, values: Array) -> Array:
        """Sums of shape (2, d, ...) of values of shape (2, n, ...)."""
        return np.add.reduceat(values, self._starts, axis=1)

    def by_group(self, values: Array) -> Array:
        """Sums of shape (2, d, s, k) of values of shape (2, n, k)."""
        sums = np.zeros((2, self.count * self.stretches, values.shape[-1]))
        starts: NDArray[np.intp] = np.flatnonzero(np.diff(self.group, prepend=-1))
        sums[:, self.group[starts]] = np.add.reduceat(values, starts, axis=1)
        return sums.reshape(2, self.count, self.stretches, -1)

    def _totals(self, values: Array) -> Array:
        return np.maximum(self.by_demonstration(values), 1e-150).take(self.owner, 1)
