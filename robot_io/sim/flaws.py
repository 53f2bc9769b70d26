"""How a simulated cell falls short of the ideal. No learner or controller is told any of it."""

import math
import random
from dataclasses import dataclass

from skills.bounds import Checked, bounded, positive
from skills.geometry import (
    IDENTITY,
    ZERO,
    Quaternion,
    Vec3,
    matrix_from_quaternion,
    norm,
    scale,
    turn_between,
    vec3,
)

ROUGH_PART_FRICTION = (0.15, 0.6)  # the range of a rough cell's `SceneSetup.friction`
_TCP_ASIDE_M = 0.015  # from the line between the wrist and the tip


@dataclass(frozen=True, kw_only=True)
class Arm(Checked):
    """As it feels at the TCP."""

    mass_kg: float = bounded(1.0, 100.0, 3.0)
    inertia_kg_m2: float = positive(10.0, 0.02)
    friction_n: float = bounded(0.0, 50.0, 1.0)
    friction_nm: float = bounded(0.0, 5.0, 0.1)
    delay_s: float = bounded(0.0, 0.1, 0.0)  # of a command, in whole cycles and at least one


@dataclass(frozen=True, kw_only=True)
class Sensor(Checked):
    filter_s: float = bounded(0.0, 0.1, 0.0)  # the time constant of a low-pass filter
    noise_n: float = bounded(0.0, 10.0, 0.1)
    noise_nm: float = bounded(0.0, 1.0, 0.003)
    offset_in_tcp_n: Vec3 = ZERO
    offset_in_tcp_nm: Vec3 = ZERO


@dataclass(frozen=True, kw_only=True)
class Pads(Checked):
    """A grip that yields, and holds the part a little off."""

    stiffness_n_per_m: float = positive(100_000.0, 30_000.0)
    stiffness_nm_per_rad: float = positive(200.0, 20.0)
    shift_in_tool_m: Vec3 = ZERO
    turn_in_tool_rad: Vec3 = ZERO  # about the pads


@dataclass(frozen=True, kw_only=True)
class Tcp(Checked):
    """The frame that the robot calls its tool's, within the frame of the scene's tool."""

    position_in_tool_m: Vec3 = ZERO
    turn_in_tool_rad: Vec3 = ZERO


@dataclass(frozen=True, kw_only=True)
class Flaws:
    """The default is the ideal cell."""

    arm: Arm = Arm()
    sensor: Sensor = Sensor()
    pads: Pads | None = None  # None: a rigid grip
    tcp: Tcp = Tcp()


def rough_flaws(seed: int, tcp: Tcp = Tcp()) -> Flaws:
    """A rough cell. The TCP is drawn apart, since a job must run with the one it was taught."""
    chance = random.Random(f"cell {seed}")
    draw = chance.uniform
    mass_kg = draw(3.0, 10.0)
    arm = Arm(
        mass_kg=mass_kg,
        inertia_kg_m2=Arm.inertia_kg_m2 * mass_kg / Arm.mass_kg,
        friction_n=draw(1.0, 4.0),
        friction_nm=draw(0.1, 0.3),
        delay_s=chance.choice((0.002, 0.004, 0.006, 0.008)),
    )
    sensor = Sensor(
        filter_s=draw(0.0, 0.01),
        noise_n=0.3,
        noise_nm=0.009,
        offset_in_tcp_n=vec3(draw(-2.0, 2.0) for _ in range(3)),
        offset_in_tcp_nm=vec3(draw(-0.1, 0.1) for _ in range(3)),
    )
    pads = Pads(
        stiffness_n_per_m=draw(24_000.0, 36_000.0),
        stiffness_nm_per_rad=draw(16.0, 24.0),
        shift_in_tool_m=any_way(chance, draw(0.0, 0.0015)),
        turn_in_tool_rad=any_way(chance, math.radians(draw(0.0, 1.5))),
    )
    return Flaws(arm=arm, sensor=sensor, pads=pads, tcp=tcp)


def random_tcp(seed: int, tip_in_tool_m: Vec3) -> Tcp:
    """Anywhere from the wrist to the tip, at any angle."""
    chance = random.Random(f"tcp {seed}")
    share, aside_m = chance.random(), any_way(chance, chance.uniform(0.0, _TCP_ASIDE_M))
    parts = [chance.gauss(0.0, 1.0) for _ in range(4)]
    turn = matrix_from_quaternion(Quaternion(*(part / math.hypot(*parts) for part in parts)))
    return Tcp(
        position_in_tool_m=vec3(share * a + b for a, b in zip(tip_in_tool_m, aside_m, strict=True)),
        turn_in_tool_rad=turn_between(IDENTITY, turn),
    )


def any_way(chance: random.Random, length: float) -> Vec3:
    way = vec3(chance.gauss(0.0, 1.0) for _ in range(3))
    return scale(way, length / norm(way))
