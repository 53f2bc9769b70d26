"""Where the cuts fall."""

import itertools
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from benchmarks.segmentation.cuts import made_up_jobs, ours, score
from benchmarks.segmentation.jobs import random_job, show
from skills.demonstration import Demonstration
from skills.learning.segmentation.cutting import _cheapest_cuts
from skills.learning.segmentation.segmenter import segment
from skills.learning.segmentation.track import Track, best_model
from skills.learning.segmentation.values import SegmentationSettings
from skills.learning.settings import FrameChoice, LearningSettings
from tests.skills.learning.segmentation.phases import (
    IDLE,
    PRESS,
    PULL,
    PUSH,
    SLIDE,
    TURN,
    Phase,
    cuts_s,
    record,
)

JOB = (PUSH, SLIDE, TURN, PULL)


def cuts_of(demonstration, **options):
    (segmented,), _, _ = segment([demonstration], **options)
    return cuts_s(segmented)


def near(times_s, within_s=0.2):
    return pytest.approx(times_s, abs=within_s)


def test_steps_are_matched_across_demonstrations_of_different_pace():
    shown = [record(*JOB), record(*JOB, pace=0.5, seed=1), record(*JOB, pace=2.0, seed=2)]
    segmented, _, warnings = segment(shown)
    assert [cuts_s(each) for each in segmented] == [
        near([2, 4, 6]),
        near([4, 8, 12]),
        near([1, 2, 3]),
    ]
    assert warnings == ()
    for each, demonstration in zip(segmented, shown, strict=True):
        edges_s = [0.0, *cuts_s(each), demonstration.duration_s]
        assert [(s.start_s, s.end_s) for s in each.segments] == list(itertools.pairwise(edges_s))
        assert min(s.explained for s in each.segments) > 0.8


def test_push_then_turn_is_two_steps_and_a_screw_is_one():
    assert cuts_of(record(PUSH, TURN)) == near([2.0])
    assert cuts_of(record(replace(TURN, duration_s=4.0, velocity=(0, 0, 0.02)))) == []


def test_a_change_of_contact_is_no_cut():
    down_a_slope = Phase(2.0, velocity=(0.014, 0, 0.014), force=(5, 0, -9))
    assert cuts_of(record(PUSH, down_a_slope, PRESS)) == []


def test_a_change_of_speed_is_no_cut():
    assert (
        cuts_of(record(Phase(1.0, velocity=(0, 0, 0.2)), Phase(4.0, velocity=(0, 0, 0.005)))) == []
    )


def test_a_long_step_does_not_swallow_a_short_one():
    assert cuts_of(record(replace(PUSH, duration_s=60.0), replace(TURN, duration_s=0.8))) == near(
        [60]
    )


def test_a_turn_of_several_revolutions_is_one_step():
    assert cuts_of(record(PUSH, Phase(8.0, spin=(0, 0, np.pi / 2)), PULL)) == near([2, 10])


def test_pauses_and_regrips_are_not_steps_and_belong_to_the_step_before():
    regrip = (IDLE, Phase(0.8, velocity=(0.005, 0, 0)), Phase(0.8, velocity=(-0.005, 0, 0)), PRESS)
    shown = record(IDLE, PUSH, Phase(20.0), PUSH, PRESS, *regrip, TURN, *regrip, TURN, IDLE)
    assert cuts_of(shown) == near([29.6])


def test_a_slip_of_the_hand_is_not_a_step_until_min_step_says_so():
    shown = record(PUSH, Phase(0.3, velocity=(0.05, 0, -0.02)), PUSH)
    assert cuts_of(shown) == []
    longer = record(PUSH, Phase(1.5, velocity=(0.05, 0, -0.02)), PUSH)
    assert cuts_of(longer) == near([2.0, 3.5])
    assert cuts_of(longer, settings=SegmentationSettings(min_step_s=1.0)) == []


def test_to_and_fro_that_no_step_explains_gets_a_warning():
    shaking = [Phase(0.5, velocity=(sign * 0.03, 0, 0)) for sign in (1, -1) * 6]
    _, _, warnings = segment([record(*shaking), record(*shaking, seed=1)])
    assert any("explains only" in warning for warning in warnings)


def test_an_arc_is_one_step_in_the_tool_frame_and_several_in_the_base():
    arc = record(Phase(6.0, velocity=(0.05, 0, 0), spin=(0, 0, np.pi / 6)))
    found = {frame: cuts_of(arc, learning=LearningSettings(frame=frame)) for frame in FrameChoice}
    assert found[FrameChoice.TOOL] == found[FrameChoice.AUTO] == []
    assert len(found[FrameChoice.BASE]) >= 2


@pytest.mark.parametrize(("rate_hz", "noise"), [(20, 1), (1000, 1), (100, 0), (100, 10)])
def test_rate_and_noise_do_not_move_the_cuts(rate_hz, noise):
    assert cuts_of(record(*JOB, rate_hz=rate_hz, noise=noise)) == near([2, 4, 6])


@settings(max_examples=10)
@given(seed=st.integers(0, 1000))
def test_the_cell_the_clock_and_quaternion_signs_do_not_move_the_cuts(seed):
    plain, random = record(*JOB), np.random.default_rng(seed)
    turn = Rotation.random(rng=random)
    signs = random.choice([-1.0, 1.0], (len(plain), 1))
    moved = Demonstration.from_arrays(
        plain.time_s + 1.7e9,
        turn.apply(plain.position_m.copy()) + 100.0,
        (turn * Rotation.from_quat(plain.quaternion_xyzw)).as_quat() * signs,
        plain.force_n,
        plain.torque_nm,
    )
    assert cuts_of(moved) == near(cuts_of(plain), 0.01)


def test_seeded_jobs_are_cut_where_their_steps_meet():
    assert min(score(made_up_jobs(seed=0, count=20), ours).values()) >= 0.95


@pytest.mark.parametrize("seed", range(3))
def test_keeping_few_starts_costs_next_to_nothing_beside_the_exact_search(seed):
    random = np.random.default_rng(seed)
    shown = show(random_job(random, 4), random).demonstration
    track, price_s = Track(shown, SegmentationSettings(), LearningSettings()), 0.4
    sums = np.cumsum([track.table(i - 1, i) for i in range(len(track) + 1)], axis=0)
    exact_s = np.zeros(len(sums))
    for end in range(1, len(sums)):
        last_s = (sums[end] - sums[:end]).min(axis=3).sum(axis=2).min(axis=1)
        exact_s[end] = (exact_s[:end] + last_s).min() + price_s
    edges = _cheapest_cuts(track, price_s)
    tables = [track.table(start, end) for start, end in itertools.pairwise(edges)]
    found_s = sum(best_model(table).misfit_s(table) + price_s for table in tables)
    assert found_s == pytest.approx(exact_s[-1], abs=0.05)


def test_memory_does_not_grow_with_windows_times_directions():
    shown = record(replace(PUSH, duration_s=300.0), replace(TURN, duration_s=300.0), rate_hz=20)
    tracemalloc.start()
    found = cuts_of(shown)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert found == near([300.0])
    assert peak < 15e6  # one table for each of the 6,000 windows would take 29 MB
