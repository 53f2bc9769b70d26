"""The admittance against a wall that is a pure spring behind a pure delay."""

from collections import deque

import numpy as np
import pytest

from robot_io.sim.scenes import make_scene
from robot_io.sim.values import SceneSetup
from robot_io.ur.admittance import Admittance
from robot_io.ur.emulator.arm import UrArm
from robot_io.ur.kinematics import singularity_room_rad
from robot_io.ur.options import CYCLE_S, UrOptions
from robot_io.ur.settings import UrSettings
from skills.control.controller import Controller
from skills.control.signals import Command, Measurement
from skills.geometry import IDENTITY, ZERO
from skills.program import Action, OneAction
from skills.spatial import Wrench
from skills.tasks import Payload


def press(stiffness_n_per_m, delay_s, force_n=20.0, damping_ns_per_m=224.0):
    admittance, speeds = Admittance(UrOptions()), deque([0.0] * round(delay_s / CYCLE_S))
    depth_m, speed, loads_n = -0.0005, 0.0, []
    for _ in range(2500):
        loads_n.append(stiffness_n_per_m * max(depth_m, 0.0))
        now = Measurement(CYCLE_S, ZERO, IDENTITY, (0.0, 0.0, -loads_n[-1]), ZERO)
        command = Command((0.0, 0.0, force_n - damping_ns_per_m * speed))
        speeds.append(admittance.twist(now, command)[2])
        speed = speeds.popleft()
        depth_m += speed * CYCLE_S
    return np.array(loads_n[-500:]), speed


@pytest.mark.parametrize("delay_s", [0.006, 0.014])
@pytest.mark.parametrize("stiffness_n_per_m", [2e3, 4e4])
def test_contact_settles_at_the_commanded_force(stiffness_n_per_m, delay_s):
    loads_n, _ = press(stiffness_n_per_m, delay_s)
    assert loads_n == pytest.approx(20.0, abs=1.0)


@pytest.mark.parametrize(
    ("stiffness_n_per_m", "delay_s"), [(1e5, 0.014), (2e5, 0.014), (4e4, 0.03)]
)
def test_a_stiffer_or_later_contact_than_was_set_is_never_lost(stiffness_n_per_m, delay_s):
    loads_n, _ = press(stiffness_n_per_m, delay_s)
    assert loads_n == pytest.approx(20.0, abs=10.0)


def test_a_steady_motion_needs_only_the_force_of_the_controllers_own_damper():
    _, speed = press(0.0, 0.014, force_n=5.4, damping_ns_per_m=200.0)
    assert speed == pytest.approx(0.025, rel=0.02)


def test_a_tared_offset_moves_nothing():
    admittance, offset_n = Admittance(UrOptions()), (3.0, -2.0, 5.0)
    now = Measurement(CYCLE_S, ZERO, IDENTITY, offset_n, ZERO)
    assert admittance.twist(now, Command(tare=Wrench(offset_n))) == (0.0,) * 6


def test_a_declared_payload_moves_nothing():
    controller, weight_n = Controller(UrSettings().cell()), (0.0, 0.0, -9.81)
    controller.start(OneAction(Action(task=Payload(mass_kg=1.0), timeout_s=5.0)))
    now = Measurement(CYCLE_S, ZERO, IDENTITY, weight_n, ZERO)
    for _ in range(1000):
        command = controller.step(now)
    assert command.force_n[2] == pytest.approx(9.81)
    assert Admittance(UrOptions()).twist(now, command) == (0.0,) * 6


def test_the_singularities_are_where_the_jacobian_loses_its_rank():
    arm, random = UrArm(make_scene(SceneSetup())), np.random.default_rng(1)
    ratios = []
    for _ in range(30):
        arm.joints_rad[:] = random.uniform(-3.0, 3.0, 6)
        arm.look()
        reach, elbow_rad, wrist_rad = singularity_room_rad(tuple(arm.joints_rad), 0.0)
        ratios.append(
            abs(np.linalg.det(arm.jacobian)) / (reach * np.sin(elbow_rad) * np.sin(wrist_rad))
        )
    assert ratios == pytest.approx([0.425 * 0.425 * 0.392] * 30, rel=1e-6)
