"""Clean demonstrations, spoiled as real recordings are."""

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.spatial.transform import Rotation

from skills.demonstration import Demonstration

WANDER_S = 3.0


def spoiled(
    shown,
    seed,
    *,
    offset_n=5.0,
    offset_nm=0.3,
    drift_n_per_s=0.05,
    wander_m=0.04,
    noise_m=0.0003,
    wobble_degrees=3.0,
):
    """One demonstration with every fault at once; set a size to zero to leave its fault out.

    The offset has the given size, and the wobble reaches the given angle about each axis. Wandering
    adds `WANDER_S` at each end, in the air and on the side from which the tool came.
    """
    rng = np.random.default_rng(seed)
    samples = shown.samples.copy()
    if wander_m:
        away = samples[0, 1:4] - samples[-1, 1:4]
        before, after = (_wandering(samples, end, away, wander_m, rng) for end in (0, -1))
        samples = np.vstack([before[::-1], samples, after])
    time_s = samples[:, :1] - samples[0, 0]
    # The wrist wobbles in place, so the load keeps its direction in the base.
    rates, phases = rng.uniform(1.5, 5.0, 3), rng.uniform(0.0, 2.0 * np.pi, 3)
    wobble = Rotation.from_rotvec(wobble_degrees * np.sin(rates * time_s + phases), degrees=True)
    samples[:, 4:8] = (Rotation.from_quat(samples[:, 4:8]) * wobble).as_quat()
    for load in (samples[:, 8:11], samples[:, 11:]):
        load[:] = wobble.inv().apply(load)

    force, torque, drift, twist = (_direction(rng) for _ in range(4))
    samples[:, 8:11] += offset_n * force + drift_n_per_s * time_s * drift
    samples[:, 11:14] += offset_nm * torque + 0.05 * drift_n_per_s * time_s * twist
    samples[:, 1:4] += rng.normal(0.0, noise_m, (len(samples), 3))
    return Demonstration(samples, shown.name)


def _direction(rng):
    vector = rng.normal(size=3)
    return vector / np.linalg.norm(vector)


def _wandering(samples, end, away, size_m, rng):
    """Samples that lead away from one end, nearest first."""
    step_s = np.median(np.diff(samples[:, 0]))
    time_s = np.arange(step_s, WANDER_S, step_s)
    away = away / np.linalg.norm(away)
    places = [np.zeros(3), *(size_m * (1.5 * away + _direction(rng)) for _ in range(4))]
    rows = np.repeat(samples[[end]], len(time_s), axis=0)
    rows[:, 0] += time_s if end else -time_s
    rows[:, 1:4] += PchipInterpolator(np.linspace(0.0, WANDER_S, 5), places)(time_s)
    rows[:, 8:] = rng.normal(0.0, 1.0, (len(rows), 6)) * np.repeat([0.1, 0.003], 3)
    return rows
