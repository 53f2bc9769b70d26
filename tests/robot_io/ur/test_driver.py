"""The driver, through the real ur-rtde, against the emulator."""

import os
import re
import signal
import time
from pathlib import Path

import pytest

from robot_io import conformance
from robot_io.emulation import FaultKind, ToolPush
from robot_io.rig import Rig
from robot_io.settings_file import parse_settings
from robot_io.sim.values import SceneSetup
from robot_io.ur.settings import UrSettings
from service.config import Config
from skills.errors import InvalidInputError
from skills.geometry import norm, sub
from skills.program import Outcome
from skills.spatial import Pose
from skills.tasks import Float, Move, SetSignal, Wait

pytest.importorskip("rtde_control")

FREE = SceneSetup(offset_m=(0.0, 0.0, 0.1))


@pytest.fixture(scope="module")
def rig():
    with Rig("ur") as rig:
        yield rig


@pytest.mark.parametrize(
    "check", [conformance.the_wrench_is_the_load_on_the_tool, conformance.contact_is_steady]
)
def test_it_conforms(rig, check):
    check(rig)


def test_after_a_protective_stop_no_script_is_left_to_resume(rig):
    reaction = conformance.react(rig, FaultKind.PROTECTIVE_STOP)
    assert ("protective stop" in reaction.fault, reaction.holder) == (True, "the controller")
    assert rig.robot.status().counters["ur_runtime_state"] == 1


def test_the_watchdog_stops_a_moving_arm_when_the_library_is_killed(rig):
    rig.reset(FREE)
    here = rig.state().pose
    rig.start(
        Move(to=Pose(sub(here.position_m, (0.1, 0, 0)), here.orientation), speed_m_per_s=0.05)
    )
    rig.until(lambda: rig.state().speed_m_per_s > 0.03, "speed")
    before = rig.state()
    os.kill(rig.robot._script._process.pid, signal.SIGKILL)
    while rig.emulator.state().time_s < before.time_s + 0.4:
        time.sleep(0.05)
    after = rig.emulator.state()
    assert (after.pendant, after.speed_m_per_s < 0.002) == (
        "the watchdog stopped the program",
        True,
    )
    assert norm(sub(after.pose.position_m, before.pose.position_m)) < 0.005
    assert rig.finish().outcome is Outcome.FAULT


def test_floating_is_freedrive_and_a_hold_follows_it(rig):
    rig.reset(FREE)
    rig.start(Float(), 0.6)
    start_m = rig.state().pose.position_m
    rig.until(lambda: rig.controller.commanding, "the arm")
    rig.meanwhile(rig.emulator.push, ToolPush(force_in_base_n=(6.0, 0.0, 0.0), duration_s=0.5))
    rig.finish()
    after = rig.state()
    assert after.pose.position_m[0] - start_m[0] > 0.015  # the admittance would give under 5 mm
    assert (after.commanding, rig.controller.fault) == (True, "")


def test_a_load_that_does_not_ease_stops_the_arm(rig):
    weight = ToolPush(force_in_base_n=(0.0, 0.0, -19.62), duration_s=60.0)

    rig.reset(FREE)
    start_m = rig.state().pose.position_m
    rig.meanwhile(rig.emulator.push, weight)
    rig.wait(0.25)
    rig.start(Wait(duration_s=2.0))
    assert "did not ease" in rig.finish().reason
    assert start_m[2] - rig.state().pose.position_m[2] < 0.005


def test_signals_of_both_banks_are_confirmed(rig):
    rig.reset(FREE)
    for index in (2, 9):
        rig.start(SetSignal(index=index, value=True))
        assert rig.finish().outcome is Outcome.GOAL_REACHED
    assert rig.controller.now.inputs == 1 << 2 | 1 << 9


def test_another_tcp_is_refused_with_the_values_to_set():
    with Rig("ur", sensor={}) as rig:
        rig.start(Wait(duration_s=1.0))
        assert "position_in_tool_m = [0.0, 0.0, -0.03]" in rig.finish().reason


def test_no_address_is_assumed():
    robot = UrSettings().open()
    assert robot.read() == ("ur.address is not set", False)
    robot.close()
    text = (Path(__file__).parents[3] / "examples" / "cell-ur.toml").read_text()
    with pytest.raises(InvalidInputError, match=r"ur\.address"):
        parse_settings(text, Config, "cell.toml")
    config = parse_settings(re.sub("<[^>]*>", "127.0.0.1", text), Config, "cell.toml")
    assert (config.missing_limits, config.cell().limits.max_force_n) == ([], 50.0)
