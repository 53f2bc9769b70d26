"""Each task's start and its teacher's waypoints. The gripper is closed on the part throughout."""

import math
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from benchmarks.robosuite.panda import Panda
from robot_io.sim.engine import mujoco
from robot_io.sim.folders.description import Waypoint
from robot_io.sim.folders.placing import Placing
from robot_io.sim.folders.scene import TEACHERS
from robot_io.sim.hand import Effort, Hand
from robot_io.sim.values import SceneSetup
from skills.geometry import (
    IDENTITY,
    ZERO,
    Mat3,
    Vec3,
    add,
    compose,
    matrix_from_rotation_vector,
    rotate,
    sub,
    turn_between,
    unrotate,
    vec3,
)

# The fingers close along the tool's x.
_DOWN: Mat3 = (0.0, 1.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, -1.0)
# Upright, the wrist would land on the peg, behind the sensor, before the nut is down.
_LEANING = compose(matrix_from_rotation_vector((0.0, -math.radians(20.0), 0.0)), _DOWN)
_AT_THE_DOOR: Mat3 = (0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 1.0, 0.0, 0.0)  # in the door's axes
_PEG_TOP_M, _PEG_HEIGHT_M = 0.95, 0.13
_PEG_OFF_M, _NUT_OFF_M, _NUT_OFF_RAD = 0.003, 0.002, math.radians(2.0)
_NUT_HALF_M = 0.01
_HANDLE_RAD, _DOOR_RAD = 1.4, 0.4


@dataclass(frozen=True)
class Episode:
    """An environment at a task's start. Waypoints are in the frame that `placing` gives."""

    env: Any
    panda: Panda
    setup: SceneSetup  # only for the teacher's seed
    placing: Placing
    start_orientation: Mat3
    waypoints: tuple[Waypoint, ...]
    starts_on_fixture: bool = False  # so a replay counts from there, and not from the base

    def teach(self, hand: Hand) -> Iterator[Effort]:
        teacher = TEACHERS[hand.manner](hand, self.placing, self.start_orientation)
        return teacher.follow(self.waypoints)

    def done(self) -> bool:
        return bool(self.env._check_success())


def _nut(shape: str, carried: bool, seed: int) -> Episode:
    """The nut starts 30 mm above its peg, or on the table. Peg and grasp are a little off."""
    env, panda = _reset(f"NutAssembly{shape}", seed)
    draw, square = random.Random(seed).uniform, shape == "Square"
    peg = panda.model.body("peg1" if square else "peg2")
    nominal_m = (0.23, 0.1 if square else -0.1, _PEG_TOP_M)
    peg.pos[:2] = [at_m + draw(-_PEG_OFF_M, _PEG_OFF_M) for at_m in nominal_m[:2]]
    start_m = (-0.25, math.copysign(0.07, nominal_m[1]), 0.002 - _PEG_HEIGHT_M)
    center_m = add(add(nominal_m, start_m if carried else (0, 0, 0.03)), (0.0, 0.0, _NUT_HALF_M))
    handle_m = panda.model.site(f"{shape}Nut_handle_site").pos[0] + 0.01  # clear of the ring
    panda.place(add(center_m, (-handle_m, 0.0, 0.002)), _LEANING)
    yaw_rad = math.pi + draw(-_NUT_OFF_RAD, _NUT_OFF_RAD)  # its handle is toward the arm
    panda.data.joint(f"{shape}Nut_joint0").qpos = (
        *add(center_m, (draw(-_NUT_OFF_M, _NUT_OFF_M), 0.0, 0.0)),
        *(math.cos(yaw_rad / 2), 0.0, 0.0, math.sin(yaw_rad / 2)),
    )
    panda.grasp()
    tool, nut = panda.motion(), panda.data.body(f"{shape}Nut_main")
    underside_m = sub(vec3(nut.xpos.tolist()), (0.0, 0.0, _NUT_HALF_M))
    placing = Placing(
        vec3([*peg.pos[:2].tolist(), _PEG_TOP_M]),
        IDENTITY,
        unrotate(tool.scene_from_tool, sub(underside_m, tool.position_m)),
        IDENTITY,
    )
    carry = (
        Waypoint(name="lift", duration_s=2.0, tip_m=(start_m[0], start_m[1], 0.03), most_n=25.0),
        Waypoint(name="carry", duration_s=3.0, tip_m=(0.0, 0.0, 0.03), most_n=25.0),
    )
    lower = (
        Waypoint(name="aim", duration_s=1.5, tip_m=(0.0, 0.0, 0.003)),
        Waypoint(name="enter", duration_s=0.8, tip_m=(0.0, 0.0, -0.005)),
        Waypoint(name="lower", duration_s=3.5, tip_m=(0.0, 0.0, -_PEG_HEIGHT_M), most_n=20.0),
        Waypoint(name="press", duration_s=0.6, press_n=(0.0, 0.0, -12.0), by_feel=True),
        Waypoint(name="hold", duration_s=0.5, by_feel=True),
    )
    return Episode(env, panda, SceneSetup(seed=seed), placing, _LEANING, carry * carried + lower)


def _door(seed: int) -> Episode:
    """The door stands where robosuite puts it. Its sprung handle must be down while it opens."""
    env, panda = _reset("Door", seed)
    model, latch = panda.model, panda.data.body("Door_latch")
    pivot_m, axes = vec3(latch.xpos.tolist()), tuple(latch.xmat.tolist())
    handle_m = vec3(model.site("Door_handle").pos.tolist())
    hinge_m = vec3((model.joint("Door_hinge").pos - model.body("Door_latch").pos).tolist())
    for roll_rad in (math.pi, math.pi / 2, 0.0):  # wind the last joint back, to leave it room
        rolled = compose(_AT_THE_DOOR, matrix_from_rotation_vector((0.0, 0.0, roll_rad)))
        panda.place(add(pivot_m, rotate(axes, handle_m)), compose(axes, rolled))
    panda.grasp()
    down = matrix_from_rotation_vector((0.0, _HANDLE_RAD, 0.0))

    def opened(share: float) -> tuple[Vec3, Vec3]:
        swing = matrix_from_rotation_vector((0.0, 0.0, share * _DOOR_RAD))
        turn = compose(swing, down)
        tip_m = add(hinge_m, rotate(swing, sub(rotate(down, handle_m), hinge_m)))
        return tip_m, turn_between(IDENTITY, turn)

    waypoints = (
        Waypoint(
            name="turn",
            duration_s=3.0,
            turn_rad=opened(0.0)[1],
            about_m=(0.0, handle_m[1], 0.0),
            most_n=30.0,
            most_nm=2.0,
        ),
        Waypoint(
            name="pull",
            duration_s=3.5,
            tip_m=opened(0.95)[0],
            via_m=opened(0.475)[0],
            turn_rad=opened(0.95)[1],
            most_n=25.0,
            most_nm=2.0,
        ),
        Waypoint(name="hold", duration_s=0.5),
    )
    placing = Placing(pivot_m, axes, ZERO, IDENTITY)
    return Episode(env, panda, SceneSetup(seed=seed), placing, _AT_THE_DOOR, waypoints, True)


def _reset(name: str, seed: int) -> tuple[Any, Panda]:
    env = _environment(name)
    env.rng.bit_generator.state = np.random.default_rng(seed).bit_generator.state
    env.reset()
    panda = Panda(env, seed)
    mujoco.mj_forward(panda.model, panda.data)
    return env, panda


@cache
def _environment(name: str) -> Any:
    import robosuite  # here, so that --help needs no robosuite

    return robosuite.make(
        name,
        robots="Panda",
        has_renderer=False,
        has_offscreen_renderer=False,
        use_camera_obs=False,
        hard_reset=False,
        initialization_noise=None,
    )


TASKS: dict[str, Callable[[int], Episode]] = {
    "nut-square": partial(_nut, "Square", False),
    "nut-round": partial(_nut, "Round", False),
    "nut-square-carried": partial(_nut, "Square", True),
    "nut-round-carried": partial(_nut, "Round", True),
    "door": _door,
}
