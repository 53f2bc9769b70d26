"""Offsets, contacts and the wrench's kind, in made-up recordings whose truth is known."""

import re
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from skills.cell import CellLimits
from skills.demonstration import Demonstration
from skills.learning.learner import learn_primitive
from skills.learning.preparation import WrenchKind, prepare
from skills.learning.results import Confidence
from skills.learning.settings import LearningSettings, SensorFeels
from tests.skills.learning import synthetic as make
from tests.skills.learning.segmentation.phases import IDLE, PRESS, PULL, PUSH, SLIDE, Phase, record

WIPE = (IDLE, PUSH, SLIDE, PULL, IDLE)
OFFSET = np.array([3.0, -2.0, 3.5, 0.1, -0.2, 0.15])

PLAIN = LearningSettings(no_assembly=True)


def changed(shown, add=0.0, times=1.0):
    samples = shown.samples.copy()
    samples[:, 8:] = samples[:, 8:] * times + add
    return Demonstration(samples, shown.name)


def codes(result):
    return {warning.code for warning in result.warnings}


@pytest.mark.parametrize(
    ("phases", "size"),
    [*product([WIPE, (IDLE, PUSH, PRESS)], [1.0, 10.0]), ((SLIDE, PULL, IDLE), 1.0)],
)
def test_an_offset_and_its_drift_are_removed_and_named(phases, size):
    clean = record(*phases)
    drift = np.outer(clean.time_s, [0.08, 0.0, -0.05, 0.0, 0.004, 0.0])
    (found,) = prepare([changed(clean, size * OFFSET + drift)])
    error = np.abs(found.measured.samples - clean.samples)[:, 8:].max(axis=0)
    assert (error < np.repeat([0.3, 0.02], 3)).all()
    assert codes(found) == {"offset_removed"}


def test_a_tared_recording_is_left_as_it_is():
    clean = record(*WIPE)
    (found,) = prepare([clean])
    assert found.demonstration is clean
    assert found.warnings == ()


def test_the_setting_keeps_the_offset_and_warns():
    shown = changed(record(*WIPE), OFFSET)
    (found,) = prepare([shown], LearningSettings(keep_offset=True))
    assert found.demonstration is shown
    assert codes(found) == {"possible_offset"}


@pytest.mark.parametrize("press_n", [5.0, 15.0])
def test_a_press_that_could_be_an_offset_stays_with_a_warning(press_n):
    press = Phase(1.0, force=(0, 0, -press_n))
    shown = record(press, replace(SLIDE, force=(-0.3 * press_n, 0, -press_n)), press)
    (found,) = prepare([shown])
    assert found.demonstration is shown
    assert codes(found) == {"possible_offset"}


def test_a_large_reading_that_resists_the_last_motion_stays_with_a_warning():
    shown = changed(record(SLIDE, PULL, IDLE), 10.0 * OFFSET)
    (found,) = prepare([shown])
    assert found.demonstration is shown
    assert codes(found) == {"possible_offset"}


def test_a_light_touch_before_the_seat_is_found_to_a_few_samples():
    (found,) = prepare(
        [record(IDLE, PUSH, replace(PUSH, duration_s=1.0, force=(0, 0, -0.6)), PRESS)]
    )
    (contact,) = found.contacts
    assert contact.start_s == pytest.approx(3.0, abs=0.04)
    assert found.air == ((0.0, contact.start_s),)


@pytest.mark.parametrize("seed", range(3))
def test_filtered_noise_is_no_contact(seed):
    clean = record(*WIPE, seed=seed)
    noise = gaussian_filter1d(np.random.default_rng(seed).normal(size=(len(clean), 6)), 8, axis=0)
    (found,) = prepare([changed(clean, noise * np.repeat([1.5, 0.05], 3))])
    assert np.ravel(found.contacts) == pytest.approx([3.0, 5.0], abs=0.06)


def test_a_zero_torque_or_wrench_was_not_measured():
    shown = record(*WIPE)
    for times, kind in ((np.repeat([1, 0], 3), WrenchKind.FORCE_ONLY), (0, WrenchKind.ABSENT)):
        assert prepare([changed(shown, times=times)])[0].wrench is kind


def test_a_hand_is_told_from_a_flipped_sign_and_can_be_stated():
    led = record(IDLE, replace(PUSH, force=(1, 0, 4)), IDLE)
    (found,) = prepare([led])
    assert (found.wrench, codes(found)) == (WrenchKind.HAND, {"hand_in_wrench"})
    assert not found.demonstration.force_n.any()
    (flipped,) = prepare([changed(record(*WIPE), times=-1.0)])
    assert (flipped.wrench, codes(flipped)) == (WrenchKind.CONTACT, {"flipped_sign"})
    for feels in (SensorFeels.HAND, SensorFeels.CONTACT):
        for shown in (led, record(*WIPE)):
            (stated,) = prepare([shown], LearningSettings(sensor_feels=feels))
            assert stated.wrench.value == feels.value


def led_by_hand(progress):
    """50 mm along z in two seconds, then a rest. The sensor feels what moves the arm."""
    time_s = np.arange(0.0, 3.5, 0.01)
    travel_m = 0.05 * progress(np.clip((time_s - 0.5) / 2.0, 0.0, 1.0))
    noise = np.random.default_rng(0).normal(0.0, 1.0, (len(time_s), 6)) * np.repeat([0.1, 0.003], 3)
    force_n = np.outer(200.0 * np.gradient(travel_m, time_s), make.Z) + noise[:, :3]
    still = np.tile([0.0, 0.0, 0.0, 1.0], (len(time_s), 1))
    return Demonstration.from_arrays(
        time_s, np.outer(travel_m, make.Z), still, force_n, noise[:, 3:]
    )


def test_with_the_hand_in_the_wrench_only_an_abrupt_end_is_a_known_stop():
    abrupt = learn_primitive([led_by_hand(lambda s: s**1.5)] * 2)
    pressed, _, moved = abrupt.primitive.goal.all_of
    assert pressed.force.min_n > 5.0
    assert moved.travel.min_m < 0.05 < moved.travel.max_m
    shown = [led_by_hand(lambda s: s**3 * (10 - 15 * s + 6 * s**2))] * 2
    gentle, plain = learn_primitive(shown), learn_primitive(shown, PLAIN)
    assert "stop_not_known" in codes(gentle) & codes(plain) - codes(abrupt)
    assert gentle.primitive.seat.travel_m == pytest.approx(0.05, abs=0.001)
    assert plain.primitive.goal.any_of[1].travel.min_m > 0.054


def test_motion_alone_finds_the_push_into_a_valley():
    shown = [changed(each, times=0.0) for each in make.by_hand(make.valley(1), make.valley(-1))]
    translation = learn_primitive(shown).primitive.translation
    assert make.degrees_between(translation.direction, -make.Z) < 8.0
    assert make.degrees_between_axes(translation.compliant_axes[0], make.Y) < 8.0


def test_a_wrench_in_base_axes_is_named():
    shown = record(*WIPE)
    tilted = Rotation.from_rotvec([0.0, 1.7, 0.3])
    orientation = tilted * Rotation.from_quat(shown.quaternion_xyzw)
    wrong = Demonstration.from_arrays(
        shown.time_s,
        tilted.apply(shown.position_m),
        orientation.as_quat(),
        orientation.apply(shown.force_n),
        orientation.apply(shown.torque_nm),
    )
    (warning,) = prepare([wrong])[0].warnings
    assert warning.code == "wrong_frame"
    assert "--wrench-frame base" in warning.message


def test_a_torque_about_a_distant_point_is_named():
    shown = record(*WIPE)
    shown.torque_nm[:] += np.cross([0.0, 0.8, 0.0], shown.force_n)
    (warning,) = prepare([shown])[0].warnings
    assert warning.code == "wrong_lever_arm"
    assert "-0.80" in warning.message


def test_limits_that_cut_a_cap_lower_the_confidence():
    shown = [record(IDLE, PUSH, PRESS, seed=seed) for seed in range(2)]
    assert learn_primitive(shown, PLAIN).advice.confidence is Confidence.HIGH
    cut = learn_primitive(shown, PLAIN, limits=CellLimits(max_force_n=25.0))
    assert cut.advice.confidence is Confidence.MEDIUM
    (warning,) = cut.warnings
    assert re.search(r"the force cap from 15\S* to 10 N", warning.message)
