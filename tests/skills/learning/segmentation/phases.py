"""Recordings made of phases of constant twist and wrench, all in tool axes."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from skills.demonstration import Demonstration


@dataclass(frozen=True)
class Phase:
    duration_s: float
    velocity: tuple = (0, 0, 0)
    spin: tuple = (0, 0, 0)
    force: tuple = (0, 0, 0)
    torque: tuple = (0, 0, 0)


PUSH = Phase(2.0, velocity=(0, 0, 0.02))
PRESS = Phase(1.0, force=(0, 0, -15))
TURN = Phase(2.0, spin=(0, 0, 0.6), force=(0, 0, -15), torque=(0, 0, -0.4))
SLIDE = Phase(2.0, velocity=(0.03, 0, 0), force=(-6, 0, -15))
PULL = Phase(1.5, velocity=(0, 0, -0.03))
IDLE = Phase(1.0)


def record(*phases, pace=1.0, rate_hz=100, noise=1.0, seed=0, name="demonstration"):
    """At `pace`, every phase covers the same ground."""
    rows = np.vstack(
        [
            np.tile(
                [*np.multiply((*p.velocity, *p.spin), pace), *p.force, *p.torque],
                (round(p.duration_s / pace * rate_hz), 1),
            )
            for p in phases
        ]
    )
    turned, start, orientations = Rotation.from_rotvec([np.pi, 0, 0]), 0, []
    for phase in phases:
        count = round(phase.duration_s / pace * rate_hz)
        swept = np.cumsum(rows[start : start + count, 3:6], axis=0) / rate_hz
        orientations.append(turned * Rotation.from_rotvec(swept))
        turned, start = orientations[-1][-1], start + count
    orientation = Rotation.concatenate(orientations)
    jitter = noise * np.random.default_rng(seed).standard_normal((4, len(rows), 3))
    return Demonstration.from_arrays(
        np.arange(len(rows)) / rate_hz,
        np.cumsum(orientation.apply(rows[:, :3]), axis=0) / rate_hz + 5e-5 * jitter[0],
        (orientation * Rotation.from_rotvec(3e-4 * jitter[1])).as_quat(),
        rows[:, 6:9] + 0.2 * jitter[2],
        rows[:, 9:] + 0.005 * jitter[3],
        name,
    )


def cuts_s(segmented):
    return [segment.start_s for segment in segmented.steps[1:]]
