"""Demonstrations whose right answers follow from their geometry."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from skills.demonstration import Array, Demonstration

X, Y, Z = np.eye(3)
NONE = np.zeros(3)
# From progress, 0 to 1: position, rotation vector, force and torque, all in the base.
Extent = Callable[[Array], tuple[Array, Array, Array, Array]]


def unit(vector: ArrayLike) -> Array:
    array = np.asarray(vector, dtype=float)
    return array / float(np.linalg.norm(array))


def degrees_between(a: ArrayLike, b: ArrayLike) -> float:
    return math.degrees(math.acos(np.clip(unit(a) @ unit(b), -1.0, 1.0)))


def degrees_between_axes(a: ArrayLike, b: ArrayLike) -> float:
    return 90.0 - abs(90.0 - degrees_between(a, b))


def record(
    course: Extent,
    *,
    duration_s: float = 4.0,
    rate_hz: float = 100.0,
    seed: int = 0,
    noise: float = 1.0,
    held_as: ArrayLike = (0.0, 0.0, 0.0),
) -> Demonstration:
    """Sample a course. `noise` scales a good arm's; `held_as` is the tool's starting turn."""
    time_s = np.linspace(0.0, duration_s, round(duration_s * rate_hz) + 1)
    shape = (len(time_s), 3)
    position, turn, force, torque = (
        np.broadcast_to(part, shape).copy() for part in course(time_s[:, None] / duration_s)
    )
    jitter = np.random.default_rng(seed).normal(0.0, noise, (4, *shape))
    tool = Rotation.from_rotvec(turn + 1e-4 * jitter[1]) * Rotation.from_rotvec(held_as)
    return Demonstration.from_arrays(
        time_s,
        position + 2e-5 * jitter[0],
        tool.as_quat(),
        tool.inv().apply(force) + 0.1 * jitter[2],
        tool.inv().apply(torque) + 0.003 * jitter[3],
        f"take {seed}",
    )


def through_air(direction: ArrayLike, length_m: float = 0.1) -> Extent:
    return lambda s: (s * length_m * unit(direction), NONE, NONE, NONE)


def sliding(direction: ArrayLike, normal: ArrayLike, friction: float = 0.3) -> Extent:
    force = 12.0 * (unit(normal) - friction * unit(direction))
    return lambda s: (s * 0.08 * unit(direction), NONE, force, NONE)


def valley(side: float, drift: float = 0.0) -> Extent:
    """Down the 45° plate on the `side` (±1) of y, to a groove along x."""
    return sliding((drift, -side, -1.0), (0.0, -side, 1.0))


def screw(pitch_m_per_rad: float, turn_rad: float = 2.0) -> Extent:
    return lambda s: (s * turn_rad * pitch_m_per_rad * Z, s * turn_rad * Z, -8.0 * Z, -0.4 * Z)


def lever(turn_rad: float = 0.8, arm_m: float = 0.12) -> Extent:
    """The hand only turns the tool, about x, and an edge at the origin carries it round."""

    def course(s: Array) -> tuple[Array, Array, Array, Array]:
        angle = s * turn_rad
        position = arm_m * (np.cos(angle) * Y + np.sin(angle) * Z)
        force = 6.0 * (np.cos(angle) * Z - np.sin(angle) * Y)
        return position, angle * X, force, np.cross(-position, force) - 0.05 * X

    return course


def one_after_another(*courses: Extent) -> Extent:
    def course(s: Array) -> tuple[Array, Array, Array, Array]:
        progress = s * len(courses)
        parts = [each(np.clip(progress - k, 0.0, 1.0)) for k, each in enumerate(courses)]
        current = np.minimum(progress.astype(int), len(courses) - 1)
        position, turn = (sum((part[i] for part in parts), NONE) for i in (0, 1))
        force, torque = (
            sum(((current == k) * part[i] for k, part in enumerate(parts)), NONE) for i in (2, 3)
        )
        return position, turn, force, torque

    return course


def shaky(course: Extent, seed: int, cycles: float = 4.0, size: float = 0.15) -> Extent:
    """The course as a hand follows it: straying by `size` of its speed and load."""
    rng = np.random.default_rng([seed, 1])
    rates = 2.0 * math.pi * cycles * rng.uniform(0.5, 1.5, (4, 3))
    phases = rng.uniform(0.0, 2.0 * math.pi, (4, 3))

    def shaken(s: Array) -> tuple[Array, Array, Array, Array]:
        clean = course(s)
        sizes = [size * np.linalg.norm(np.atleast_2d(part), axis=1).max() for part in clean]
        position, turn, force, torque = (
            clean[i] + sizes[i] * np.sin(rates[i] * s + phases[i]) / (rates[i] if i < 2 else 1.0)
            for i in range(4)
        )
        return position, turn, force, torque

    return shaken


def funnel(azimuth_rad: float, length_m: float = 0.08, turn_rad: float = 1.0) -> Extent:
    """Down a 45° cone from one side while turning about z: both channels move under load."""
    inward = -np.array([math.cos(azimuth_rad), math.sin(azimuth_rad), 0.0])
    down = unit(inward - Z)
    force = 12.0 * (unit(inward + Z) - 0.3 * down)
    return lambda s: (s * length_m * down, s * turn_rad * Z, force, 0.25 * inward - 0.4 * Z)


def by_hand(*courses: Extent, seed: int = 0, duration_s: float = 4.0) -> list[Demonstration]:
    """One shaky, noisy demonstration of each course."""
    return [
        record(shaky(course, 100 * seed + k), seed=100 * seed + k, duration_s=duration_s)
        for k, course in enumerate(courses)
    ]
