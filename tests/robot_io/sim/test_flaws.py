"""Each flaw of a rough cell has its stated size, and an untidy teacher still does the job."""

from dataclasses import replace

import numpy as np
import pytest

from robot_io.sim.flaws import Arm, Flaws, Pads, Sensor, Tcp, random_tcp, rough_flaws
from robot_io.sim.folders.unpractised import far_start
from robot_io.sim.hand import Manner
from robot_io.sim.robot import SimSettings
from robot_io.sim.scenes import make_scene
from robot_io.sim.values import SceneSetup
from skills.control.signals import Command
from skills.geometry import matrix_from_rotation_vector, rotate, unrotate

WIPE, PIN = SceneSetup(scene="slope-wipe"), SceneSetup(scene="pin-plain")


def pressed(flaws, force_n=20.0):
    """The last measurement and the truth, after pushing the pin straight to its hole's bottom."""
    robot = SimSettings(setup=PIN, flaws=flaws).open()
    turn = matrix_from_rotation_vector(flaws.tcp.turn_in_tool_rad)
    now = robot.read()
    for _ in range(600):
        before, now = now, robot.read()
        speed = (before.position_m[2] - now.position_m[2]) / now.step_s
        robot.write(Command(unrotate(turn, (0.0, 0.0, force_n - 200.0 * speed)), engage=True))
    return now, robot.truth()


def test_the_product_is_told_nothing():
    assert SimSettings(flaws=rough_flaws(1)).cell() == SimSettings().cell()


def test_an_arm_answers_late_and_by_its_mass_and_friction():
    arm = Arm(mass_kg=8.0, friction_n=4.0, delay_s=0.008)
    robot = SimSettings(setup=WIPE, flaws=Flaws(arm=arm)).open()
    start_m = robot.read().position_m
    robot.write(Command((0.0, 0.0, -20.0), engage=True))
    risen_m = [robot.read().position_m[2] - start_m[2] for _ in range(54)]
    assert risen_m[-1] == pytest.approx(0.5 * (20.0 - 4.0) / 8.0 * 0.1**2, rel=0.025)


def test_a_sensor_has_its_offset_and_noise():
    sensor = Sensor(noise_n=0.3, filter_s=0.01, offset_in_tcp_n=(2.0, -1.0, 0.5))
    robot = SimSettings(setup=WIPE, flaws=Flaws(sensor=sensor)).open()
    forces_n = np.array([robot.read().force_n for _ in range(400)])
    assert forces_n.mean(axis=0) == pytest.approx(sensor.offset_in_tcp_n, abs=0.06)
    assert forces_n.std(axis=0) == pytest.approx([0.3] * 3, abs=0.04)


def test_pads_yield_and_the_judge_sees_the_part():
    (rigid, _), (soft, truth) = pressed(Flaws()), pressed(Flaws(pads=Pads()))
    yielded_m = rigid.position_m[2] - soft.position_m[2]
    assert yielded_m == pytest.approx(-soft.force_n[2] / 30_000.0, rel=0.05)
    assert truth.success
    assert not pressed(Flaws(pads=Pads(shift_in_tool_m=(0.0015, 0.0, 0.0))))[1].success


def test_the_pose_and_the_wrench_are_the_tcps():
    tcp = Tcp(position_in_tool_m=(0.0, 0.0, 0.08), turn_in_tool_rad=(0.5, -1.0, 2.0))
    (wrist, _), (moved, truth) = pressed(Flaws()), pressed(Flaws(tcp=tcp))
    assert truth.success
    assert np.subtract(wrist.position_m, moved.position_m) == pytest.approx((0, 0, 0.08), abs=2e-4)
    assert rotate(moved.base_from_tool, moved.force_n) == pytest.approx((0, 0, 20.0), abs=1.5)


@pytest.mark.parametrize("manner", [Manner.NOVICE, Manner.WILD])
def test_an_untidy_teacher_seats_the_part_in_a_rough_cell(manner):
    job = make_scene(PIN).description
    setup = far_start(PIN, job) if manner is Manner.WILD else replace(PIN, seed=3)
    robot = SimSettings(flaws=rough_flaws(2, random_tcp(2, job.tool.tip_in_tool_m))).open()
    taught = robot.teach(setup, manner=manner)
    assert robot.truth().success
    assert taught.duration_s > 1.3 * sum(waypoint.duration_s for waypoint in job.waypoints)
    assert ("tap" in dict(robot.phases)) == (manner is Manner.WILD)
