"""The oracle's own geometry, and how it objects."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.random_jobs.cases import Array


class Violation(Exception):
    def __init__(self, kind: str, words: str) -> None:
        super().__init__(f"{kind}: {words}")
        self.kind = kind


def objection(check: Callable[[], None]) -> Violation | None:
    try:
        check()
    except Violation as found:
        return found
    return None


def require(holds: Any, kind: str, words: str) -> None:
    if not holds:
        raise Violation(kind, words)


def at_most(values: Any, most: Any, kind: str, words: str) -> None:
    excess = np.max(values - most, initial=0.0)
    require(excess <= 0.0, kind, f"{words} by {excess:.4f} too much")


class Pose(NamedTuple):
    at_m: Array
    axes: Rotation


def sizes(vectors: Array) -> Any:
    return np.linalg.norm(vectors, axis=-1)


def recent_most(values: Array, count: int) -> Array:
    """The largest of the last `count` values, at each."""
    padded = np.r_[np.full(count, values[0]), values]
    most: Array = np.lib.stride_tricks.sliding_window_view(padded, count + 1).max(axis=1)
    return most


def off_segment(points: Array, way: Array) -> Any:
    """Each point's distance from the segment between the origin and `way`."""
    shares = np.clip(points @ way / max(float(way @ way), 1e-18), 0.0, 1.0)
    return sizes(points - np.outer(shares, way))


def gap(a: Pose, b: Pose) -> tuple[float, float]:
    return sizes(a.at_m - b.at_m), (a.axes * b.axes.inv()).magnitude()


def ways_round(start: Rotation, end: Rotation) -> list[Array]:
    short = (end * start.inv()).as_rotvec()
    angle = sizes(short)
    return [short] if angle < 1.0 else [short, short * (1.0 - math.tau / angle)]
