"""The product's loop and driver against the emulated arm, in lock-step."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.loop.bench import IN_THE_GROOVE, SLIDE
from robot_io.control.loop import ControlLoop
from robot_io.emulator.fault_kinds import FaultKind
from robot_io.emulator.values import EmulatedFault, EmulatorSettings, ToolPush
from robot_io.fri.kinematics import lwr_margins
from robot_io.sim.scenes import lesson
from robot_io.sim.values import SceneSetup
from sequencer.chaining import chain
from sequencer.program import plan
from skills.cell import CellLimits
from skills.conditions import Condition, ForceCondition
from skills.errors import NotReadyError
from skills.geometry import norm, rotate
from skills.learning.segmentation import learn_sequence
from skills.primitive import Channel
from skills.program import Outcome
from skills.spatial import Frame
from skills.tasks import AwaitSignal, Move, SetSignal, Wait

IN_THE_AIR = SceneSetup(offset_m=(0.0, 0.0, 0.15))
PRESS = replace(SLIDE, translation=Channel(direction=(0.0, 0.0, -1.0)), speed_m_per_s=0.06)
SLOW = EmulatorSettings(setup=IN_THE_GROOVE, cycle_s=0.004)


def watch(bench, duration_s):
    """The true position and contact force in each cycle."""
    rows = []
    for _ in range(round(duration_s / bench.cell.cycle_s)):
        bench.cycle()
        rows.append((*bench.emulator.arm.position_m, bench.emulator.contact_n))
    return np.array(rows)[:, :3], np.array(rows)[:, 3]


def press(bench):
    bench.start(PRESS)
    while bench.emulator.contact_n < 15.0:
        assert bench.loop.controller.run is not None
        bench.cycle()


@pytest.mark.parametrize(
    ("cycle_s", "frame"),
    [(0.001, Frame.BASE), (0.002, Frame.TOOL), (0.01, Frame.TOOL), (0.01, Frame.BASE)],
)
def test_contact_is_stable_and_recovers_from_a_knock(make_bench, cycle_s, frame):
    bench = make_bench(replace(SLOW, cycle_s=cycle_s, wrench_frame=frame))
    press(bench)
    bench.emulator.push(ToolPush(force_in_base_n=(25.0, 0.0, 0.0), duration_s=0.4))
    bench.wait(1.4)
    positions_m, forces_n = watch(bench, 0.5)
    assert forces_n.mean() == pytest.approx(PRESS.force_cap_n, abs=2.0)
    assert forces_n.std() < 0.5
    assert np.ptp(positions_m, axis=0).max() < 2e-4


@pytest.mark.parametrize(
    ("with_sensor", "frame", "sign"),
    [(True, Frame.TOOL, 1), (False, Frame.TOOL, -1), (False, Frame.BASE, 1)],
)
def test_the_load_is_right_at_any_tilt(make_bench, with_sensor, frame, sign):
    settings = replace(SLOW, wrench_frame=frame, estimate_sign=sign)
    bench = make_bench(settings, with_sensor=with_sensor)
    push_n, center_m = (6.0, -4.0, 3.0), (0.01, -0.005, 0.04)
    for tilt_rad in ((0.5, 0.0, 0.0), (-0.3, 0.6, 0.5)):
        bench.reset(replace(IN_THE_AIR, tilt_rad=tilt_rad))
        bench.emulator.push(ToolPush(force_in_base_n=push_n, duration_s=2.0))
        bench.wait(0.7)
        now = bench.loop.controller.now
        assert math.dist(rotate(now.base_from_tool, now.force_n), push_n) < (
            0.4 if with_sensor else 2
        )
        lever_nm = np.cross(center_m, now.force_n)
        assert math.dist(now.torque_nm, lever_nm) < (0.02 if with_sensor else 0.15)


def test_a_crossed_threshold_changes_the_very_next_command(make_bench):
    bench = make_bench(SLOW)
    commands, write = [], bench.robot.write
    bench.robot.write = lambda command: (commands.append(command), write(command))
    bench.start(replace(PRESS, goal=Condition(force=ForceCondition(min_n=12.0))))
    while norm(bench.loop.controller.now.force_n) < 12.0:
        bench.cycle()
    assert [command.holding for command in commands[-2:]] == [False, True]
    assert bench.finish().outcome is Outcome.GOAL_REACHED


@pytest.mark.parametrize(("cycle_s", "error"), [(0.002, 0.1), (0.01, -0.1), (0.01, 0.5)])
def test_a_hold_does_not_drift_with_a_wrong_payload(make_bench, cycle_s, error):
    bench = make_bench(EmulatorSettings(setup=IN_THE_AIR, cycle_s=cycle_s, payload_error=error))
    bench.emulator.arm.model.dof_frictionloss[:] = 0.0  # or friction would do the holding
    assert bench.run(Wait(duration_s=1.0)).outcome is Outcome.GOAL_REACHED
    bench.wait(1.5)
    positions_m, _ = watch(bench, 1.5)
    assert bench.emulator.controller.commanding
    assert np.ptp(positions_m, axis=0).max() < 5e-5


@pytest.mark.parametrize(
    ("way_m", "words"),
    [((0.0, 0.35, 0.0), "stretched elbow"), ((0.0, -0.2, 0.0), "limit of joint A3")],
)
def test_nearing_a_limit_aborts_and_the_arm_can_be_moved_back(make_bench, way_m, words):
    bench = make_bench(EmulatorSettings(setup=IN_THE_AIR, cycle_s=0.01))
    move = Move(
        by_m=way_m, frame=Frame.BASE, speed_m_per_s=0.08, tolerance_m=0.003, tolerance_rad=0.05
    )
    for _ in range(2):  # a second try gets no further to speak of
        result = bench.run(move)
        assert (result.outcome, words in result.reason) == (Outcome.LIMIT_EXCEEDED, True), (
            result.reason
        )
        assert bench.emulator.controller.commanding
    assert lwr_margins(bench.settings).nearest(tuple(bench.emulator.arm.joints_rad))[0] > -0.16
    back = replace(move, by_m=(0.0, -math.copysign(0.04, way_m[1]), 0.0))
    assert bench.run(back).outcome is Outcome.GOAL_REACHED


def test_a_fast_joint_aborts_before_the_controller_falls_back(make_bench):
    bench = make_bench(replace(SLOW, setup=IN_THE_AIR), limits=CellLimits(max_speed_rad_per_s=9.0))
    result = bench.run(Move(by_rad=(0.0, 0.0, 2.5), speed_rad_per_s=6.0, guard_torque_nm=6.0))
    assert (result.outcome, "top speed" in result.reason) == (Outcome.LIMIT_EXCEEDED, True)
    assert bench.emulator.controller.commanding


def test_every_posture_that_loses_a_direction_is_inside_a_margin(make_bench):
    bench = make_bench(SLOW, joint_margin_rad=0.02)
    arm, margins = bench.emulator.arm, lwr_margins(bench.settings)
    random, singular = np.random.default_rng(1), 0
    for _ in range(3000):
        joints = random.uniform(-1.9, 1.9, 7)
        arm.joints_rad[:] = np.where(
            random.random(7) < 0.4, np.round(joints / (np.pi / 2)) * np.pi / 2, joints
        )
        arm.look()
        if np.linalg.svd(arm.jacobian, compute_uv=False)[-1] < 0.01:
            singular += 1
            assert margins.nearest(tuple(arm.joints_rad))[0] < 0.0
    assert singular > 300


@pytest.mark.parametrize(
    ("kind", "words", "we_hold"),
    [
        (FaultKind.DROP_MEASUREMENTS, "left command mode", False),
        (FaultKind.DROP_ANSWERS, "left command mode", False),
        (FaultKind.DELAY, "left command mode", False),
        (FaultKind.TRUNCATE, "left command mode", False),
        (FaultKind.CORRUPT, "not finite", False),
        (FaultKind.CUT_POWER, "drives are off", False),
        (FaultKind.SATURATE_SENSOR, "saturated", True),
        (FaultKind.FREEZE_SENSOR, "frozen", True),
        (FaultKind.UNPLUG_SENSOR, "silent", True),
    ],
)
def test_a_fault_in_contact_latches_and_nothing_moves_afterwards(make_bench, kind, words, we_hold):
    bench = make_bench(SLOW)
    press(bench)
    bench.emulator.inject(EmulatedFault(kind=kind, duration_s=0.2))
    result = bench.finish()
    assert (result.outcome, words in result.reason) == (Outcome.FAULT, True), result.reason
    bench.wait(0.3)
    positions_m, forces_n = watch(bench, 0.6)
    assert np.ptp(positions_m, axis=0).max() < 2e-4
    assert forces_n.max() < 3.0
    assert bench.emulator.controller.commanding is we_hold
    with pytest.raises(NotReadyError, match="ClearFault"):
        bench.start(PRESS)
    bench.wait_for_scale()
    bench.loop.controller.clear_fault()
    assert bench.run(Wait(duration_s=0.01)).outcome is Outcome.GOAL_REACHED


@pytest.mark.parametrize(
    ("kind", "every"),
    [
        (FaultKind.DUPLICATE, 1),
        (FaultKind.DROP_MEASUREMENTS, 20),
        (FaultKind.DROP_ANSWERS, 20),
        (FaultKind.DELAY, 20),
    ],
)
def test_duplicates_and_isolated_losses_are_ridden_out(make_bench, kind, every):
    bench = make_bench(SLOW)
    press(bench)
    bench.emulator.inject(EmulatedFault(kind=kind, every=every))
    bench.wait(0.6)
    assert not bench.loop.controller.fault
    assert bench.emulator.contact_n == pytest.approx(PRESS.force_cap_n, abs=2.0)
    counters = bench.robot.status().counters
    assert counters["dropped_out_of_order"] or counters["fri_missed_answers"]


def test_a_fast_sensor_on_a_slow_cycle_grows_no_older(make_bench):
    bench = make_bench(replace(SLOW, cycle_s=0.01, sensor_hz=7000))
    press(bench)
    counters = bench.robot.status().counters
    assert (counters["sensor_age_s"], counters["sensor_lost"]) == (0, 0)
    assert norm(bench.loop.controller.now.force_n) == pytest.approx(bench.emulator.contact_n, abs=2)


def test_signals_pass_through_the_krl_flags_and_outlast_a_restart(make_bench):
    bench = make_bench(SLOW)
    bench.run(SetSignal(index=9))
    assert bench.run(AwaitSignal(index=9), 1.0).outcome is Outcome.GOAL_REACHED
    bench.reset(IN_THE_GROOVE)
    bench.loop = ControlLoop(bench.robot, bench.cell)
    bench.wait(0.02)
    bench.run(Wait(duration_s=0.2))
    assert bench.loop.controller.now.inputs == 1 << 9


@pytest.mark.parametrize("value", [True, False])
def test_a_signal_succeeds_only_once_the_krl_program_has_set_it(make_bench, value):
    bench = make_bench(replace(SLOW, signals=2))
    bench.run(SetSignal(index=1, value=not value))
    bench.start(SetSignal(index=1, value=value))
    while bench.loop.controller.run.result is None:
        bench.cycle()
    assert bench.emulator.controller.outputs == value << 1
    assert bench.finish().outcome is Outcome.GOAL_REACHED
    result = bench.run(SetSignal(index=2, value=value))
    assert (result.outcome, "confirm output 2" in result.reason) == (Outcome.TIMED_OUT, True)


def test_a_pin_taught_without_a_sensor_is_seated(make_bench):
    bench = make_bench(EmulatorSettings(cycle_s=0.002), with_sensor=False)
    setups = lesson("pin-plain").teach_from
    taught = [bench.teach(replace(setup, seed=seed)) for seed, setup in enumerate(setups)]
    (step,) = learn_sequence(taught, limits=bench.cell.limits).steps
    bench.reset(replace(setups[0], seed=50))
    bench.start_program(plan(chain([step.primitive]), bench.cell))
    assert bench.finish().outcome is Outcome.GOAL_REACHED
    assert bench.emulator.state().truth.success
