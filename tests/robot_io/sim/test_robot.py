"""The embedded robot and its scenes, with no controller."""

import os
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest

from compliant_skills.v1 import simulation_pb2
from robot_io.sim.flaws import Arm
from robot_io.sim.floating import FloatingTool
from robot_io.sim.robot import SimSettings
from robot_io.sim.scenes import SCENES, lesson, make_scene
from robot_io.sim.scenes.peg import tilted
from robot_io.sim.values import GroundTruth, Lesson, SceneSetup
from service.messages import from_message, to_message
from skills.control.signals import Command
from skills.errors import InvalidInputError

IN_THE_AIR = SceneSetup(offset_m=(0.0, 0.0, 0.15))
PUSH = Command(force_n=(0.0, 0.0, 10.0), engage=True)


def drive(robot, command, cycles):
    measured = []
    for _ in range(cycles):
        measured.append(robot.read())
        robot.write(command)
    return measured


def test_a_command_acts_one_cycle_late():
    robot = SimSettings(setup=IN_THE_AIR).open()
    shove = Command(force_n=(0.0, 0.0, 91.0), engage=True)
    heights = [each.position_m[2] for each in drive(robot, shove, 3)]
    assert heights[1] == pytest.approx(heights[0], abs=1e-5)
    assert heights[0] - heights[2] == pytest.approx(90.0 / Arm.mass_kg * 3e-6, abs=1.5e-5)


def test_the_sensor_reports_the_load_on_the_tool_with_noise():
    forces = np.array([each.force_n for each in drive(SimSettings().open(), PUSH, 1000)[-300:]])
    assert -10.1 < forces[:, 2].mean() < -8.9  # dry friction in the arm may bear up to 1 N
    assert forces[:, 0].std() == pytest.approx(0.1, rel=0.25)


def test_the_sensor_takes_torque_about_the_tool_origin():
    robot = SimSettings(setup=SceneSetup(scene="valley", offset_m=(0.0, 0.03, 0.0))).open()
    hit = max(drive(robot, PUSH, 150), key=lambda each: abs(each.force_n[1]))
    assert hit.torque_nm[0] / -hit.force_n[1] == pytest.approx(0.105, abs=0.015)


def test_an_arm_that_is_not_engaged_stays_put():
    measured = drive(SimSettings(setup=IN_THE_AIR).open(), PUSH._replace(engage=False), 200)
    assert measured[-1].position_m == pytest.approx(measured[0].position_m, abs=2e-5)


def test_outputs_come_back_as_inputs_after_a_delay():
    inputs = [each.inputs for each in drive(SimSettings().open(), Command(outputs=5), 60)]
    assert inputs[45] == 0
    assert inputs[-1] == 5


def test_a_real_time_factor_slows_it_down():
    robot = SimSettings().open()
    robot.reset(SceneSetup(), real_time_factor=0.5)
    start_s = time.monotonic()
    drive(robot, Command(), 50)
    assert time.monotonic() - start_s > 0.14


@pytest.mark.parametrize("scene", ["peg", "valley"])
def test_the_teacher_does_the_job_that_was_not_done_before(scene):
    robot = SimSettings().open()
    for setup in lesson(scene).teach_from:
        robot.reset(setup)
        assert not robot.truth().success
        demonstration = robot.teach(setup)
        assert robot.truth().success
        assert np.diff(demonstration.time_s) == pytest.approx(0.01)


def test_a_seed_decides_the_demonstration():
    robot, setup = SimSettings().open(), lesson("peg").teach_from[0]
    first, other, again = (robot.teach(replace(setup, seed=seed)).samples for seed in (1, 2, 1))
    assert np.array_equal(first, again)
    assert not np.allclose(first[100], other[100])


def test_a_blocked_hole_stops_the_peg_short():
    robot = SimSettings().open()
    robot.teach(SceneSetup(blockage_m=0.01))
    assert not robot.truth().success
    assert robot.truth().distance_m == pytest.approx(0.01, abs=1e-4)


def test_a_peg_on_the_table_beside_the_hole_is_not_seated():
    robot = SimSettings(setup=SceneSetup(offset_m=(0.1, 0.0, 0.0))).open()
    drive(robot, PUSH, 300)
    assert robot.truth().measures["depth_m"] > 0.06
    assert not robot.truth().success


def test_a_peg_under_the_table_is_not_seated():
    setup = SceneSetup(offset_m=(0.0, 0.0, -0.2), depth_m=0.025)
    assert not SimSettings(setup=setup).open().truth().success


@pytest.mark.parametrize("clearance_m", [0.0001, 0.0005])
def test_the_hole_has_the_clearance_asked_for(clearance_m):
    tool = FloatingTool(make_scene(SceneSetup(clearance_m=clearance_m)))
    start = tool.motion()
    touching = [
        tool.place(start._replace(position_m=(share * clearance_m, 0.0, 0.08)))
        for share in (0.95, 1.05)
    ]
    assert touching == [False, True]


@pytest.mark.parametrize(("friction", "slides"), [(0.8, True), (1.3, False)])
def test_friction_decides_whether_the_tool_slides_down_a_plate(friction, slides):
    setup = SceneSetup(scene="valley", offset_m=(0.0, 0.06, 0.0), friction=friction)
    robot = SimSettings().open()
    assert (np.ptp(robot.teach(setup).position_m[:, 1]) > 0.03) == slides


def test_a_start_inside_a_fixture_is_lifted_clear():
    robot = SimSettings(setup=SceneSetup(offset_m=(0.02, 0.0, -0.03), tilt_rad=tilted(35))).open()
    drive(robot, Command(), 20)
    assert robot.truth().peak_force_n < 0.01


@pytest.mark.parametrize(
    ("given", "field"),
    [
        ({"scene": "pge"}, "scene"),
        ({"scene": "valley", "depth_m": 0.05}, "depth_m"),
        ({"depth_m": 0.03, "blockage_m": 0.04}, "blockage_m"),
        ({"tilt_rad": (20.0, 0.0, 0.0)}, "tilt_rad"),
        ({"offset_m": (5.0, 0.0, 0.0)}, "offset_m"),
        ({"friction": float("nan")}, "friction"),
    ],
)
def test_a_bad_setup_names_its_field_and_changes_nothing(given, field):
    robot = SimSettings().open()
    robot.teach(SceneSetup())
    with pytest.raises(InvalidInputError) as caught:
        robot.reset(SceneSetup(**given))
    assert caught.value.field == field
    assert robot.truth().success


@pytest.mark.parametrize("scene", SCENES)
def test_lessons_and_truths_round_trip(scene):
    given = lesson(scene)
    assert given.try_from not in given.teach_from
    assert from_message(to_message(given, simulation_pb2.Lesson), Lesson) == given
    truth = SimSettings(setup=given.try_from).open().truth()
    assert from_message(to_message(truth, simulation_pb2.GroundTruth), GroundTruth) == truth


def test_it_needs_no_opengl_and_loads_mujoco_only_when_opened():
    script = (
        "import sys; from robot_io.sim.robot import SimSettings; settings = SimSettings();"
        "assert 'mujoco' not in sys.modules; settings.open().read();"
        "assert not {'glfw', 'OpenGL', 'jax', 'grpc'} & set(sys.modules)"
    )
    environment = {name: value for name, value in os.environ.items() if name != "MUJOCO_GL"}
    subprocess.run([sys.executable, "-c", script], check=True, env=environment)


def test_physics_that_blow_up_are_logged_and_leave_no_file(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    drive(SimSettings().open(), Command(force_n=(1e14, 0.0, 0.0), engage=True), 5)
    assert "unstable" in caplog.text
    assert not list(tmp_path.iterdir())
