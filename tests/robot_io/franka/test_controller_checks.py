"""The driver against franka-sim's server, which enforces what the real controller does."""

import math
import time
from dataclasses import replace

import psutil
import pytest

from benchmarks.loop.bench import IN_THE_GROOVE, SLIDE
from robot_io.emulation import EmulatedFault, FaultKind, ToolPush
from robot_io.franka.arm import ARM
from robot_io.rig import Rig
from robot_io.sim.values import SceneSetup
from skills.conditions import Condition
from skills.control.signals import Command
from skills.primitive import Channel
from skills.program import Outcome, Verdict

BRIEFLY = replace(SLIDE, goal=Condition(elapsed_s=0.5))
IN_THE_AIR = SceneSetup(scene="valley", offset_m=(0.0, 0.0, 0.05))


@pytest.fixture(scope="module")
def rig(require):
    require("pylibfranka", "franky_sim", "franka_sim")
    with pytest.MonkeyPatch.context() as patch:
        strict = replace(ARM, emulator="tests.robot_io.franka.strict:StrictFr3")
        patch.setattr("robot_io.emulation.find_arm", lambda _: strict)
        with Rig("franka") as rig:
            yield rig


def slide(rig):
    rig.reset(IN_THE_GROOVE)
    rig.start(SLIDE)
    rig.wait(0.4)


def stopped_by_reflex(rig, error):
    """It names the error, keeps the arm still until the fault is cleared, and then runs again."""
    result = rig.finish()
    assert result.outcome is Outcome.FAULT
    assert error in result.reason
    rig.wait(0.4)
    state = rig.state()
    assert state.pendant
    assert not state.commanding
    assert state.speed_m_per_s < 0.005
    rig.make_ready()
    assert not rig.state().pendant
    assert rig.run(IN_THE_GROOVE, BRIEFLY)[0].outcome is Outcome.GOAL_REACHED


def test_it_listens_on_loopback_only(rig):
    sockets = psutil.Process(rig.emulator.process.pid).net_connections()
    assert sockets
    assert all(own.laddr.ip.startswith("127.") for own in sockets)


def test_a_hard_landing_and_a_sudden_stop_break_none_of_its_rules(rig):
    fast = replace(BRIEFLY, speed_m_per_s=0.25, force_cap_n=60.0, goal=Condition(elapsed_s=1.0))
    result, _ = rig.run(SceneSetup(scene="valley"), fast)
    assert result.outcome is not Outcome.FAULT
    assert rig.truth().peak_force_n > 40.0
    assert rig.robot.status().counters["torque_rate_limited_cycles"] > 0
    slide(rig)
    rig.controller.stop(Verdict(Outcome.CANCELLED, "stopped"))
    assert rig.finish().outcome is Outcome.CANCELLED
    state = rig.state()
    assert state.commanding
    assert not state.pendant


def jolt(rig):
    rig.robot.read()
    rig.robot.write(Command((0.0, 0.0, -60.0), engage=True))


def test_a_step_in_the_wrench_passes_only_because_of_the_rate_limit(rig, monkeypatch):
    slide(rig)
    jolt(rig)
    rig.wait(0.1)
    assert not rig.controller.fault
    with monkeypatch.context() as patch:
        patch.setattr(rig.robot._torques, "_step_nm", 3.0)
        jolt(rig)
    stopped_by_reflex(rig, "controller_torque_discontinuity")


def test_a_stalled_loop_is_stopped_by_the_controller(rig):
    slide(rig)
    rig.meanwhile(rig.emulator.call, "hurry", True)
    deadline_s = time.monotonic() + 10.0
    while rig.emulator.call("commanding") and time.monotonic() < deadline_s:
        time.sleep(0.02)
    rig.emulator.call("hurry", False)
    stopped_by_reflex(rig, "communication_constraints_violation")


def test_a_joint_is_stopped_before_its_limit_without_a_reflex(rig):
    twist = replace(
        BRIEFLY,
        translation=Channel(),
        rotation=Channel(direction=(0.0, 0.0, 1.0)),
        speed_rad_per_s=1.5,
        torque_cap_nm=5.0,
        goal=Condition(elapsed_s=10.0),
    )
    result, _ = rig.run(IN_THE_AIR, twist)
    assert result.outcome is Outcome.LIMIT_EXCEEDED
    assert "joint 7" in result.reason
    state = rig.state()
    assert 2.7 < abs(state.joints_rad[6]) < 3.0
    assert not state.pendant


def test_an_arm_that_is_flung_is_stopped_by_the_controller(rig):
    slide(rig)
    rig.meanwhile(rig.emulator.push, ToolPush(force_in_base_n=(200.0, 0.0, 0.0), duration_s=0.6))
    rig.finish()
    rig.until(lambda: rig.controller.fault, "the reflex")
    assert "velocity_violation" in rig.controller.fault
    rig.wait(0.8)
    assert rig.state().speed_m_per_s < 0.005


def test_a_failing_sensor_ends_in_a_hold_that_it_accepts(rig):
    slide(rig)
    rig.meanwhile(rig.emulator.inject, EmulatedFault(kind=FaultKind.UNPLUG_SENSOR))
    assert rig.finish().outcome is Outcome.FAULT
    before = rig.state()
    rig.wait(0.2)
    after = rig.state()
    rig.meanwhile(rig.emulator.mend)
    assert after.commanding
    assert math.dist(before.pose.position_m, after.pose.position_m) < 0.0005


def test_closing_hands_the_arm_back_without_a_reflex(rig):
    slide(rig)
    rig.controller.stop(Verdict(Outcome.CANCELLED, "closing"))
    rig.finish()
    rig.controller.release()
    rig.wait(0.05)
    state = rig.state()
    assert (state.commanding, state.pendant, rig.controller.fault) == (False, "", "")
