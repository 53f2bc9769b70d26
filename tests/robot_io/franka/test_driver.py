"""The driver, through pylibfranka, against franky-sim's server."""

import math
import os
from contextlib import closing
from dataclasses import replace

import psutil
import pytest

from benchmarks.loop.bench import IN_THE_GROOVE, SLIDE
from robot_io.emulation import EmulatedFault, FaultKind, ToolPush
from robot_io.franka.settings import FrankaSettings
from robot_io.rig import Rig
from robot_io.sim.values import SceneSetup
from skills.conditions import Condition, ForceCondition
from skills.errors import NotReadyError
from skills.geometry import rotate
from skills.primitive import Channel, Primitive
from skills.program import Outcome
from skills.spatial import Frame
from skills.tasks import AwaitSignal, SetSignal, Wait

IN_THE_AIR = SceneSetup(scene="valley", offset_m=(0.0, 0.0, 0.05))
PRESS = Primitive(
    frame=Frame.BASE,
    translation=Channel(direction=(0.0, 0.0, -1.0)),
    speed_m_per_s=0.04,
    force_cap_n=25.0,
    goal=Condition(force=ForceCondition(axis=(0.0, 0.0, 1.0), min_n=15.0), hold_s=0.1),
    timeout_s=3.0,
)


def slide(rig):
    rig.reset(IN_THE_GROOVE)
    rig.start(SLIDE)
    rig.wait(0.4)


def inject(rig, kind, **how):
    rig.meanwhile(rig.emulator.inject, EmulatedFault(kind=kind, **how))


def at_rest(rig):
    """The state of an arm that has stopped, and stays."""
    rig.wait(0.1)
    before = rig.state()
    rig.wait(0.1)
    after = rig.state()
    assert math.dist(before.pose.position_m, after.pose.position_m) < 0.0005
    return after


def clear_fault(rig):
    rig.robot.recover()
    rig.loop.cycle()
    rig.controller.clear_fault()


def do(rig, task, timeout_s=5.0):
    rig.start(task, timeout_s)
    return rig.finish()


@pytest.fixture(scope="module")
def bare(require):
    """With no wrist sensor, and with a Franka Hand."""
    require("pylibfranka", "franky_sim")
    hand = {"signal": 2, "part_width_m": 0.06, "speed_m_per_s": 0.1}
    with Rig("franka", sensor=None, hand=hand) as rig:
        yield rig


def test_without_an_address_nothing_is_contacted(require):
    require("pylibfranka")
    before = psutil.Process().net_connections()
    with closing(FrankaSettings().open()) as robot:
        assert not robot.read().fault
        assert "set franka.address" in robot.status().cannot_move
        assert psutil.Process().net_connections() == before


def test_the_simulator_listens_on_loopback_only(bare):
    sockets = psutil.Process(bare.emulator.process.pid).net_connections()
    assert {1337, 1338} <= {own.laddr.port for own in sockets}
    assert all(own.laddr.ip.startswith("127.") for own in sockets)


def test_the_library_does_not_keep_the_priority_that_it_takes(rig):
    assert os.sched_getscheduler(0) == os.SCHED_OTHER


def test_the_estimate_is_the_load_on_the_tool_and_ends_a_press(bare):
    result, _ = bare.run(IN_THE_GROOVE, PRESS)
    assert result.outcome is Outcome.GOAL_REACHED
    assert 15.0 < bare.truth().peak_force_n < 35.0
    bare.reset(IN_THE_AIR)
    bare.meanwhile(bare.emulator.push, ToolPush(force_in_base_n=(10.0, 0.0, 0.0)))
    bare.wait(0.4)
    now = bare.controller.now
    assert rotate(now.base_from_tool, now.force_n) == pytest.approx((10.0, 0.0, 0.0), abs=1.5)


def test_without_a_sensor_the_hand_is_in_the_wrench(bare):
    assert bare.robot.status().hand_in_wrench


def test_an_estimate_of_zero_is_a_fault_and_not_no_load(bare):
    slide(bare)
    bare.meanwhile(bare.emulator.call, "blind")
    result = bare.finish()
    assert result.outcome is Outcome.FAULT
    assert "singularity" in result.reason
    assert at_rest(bare).commanding
    with pytest.raises(NotReadyError, match="singularity"):
        clear_fault(bare)
    bare.meanwhile(bare.emulator.mend)


def test_with_a_sensor_a_blind_arm_runs_on_but_may_not_float(rig):
    rig.reset(IN_THE_GROOVE)
    rig.meanwhile(rig.emulator.call, "blind")
    assert do(rig, PRESS).outcome is Outcome.GOAL_REACHED
    assert "singularity" in rig.robot.status().cannot_teach


def test_a_run_ends_before_the_arm_is_stretched(rig):
    outward = Primitive(
        frame=Frame.BASE,
        translation=Channel(direction=(0.0, 0.8, 0.6)),
        speed_m_per_s=0.2,
        force_cap_n=60.0,
        goal=Condition(elapsed_s=5.0),
    )
    result, _ = rig.run(IN_THE_AIR, outward)
    assert result.outcome is Outcome.LIMIT_EXCEEDED
    assert "nearing" in result.reason
    assert at_rest(rig).commanding
    assert not rig.robot.status().cannot_move


def test_a_press_near_the_cells_limit_trips_no_collision_reflex(rig):
    hard = Condition(force=ForceCondition(axis=(0.0, 0.0, 1.0), min_n=80.0))
    result, _ = rig.run(
        IN_THE_GROOVE, replace(PRESS, speed_m_per_s=0.1, force_cap_n=90.0, goal=hard)
    )
    assert result.outcome is Outcome.GOAL_REACHED
    assert rig.meanwhile(rig.emulator.call, "thresholds") == [120.0] * 3 + [20.0] * 3


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        (FaultKind.PROTECTIVE_STOP, "reflex (cartesian_reflex)"),
        (FaultKind.CUT_POWER, "stopped by its user"),
    ],
)
def test_a_stop_latches_until_its_cause_is_gone_and_the_fault_is_cleared(rig, kind, words):
    slide(rig)
    inject(rig, kind)
    result = rig.finish()
    assert result.outcome is Outcome.FAULT
    assert words in result.reason
    with pytest.raises(NotReadyError):
        clear_fault(rig)
    rig.meanwhile(rig.emulator.mend)
    assert not at_rest(rig).commanding
    assert words in rig.controller.fault
    clear_fault(rig)
    assert not at_rest(rig).commanding
    assert do(rig, PRESS).outcome is Outcome.GOAL_REACHED


@pytest.mark.parametrize("kind", [FaultKind.DROP_ANSWERS, FaultKind.DROP_MEASUREMENTS])
def test_a_few_lost_datagrams_are_ridden_out(rig, kind):
    slide(rig)
    missed = rig.state().missed_answers
    inject(rig, kind, every=5, duration_s=0.1)
    rig.wait(0.2)
    assert rig.controller.run.result is None
    assert rig.state().missed_answers >= missed + 15
    inject(rig, FaultKind.DROP_ANSWERS, duration_s=0.05)
    assert "communication_constraints_violation" in rig.finish().reason


def test_a_lost_link_is_a_fault_and_the_arm_stays_after_it_is_back(rig):
    slide(rig)
    inject(rig, FaultKind.DROP_MEASUREMENTS)
    assert "link to the arm is lost" in rig.finish().reason
    rig.emulator.mend()
    rig.until(lambda: rig.robot.status().connected, "the link")
    assert not at_rest(rig).commanding
    assert rig.controller.fault
    clear_fault(rig)
    assert do(rig, Wait(duration_s=0.01)).outcome is Outcome.GOAL_REACHED


@pytest.mark.parametrize(
    "kind", [FaultKind.UNPLUG_SENSOR, FaultKind.FREEZE_SENSOR, FaultKind.SATURATE_SENSOR]
)
def test_a_failing_sensor_ends_in_a_hold(rig, kind):
    slide(rig)
    inject(rig, kind)
    result = rig.finish()
    assert result.outcome is Outcome.FAULT
    assert "sensor" in result.reason
    assert at_rest(rig).commanding


def test_the_hand_grasps_and_opens_while_the_loop_goes_on(bare):
    bare.reset(IN_THE_AIR)
    assert do(bare, SetSignal(index=0, value=True)).outcome is Outcome.TIMED_OUT
    bare.meanwhile(bare.emulator.call, "offer_part", 0.06)
    for closed, width_m in ((True, 0.06), (False, 0.08), (True, 0.06)):
        assert do(bare, SetSignal(index=2, value=closed)).outcome is Outcome.GOAL_REACHED
        assert do(bare, AwaitSignal(index=2, value=closed), 60.0).outcome is Outcome.GOAL_REACHED
        assert bare.meanwhile(bare.emulator.call, "finger_width_m") == pytest.approx(width_m)

    # A process that starts afresh finds the part, and keeps it.
    bare.robot._hand._process.kill()
    bare.until(lambda: bare.controller.fault, "the fault")
    assert "Franka Hand" in bare.controller.fault
    bare.controller.outputs = 0
    bare.make_ready()
    bare.wait(0.3)
    assert bare.controller.outputs == bare.controller.now.inputs == 0b100
    assert bare.meanwhile(bare.emulator.call, "finger_width_m") == pytest.approx(0.06)


def test_a_grasp_of_the_wrong_thing_leaves_the_input_off(bare):
    do(bare, SetSignal(index=2, value=False))
    do(bare, AwaitSignal(index=2, value=False), 60.0)
    bare.meanwhile(bare.emulator.call, "offer_part", 0.07)
    do(bare, SetSignal(index=2, value=True))
    bare.until(lambda: bare.robot.status().counters["hand_width_m"] < 0.071, "the fingers")
    assert do(bare, AwaitSignal(index=2, value=True), 0.1).outcome is Outcome.TIMED_OUT
    assert not bare.controller.fault
