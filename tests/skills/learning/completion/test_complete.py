"""Speed, caps and endings from made-up demonstrations whose right answers are known."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from skills.cell import Cell, CellLimits
from skills.control.checks import check_action
from skills.demonstration import Demonstration
from skills.learning.completion.complete import complete_primitive
from skills.learning.features.windows import make_windows
from skills.learning.preparation import prepare
from skills.learning.settings import LearningSettings, SensorFeels
from skills.primitive import Channel, Primitive
from skills.program import Action

X, Y, Z = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
YIELDING = Channel(compliant_axes=(X, Y))
INSERT = Primitive(translation=Channel(direction=Z, compliant_axes=(X, Y)), rotation=YIELDING)


def stroke(travel_m=0.05, sliding_n=2.0, pressed_n=14.0, turn_rad=0.0, idle_s=0.0, heading=Z):
    """Two seconds of motion, one of pressing, and then the hand lets go."""
    time_s = np.arange(0.0, 3.0 + idle_s, 0.01)
    share = np.minimum(time_s / 2.0, 1.0)[:, None]
    load = np.select([time_s < 2.0, time_s < 3.0], [sliding_n, pressed_n])[:, None] * np.array(Z)
    turns = Rotation.from_rotvec(share * turn_rad * Z).as_quat()
    torque_nm = -0.1 * load * bool(turn_rad)
    return Demonstration.from_arrays(
        time_s, share * travel_m * np.array(heading), turns, -load, torque_nm
    )


def suggested(shape, *demonstrations, limits=None, **settings):
    settings = LearningSettings(center_in_tool_m=shape.center_in_tool_m, **settings)
    windows = [make_windows(each, settings) for each in demonstrations]
    prepared = prepare(demonstrations, settings)
    return complete_primitive(shape, windows, prepared, settings, limits or CellLimits())[0]


@pytest.mark.parametrize("idle_s", [0.0, 20.0])
def test_ending_at_a_stop_gives_load_stillness_and_a_travel_range(idle_s):
    primitive = suggested(INSERT, stroke(0.05, idle_s=idle_s), stroke(0.051, idle_s=idle_s))
    pressed, still, travel = primitive.goal.all_of
    assert primitive.speed_m_per_s == pytest.approx(0.025, rel=0.15)
    assert primitive.force_cap_n == pytest.approx(14.0, rel=0.02)
    assert pressed.force.min_n == pytest.approx(7.0, rel=0.02)
    assert pressed.force.axis == pytest.approx((0.0, 0.0, -1.0))
    assert (travel.travel.min_m, travel.travel.max_m) == pytest.approx((0.045, 0.061), abs=0.001)
    certain, rocked = still.any_of
    firm, brief, deep = certain.all_of
    assert (firm.force.min_n, brief.still.duration_s) == pytest.approx((11.2, 0.4), rel=0.02)
    assert deep.travel.min_m == pytest.approx(0.0505, abs=0.0003)
    assert 1.5 / primitive.rocking.frequency_hz < rocked.still.duration_s
    assert rocked.still.duration_s < primitive.jam.still.duration_s < primitive.timeout_s


@pytest.mark.parametrize("sliding_n", [0.0, 12.0])
def test_ending_at_no_stop_gives_a_distance_and_strength_to_keep_sliding(sliding_n):
    primitive = suggested(INSERT, stroke(sliding_n=sliding_n, pressed_n=sliding_n))
    assert primitive.goal.travel.min_m == pytest.approx(0.05, abs=0.001)
    assert primitive.force_cap_n >= max(1.49 * sliding_n, 8.0)
    assert (primitive.rocking is not None) == bool(sliding_n)


def test_a_screw_is_judged_by_its_turn_and_never_rocked():
    turning = Channel(direction=Z, compliant_axes=(X, Y))
    screw = Primitive(translation=Channel(direction=Z), rotation=turning, pitch_m_per_rad=0.003)
    primitive = suggested(screw, stroke(travel_m=0.006, turn_rad=2.0))
    pressed, _, turned = primitive.goal.all_of
    assert pressed.torque.min_nm == pytest.approx(0.7, rel=0.02)
    assert turned.rotation.min_rad == pytest.approx(1.8, rel=0.03)
    assert primitive.rocking is None


def test_where_the_starts_differed_no_travel_is_certain_enough_to_skip_the_rocking():
    _, still, _ = suggested(INSERT, stroke(0.05), stroke(0.056)).goal.all_of
    assert still.still.duration_s > 2.0


@pytest.mark.parametrize(("voted", "learned"), [(8, 0), (25, 25)])
def test_a_screw_lines_up_with_the_axle_that_it_turned_about_if_that_is_near(voted, learned):
    off = Channel(direction=tuple(leaning(voted)))
    screw = Primitive(translation=off, rotation=off, pitch_m_per_rad=0.003)
    primitive = suggested(screw, stroke(travel_m=0.006, turn_rad=2.0))
    assert primitive.rotation.direction == pytest.approx(leaning(learned), abs=0.002)
    assert primitive.translation.direction == pytest.approx(leaning(learned), abs=0.002)


def test_rocking_can_be_switched_off():
    assert suggested(INSERT, stroke(), no_rocking=True).rocking is None


def leaning(degrees):
    return np.array([math.sin(math.radians(degrees)), 0.0, math.cos(math.radians(degrees))])


@pytest.mark.parametrize(("guides", "push"), [((4, 4), 4), ((15, 15), 0), ((-3, 9), 0)])
def test_the_push_lines_up_only_with_a_guide_that_is_near_and_shared(guides, push):
    primitive = suggested(INSERT, *(stroke(heading=leaning(degrees)) for degrees in guides))
    assert primitive.translation.direction == pytest.approx(leaning(push), abs=0.002)


def test_with_the_hand_in_the_wrench_the_guide_may_be_further_off_and_less_sharp():
    shown = (stroke(heading=leaning(degrees)) for degrees in (14, 26))
    primitive = suggested(INSERT, *shown, sensor_feels=SensorFeels.HAND)
    assert primitive.translation.direction == pytest.approx(leaning(20), abs=0.01)


@given(
    travel_m=st.floats(0.004, 2.0),
    pressed_n=st.floats(0.0, 500.0),
    max_force_n=st.floats(2.0, 2000.0),
    max_torque_nm=st.floats(0.2, 200.0),
    max_speed_m_per_s=st.floats(0.005, 3.0),
    center_m=st.floats(0.0, 0.2),
)
def test_a_suggestion_passes_the_checks_of_its_cell(travel_m, pressed_n, center_m, **limits):
    cell = Cell(limits=CellLimits(**limits))
    shape = Primitive(
        translation=Channel(direction=Z), rotation=YIELDING, center_in_tool_m=(0.0, 0.0, center_m)
    )
    primitive = suggested(shape, stroke(travel_m, pressed_n=pressed_n), limits=cell.limits)
    check_action(Action(task=primitive, timeout_s=primitive.timeout_s), cell)
    assert primitive.timeout_s <= cell.limits.max_duration_s


def test_creeping_the_last_millimetres_at_full_load_still_ends_at_a_stop():
    samples = stroke().samples
    samples[:, 3] = np.interp(samples[:, 0], [0.0, 0.8, 2.6], [0.0, 0.045, 0.05])
    samples[:, 10] = np.where(samples[:, 0] < 0.8, -2.0, -14.0)
    pressed, _, _ = suggested(INSERT, Demonstration(samples)).goal.all_of
    assert pressed.force.min_n == pytest.approx(7.0, rel=0.02)
