"""Stop conditions against scripted measurements."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from skills.conditions import (
    Condition,
    ForceCondition,
    RotationCondition,
    StillCondition,
    TorqueCondition,
    TravelCondition,
)
from skills.control.estimate import ToolEstimate
from skills.control.monitor import Monitor, Progress, describe
from skills.control.signals import Measurement
from skills.errors import InvalidInputError
from skills.geometry import ZERO, matrix_from_rotation_vector
from skills.spatial import Frame, Wrench

X, Y, Z = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)


def at(position_m=ZERO, turn_rad=ZERO, force_n=ZERO, torque_nm=ZERO):
    return Measurement(0.1, position_m, matrix_from_rotation_vector(turn_rad), force_n, torque_nm)


def watch(condition, measurements, center_m=ZERO):
    now = ToolEstimate(at(), 0.0, Wrench())
    progress = Progress(center_m, now)
    monitor, answers = Monitor(condition, progress, Frame.TOOL), []
    for measurement in measurements:
        now.update(measurement)
        progress.update(now, 1.0)
        answers.append(monitor.holds())
    return answers, monitor


def first(condition, measurements, **options):
    answers, _ = watch(condition, measurements, **options)
    return answers.index(True) if True in answers else None


def force(hold_s=0.0, **given):
    return Condition(force=ForceCondition(**given), hold_s=hold_s)


def test_a_size_ignores_the_sign_and_an_axis_does_not():
    pushed = [at(force_n=(0.0, 0.0, -6.0))]
    assert first(force(min_n=5.0), pushed) == 0
    assert first(force(min_n=5.0, axis=Z), pushed) is None
    assert first(force(max_n=-5.0, axis=(0.0, 0.0, 3.0)), pushed) == 0


def test_an_axis_may_name_its_own_frame():
    turned = [at(turn_rad=(0.0, 0.0, math.pi / 2), force_n=(6.0, 0.0, 0.0))]
    assert first(force(min_n=5.0, axis=Y), turned) is None
    assert first(force(min_n=5.0, axis=Y, frame=Frame.BASE), turned) == 0


def test_torque_and_travel_are_taken_at_the_centre_of_compliance():
    tip_m, torque = (0.0, 0.0, 0.1), Condition(torque=TorqueCondition(min_nm=0.5))
    touching_the_tip = [at(force_n=(10.0, 0.0, 0.0), torque_nm=(0.0, 1.0, 0.0))]
    assert first(torque, touching_the_tip) == 0
    assert first(torque, touching_the_tip, center_m=tip_m) is None
    travel, swing = Condition(travel=TravelCondition(min_m=0.009)), [at(turn_rad=(0.1, 0.0, 0.0))]
    assert first(travel, swing) is None
    assert first(travel, swing, center_m=tip_m) == 0


def test_turns_add_up_past_half_a_revolution():
    turning = [at(turn_rad=(0.0, 0.0, float(step))) for step in range(10)]
    assert first(Condition(rotation=RotationCondition(axis=Z, min_rad=7.5)), turning) == 8


def test_a_break_restarts_a_hold():
    loads = [at(force_n=(size, 0.0, 0.0)) for size in (6, 6, 0, 6, 6, 6)]
    assert first(force(min_n=5.0, hold_s=0.2), loads) == 5


def test_stillness_along_an_axis_ignores_motion_across_it():
    swaying = [at(position_m=(0.01 * (step % 2), 0.0, 0.0)) for step in range(9)]
    assert first(Condition(still=StillCondition(within_m=0.001)), swaying) is None
    assert first(Condition(still=StillCondition(within_m=0.001, axis=Z)), swaying) == 2


def test_a_timer_runs_while_an_earlier_part_is_false():
    both = Condition(all_of=(Condition(elapsed_s=0.5), force(min_n=5.0, hold_s=0.3)))
    assert first(both, [at(force_n=(6.0, 0.0, 0.0))] * 9) == 4


def test_the_reason_names_only_the_part_that_fired():
    either = Condition(any_of=(Condition(elapsed_s=9.0), force(min_n=5.0)))
    _, monitor = watch(either, [at(force_n=(6.0, 0.0, 0.0))])
    assert monitor.fired() == "force at least 5 N"
    assert describe(either) == "9 s elapsed or force at least 5 N"


def trees(depth):
    leaves = st.integers(1, 9).map(lambda size: force(min_n=float(size)))
    if depth == 0:
        return leaves
    return leaves | st.builds(
        lambda kind, parts: Condition(**{kind: tuple(parts)}),
        st.sampled_from(["all_of", "any_of", "none_of"]),
        st.lists(trees(depth - 1), min_size=1, max_size=2),
    )


def truth(condition, size_n):
    if condition.force:
        return size_n >= condition.force.min_n
    parts = [truth(part, size_n) for part in condition.children]
    return all(parts) if condition.all_of else any(parts) != bool(condition.none_of)


@given(condition=trees(3))
def test_combinations_follow_logic(condition):
    answers, _ = watch(condition, [at(force_n=(float(size), 0.0, 0.0)) for size in range(10)])
    assert answers == [truth(condition, size) for size in range(10)]


@pytest.mark.parametrize(("elapsed_s", "cycle"), [(0.1, 0), (0.7, 6)])
def test_time(elapsed_s, cycle):
    assert first(Condition(elapsed_s=elapsed_s), [at()] * 9) == cycle


def test_being_lifted_and_coming_back_is_no_progress():
    bobbing = [at(position_m=(0.0, 0.0, -0.01 * (step % 2))) for step in range(9)]
    creeping = [at(position_m=(0.0, 0.0, 0.0006 * step)) for step in range(9)]
    still = Condition(still=StillCondition(within_m=0.001, axis=Z))
    stalled = Condition(still=StillCondition(within_m=0.001, axis=Z, forward_only=True))
    assert first(still, bobbing) is None
    assert first(stalled, bobbing) == 2
    assert first(stalled, creeping) is None


def test_across_an_axis_only_sideways_travel_and_tilt_count():
    sideways = Condition(travel=TravelCondition(min_m=0.0049, axis=Z, across=True))
    path = [at((0.0, 0.0, 0.05)), at((-0.003, 0.0, 0.06)), at((-0.003, 0.004, 0.06))]
    assert first(sideways, path) == 2
    assert describe(sideways) == "travel across (0, 0, 1) at least 0.0049 m"
    tilt = Condition(rotation=RotationCondition(min_rad=0.1, axis=Z, across=True))
    assert first(tilt, [at(turn_rad=(0.0, 0.0, 1.0))]) is None
    assert first(tilt, [at(turn_rad=(0.0, -0.11, 0.0))]) == 0


@pytest.mark.parametrize("given", [{"min_m": 0.01}, {"max_m": -0.01, "axis": Z}])
def test_across_needs_an_axis_and_a_size(given):
    with pytest.raises(InvalidInputError, match=r"axis"):
        TravelCondition(across=True, **given)
