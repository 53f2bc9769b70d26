"""Made-up jobs whose cuts are known, shown as an unsteady person would show them.

These are kinematic: loads follow from the motion by Coulomb's law, with no physics engine. All
directions are in tool axes.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from skills.demonstration import Array, Demonstration
from skills.geometry import IDENTITY, compose, matrix_from_rotation_vector, vec3
from skills.learning.features.averaging import units

KINDS = ("move", "slide", "valley", "align", "turn", "screw", "swing")
RATE_HZ = 100.0
_TIP_M = 0.08
_APART_RAD = math.radians(45.0)


@dataclass(frozen=True)
class Step:
    """`ahead` is the way the step goes or the axis it turns about; `side` is square to it."""

    kind: str
    ahead: Array
    side: Array
    duration_s: float = 2.0
    speed_m_per_s: float = 0.03
    speed_rad_per_s: float = 0.6
    force_n: float = 12.0
    friction: float = 0.3

    @property
    def turns(self) -> bool:
        return self.kind in ("turn", "screw", "swing")

    @property
    def pushes(self) -> Array:
        """Directions, shape (n, 3), that cover every push that could make this step."""
        if self.kind == "swing":
            return np.zeros((0, 3))
        widest_rad = math.pi / 2 - math.atan(self.friction) if self.kind == "slide" else 0.0
        angles = np.linspace(0.0, widest_rad, 8)[:, None]
        return np.cos(angles) * self.ahead + np.sin(angles) * self.side


@dataclass(frozen=True)
class Shown:
    """A demonstration, and for each cut the time from one step's end to the next one's start."""

    demonstration: Demonstration
    cuts_s: list[tuple[float, float]]


def random_job(random: np.random.Generator, count: int) -> list[Step]:
    """Steps of which no two neighbours could be one primitive."""
    steps: list[Step] = []
    while len(steps) < count:
        ahead, side, _ = Rotation.random(rng=random).as_matrix()
        if steps and random.random() < 0.3:  # jobs often keep to one axis, as in push, then turn
            ahead, side = random.choice([-1.0, 1.0]) * steps[-1].ahead, steps[-1].side
        step = Step(
            str(random.choice(KINDS)),
            ahead,
            side,
            duration_s=random.uniform(1.2, 3.5),
            speed_m_per_s=math.exp(random.uniform(math.log(0.012), math.log(0.1))),
            speed_rad_per_s=random.uniform(0.3, 1.0),
            force_n=random.uniform(6.0, 25.0),
            friction=random.uniform(0.1, 0.6),
        )
        if not steps or _distinct(steps[-1], step):
            steps.append(step)
    return steps


def _distinct(a: Step, b: Step) -> bool:
    if a.turns != b.turns:
        return True
    near = math.cos(_APART_RAD)
    if a.turns:
        return bool(a.ahead @ b.ahead < near)
    return all(p @ q < near for p, q in product(a.pushes, b.pushes))


def show(
    steps: Sequence[Step],
    random: np.random.Generator,
    name: str = "demonstration",
    slowness: float = 1.0,
    pauses: bool = True,
) -> Shown:
    """One demonstration, at a pace of its own in every step, with pauses and regrips."""
    pieces = [np.zeros((_samples(random.uniform(0.2, 1.0)), 12))]
    ends_s = []
    for step in steps:
        piece = _perform(step, random, slowness * random.uniform(0.7, 1.5))
        if pauses and random.random() < 0.3:
            at = int(len(piece) * random.uniform(0.3, 0.7))
            piece = np.vstack([piece[:at], _pause(piece[at], random), piece[at:]])
        start_s = sum(map(len, pieces)) / RATE_HZ
        ends_s.append((start_s, start_s + len(piece) / RATE_HZ))
        pieces.append(piece)
        if step is steps[-1] or (pauses and random.random() < 0.4):
            pieces.append(_pause(piece[-1], random))
    cuts_s = [(ends_s[index - 1][1], ends_s[index][0]) for index in range(1, len(steps))]
    return Shown(_record(np.vstack(pieces), random, name), cuts_s)


def _samples(duration_s: float) -> int:
    return round(duration_s * RATE_HZ)


def _wander(random: np.random.Generator, count: int, time_s: float) -> Array:
    """Smooth noise of deviation one, shape (count, 3)."""
    width = time_s * RATE_HZ
    smooth: Array = gaussian_filter1d(random.standard_normal((count, 3)), width, 0, mode="wrap")
    return smooth * math.sqrt(2.0 * math.sqrt(math.pi) * width)


def _perform(step: Step, random: np.random.Generator, slowness: float) -> Array:
    """Rows of velocity, spin, force and torque."""
    count = _samples(step.duration_s * slowness)
    share = np.linspace(0.0, 1.0, count)[:, None]
    pace = np.sin(math.pi * share) ** 0.5 * np.exp(0.15 * _wander(random, count, 0.2)[:, :1])
    pace /= slowness * 0.76  # the mean of the bell
    askew = Rotation.from_rotvec(random.normal(0.0, 0.05, 3) + 0.07 * _wander(random, count, 0.2))
    ahead, side = askew.apply(step.ahead), askew.apply(step.side)
    heading_rad = random.uniform(0.0, math.tau)
    anywhere = math.cos(heading_rad) * side + math.sin(heading_rad) * np.cross(ahead, side)
    touching = share > random.uniform(0.3, 0.6)
    way, axis, force, torque = np.zeros((4, count, 3))
    if step.kind == "move":
        way = ahead
    elif step.kind == "slide":
        way, force = ahead, -side - step.friction * ahead
    elif step.kind == "valley":
        side = side * random.choice([-1.0, 1.0])
        way = np.where(touching, units(ahead + side), ahead)
        force = touching * (units(side - ahead) - step.friction * way)
    elif step.kind == "align":  # contact swings the tool upright, another way each time
        way, force = units(ahead + 0.8 * touching * anywhere), touching * (0.1 * anywhere - ahead)
        axis = 0.3 * touching * np.cross(anywhere, ahead)
        torque = 0.08 * axis
    else:
        axis = ahead
        if step.kind != "swing":
            way, force = ahead * (step.kind == "screw"), -ahead
            torque = -0.03 * (1.0 + step.friction) * ahead
    force = force * step.force_n
    torque = torque * step.force_n
    if step.kind in ("slide", "valley"):  # the tip, which touches, is far from the sensor
        torque = np.cross(_TIP_M * (step.side if step.kind == "slide" else step.ahead), force)
    return np.hstack(
        [way * pace * step.speed_m_per_s, axis * pace * step.speed_rad_per_s, force, torque]
    )


def _pause(row: Array, random: np.random.Generator) -> Array:
    """The hand rests under the same load. Half the time it lets go and nudges the tool."""
    count = _samples(random.uniform(0.5, 2.5))
    pause = np.tile(np.concatenate([np.zeros(6), row[6:]]), (count, 1))
    if random.random() < 0.5:
        phase = np.linspace(0.0, math.tau, count)[:, None]
        nudge = np.concatenate([random.normal(0.0, 0.001, 3), random.normal(0.0, 0.015, 3)])
        pause[:, :6] = np.sin(phase) * nudge * math.pi * RATE_HZ / count
        pause[:, 6:] *= np.maximum(np.cos(phase), 0.0)
    return pause


def _record(rows: Array, random: np.random.Generator, name: str) -> Demonstration:
    count = len(rows)
    rows = gaussian_filter1d(rows, 0.03 * RATE_HZ, axis=0)
    matrices, matrix = [], IDENTITY
    for turn_rad in rows[:, 3:6] / RATE_HZ:
        matrix = compose(matrix, matrix_from_rotation_vector(vec3(turn_rad)))
        matrices.append(matrix)
    orientation = Rotation.random(rng=random) * Rotation.from_matrix(
        np.reshape(matrices, (-1, 3, 3))
    )
    position_m = np.cumsum(orientation.apply(rows[:, :3]), axis=0) / RATE_HZ
    return Demonstration.from_arrays(
        np.arange(count) / RATE_HZ,
        position_m + 0.00015 * _wander(random, count, 0.08) + random.normal(0.0, 2e-5, (count, 3)),
        (orientation * Rotation.from_rotvec(0.002 * _wander(random, count, 0.08))).as_quat(),
        rows[:, 6:9] + 0.3 * _wander(random, count, 0.1) + random.normal(0.0, 0.2, (count, 3)),
        rows[:, 9:] + 0.01 * _wander(random, count, 0.1) + random.normal(0.0, 0.005, (count, 3)),
        name,
    )
