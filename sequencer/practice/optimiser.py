"""CMA-ES over the knobs. A point holds each knob's factor in octaves, so the original is zero."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from cmaes import CMA

from sequencer.practice.knobs import KNOBS
from sequencer.practice.values import Aim
from skills.demonstration import Array

POPULATION = 5
_SIGMA_OCTAVES = 0.3
# So few trials cannot be spent on learning that speed saves time where nothing is hit, and that
# caps and the speed of impact set the force.
_HEAD_STARTS = {
    Aim.TIME: {"cruise": 1.3, "move_speed": 0.5, "search_speed": 1.0, "insertion_speed": 0.3},
    Aim.FORCE: {"cruise": 0.8, "cap": -0.5, "speed": -0.5, "insertion_speed": -0.3},
}

Tried = Sequence[tuple[Array, float]]  # points and their costs, in the order of their trials


class Optimiser(Protocol):
    """Its answers follow from `tried` alone, so a practice can be taken up again."""

    def propose(self, tried: Tried) -> Array: ...
    def recommend(self, tried: Tried) -> Array: ...


def bounds_of(knobs: Sequence[str]) -> Array:
    """Shape (knobs, 2)."""
    return np.log2([(KNOBS[name].least, KNOBS[name].most) for name in knobs]).reshape(-1, 2)


class Evolution:
    """It uses only the costs' ranks, and recommends no single trial, so luck decides little."""

    def __init__(self, knobs: Sequence[str], aim: Aim, seed: int) -> None:
        self._seed, self._size = seed, len(knobs)
        # CMA-ES needs two dimensions, so a lone knob gets a companion that does nothing.
        self._bounds = np.vstack([bounds_of(knobs), [(-1.0, 1.0)] * 2])[: max(self._size, 2)]
        start = np.zeros(len(self._bounds))
        for index, name in enumerate(knobs):
            start[index] = _HEAD_STARTS[aim].get(name, 0.0)
        self._start = start

    def propose(self, tried: Tried) -> Array:
        strategy = self._told(tried)
        strategy.reseed_rng((self._seed + 7919 * len(tried)) % 2**32)
        point: Array = strategy.ask()[: self._size]
        return point

    def recommend(self, tried: Tried) -> Array:
        """Noise alone makes the mean wander, so a knob follows it only as the trials bear out."""
        start = self._start[: self._size]
        moved = np.clip(self._told(tried).mean, *self._bounds.T)[: self._size] - start
        points, costs = (np.array(column) for column in zip(*tried, strict=True))
        ranks = costs.argsort().argsort()
        scores = [(each - each.mean(0)) / (each.std(0) + 1e-12) for each in (ranks, points)]
        # Each knob's correlation with the rank, in standard errors; positive if its move paid.
        support = -np.sign(moved) * (scores[0] @ scores[1]) / np.sqrt(len(tried))
        point: Array = start + moved * np.clip(support - 1.0, 0.0, 1.0)
        return point

    def _told(self, tried: Tried) -> CMA:
        strategy = CMA(self._start.copy(), _SIGMA_OCTAVES, self._bounds, population_size=POPULATION)
        for end in range(POPULATION, len(tried) + 1, POPULATION):
            padding = np.zeros(len(self._bounds) - self._size)
            generation = tried[end - POPULATION : end]
            strategy.tell([(np.append(point, padding), cost) for point, cost in generation])
        return strategy
