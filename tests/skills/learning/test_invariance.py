"""What must not change the answer."""

from concurrent.futures import ThreadPoolExecutor

import jax.monitoring
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from skills.demonstration import Demonstration
from skills.learning.learner import learn_primitive, warm_up
from skills.learning.settings import FrameChoice, LearningSettings
from tests.skills.learning import synthetic as make
from tests.skills.learning.synthetic import by_hand, degrees_between

BASE = LearningSettings(frame=FrameChoice.BASE)
JOBS = {
    "valley": (make.valley(1), make.valley(-1)),
    "funnel": tuple(make.funnel(azimuth) for azimuth in (0.0, 2.1, 4.2)),
    "screw": (make.screw(0.01, 7.0), make.screw(0.01, 6.0)),
    "lever": (make.lever(), make.lever(0.6)),
    "air": (make.through_air((1, 2, 3)),) * 2,
}
jobs = st.sampled_from(sorted(JOBS))
seeds = st.integers(0, 20)
turns = st.tuples(*[st.floats(-3.0, 3.0)] * 3).map(Rotation.from_rotvec)
few = settings(max_examples=20)


def assert_same(got, expected, within_deg, turn=None):
    turn = np.eye(3) if turn is None else turn.as_matrix()
    for name in ("translation", "rotation"):
        ours, theirs = getattr(got.primitive, name), getattr(expected.primitive, name)
        assert (ours.direction is None) == (theirs.direction is None)
        if ours.direction is not None:
            assert degrees_between(ours.direction, turn @ theirs.direction) <= within_deg
        a, b = (np.reshape(each.compliant_axes, (-1, 3)) for each in (ours, theirs))
        assert a.T @ a == pytest.approx(turn @ b.T @ b @ turn.T, abs=np.radians(within_deg))
    pitch = expected.primitive.pitch_m_per_rad
    assert got.primitive.pitch_m_per_rad == (pitch and pytest.approx(pitch, rel=within_deg / 100.0))
    assert got.primitive.speeds == pytest.approx(expected.primitive.speeds, rel=0.1)


def changed(takes, change):
    copies = [take.samples.copy() for take in takes]
    return [Demonstration(change(s), take.name) for s, take in zip(copies, takes, strict=True)]


@few
@given(jobs, seeds, turns, st.tuples(*[st.floats(-100.0, 100.0)] * 3))
def test_turning_and_shifting_the_cell(job, seed, turn, shift_m):
    def move(samples):
        samples[:, 1:4] = turn.apply(samples[:, 1:4]) + shift_m
        samples[:, 4:8] = (turn * Rotation.from_quat(samples[:, 4:8])).as_quat()
        return samples

    takes = by_hand(*JOBS[job], seed=seed)
    moved = changed(takes, move)
    assert_same(learn_primitive(moved), learn_primitive(takes), 0.5)
    assert_same(learn_primitive(moved, BASE), learn_primitive(takes, BASE), 0.5, turn)


@few
@given(jobs, seeds)
def test_epoch_times_and_a_cell_100_m_away(job, seed):
    takes = by_hand(*JOBS[job], seed=seed)
    far = changed(takes, lambda samples: samples + np.r_[1.8e9, [100.0] * 3, [0.0] * 10])
    assert_same(learn_primitive(far), learn_primitive(takes), 0.5)


@few
@given(jobs, seeds, st.sampled_from([20.0, 62.5, 250.0, 1000.0]))
def test_the_sample_rate(job, seed, rate_hz):
    usual, other = (
        [
            make.record(make.shaky(course, seed + k), rate_hz=rate, noise=0.0)
            for k, course in enumerate(JOBS[job])
        ]
        for rate in (100.0, rate_hz)
    )
    assert_same(learn_primitive(other), learn_primitive(usual), 1.5)


@few
@given(jobs, seeds)
def test_uneven_steps_repeated_times_and_held_poses(job, seed):
    def as_logged(samples):
        rows = np.sort(np.random.default_rng(seed).integers(0, len(samples), 1600))
        logged = samples[rows]
        logged[:, 1:8] = samples[rows // 33 * 33, 1:8]
        return logged

    takes = [
        make.record(make.shaky(course, seed + k), rate_hz=1000.0)
        for k, course in enumerate(JOBS[job])
    ]
    assert_same(learn_primitive(changed(takes, as_logged)), learn_primitive(takes), 3.0)


@few
@given(jobs, seeds, st.integers(0, 2000), st.integers(0, 2000), st.booleans())
def test_idle_time_at_either_end(job, seed, before, after, noisy):
    def wait(samples):
        padded = np.pad(samples, ((before, after), (0, 0)), mode="edge")
        padded[:, 0] = np.arange(len(padded)) * 0.01
        sizes = noisy * np.repeat([0.0, 2e-5, 5e-5, 0.1, 0.003], [1, 3, 4, 3, 3])
        noise = np.random.default_rng(seed).normal(size=padded.shape) * sizes
        noise[before : before + len(samples)] = 0.0
        return padded + noise

    takes = by_hand(*JOBS[job], seed=seed)
    assert_same(
        learn_primitive(changed(takes, wait)), learn_primitive(takes), 2.0 if noisy else 0.5
    )


@few
@given(jobs, seeds, st.floats(0.0, 1.0))
def test_quaternion_signs(job, seed, share):
    def flip(samples):
        samples[np.random.default_rng(seed).random(len(samples)) < share, 4:8] *= -1.0
        return samples

    takes = by_hand(*JOBS[job], seed=seed)
    assert learn_primitive(changed(takes, flip)) == learn_primitive(takes)


@few
@given(jobs, seeds, st.randoms())
def test_the_order_of_demonstrations(job, seed, random):
    takes = by_hand(*JOBS[job], seed=seed)
    shuffled, ordered = learn_primitive(random.sample(takes, len(takes))), learn_primitive(takes)
    assert_same(shuffled, ordered, 0.5)
    assert shuffled.advice.confidence is ordered.advice.confidence


def test_nothing_compiles_after_warming_up():
    compiled = []

    def listen(event, duration, **_):
        if "compile" in event:
            compiled.append(event)

    warm_up()
    jax.monitoring.register_event_duration_secs_listener(listen)
    try:
        for count, duration_s in [(1, 1.0), (2, 7.3), (32, 2.0), (3, 130.0)]:
            takes = by_hand(*[make.funnel(0.0, 1.0)] * count, duration_s=duration_s)
            learn_primitive(takes, LearningSettings(frame=FrameChoice.AUTO, window_s=0.1))
            learn_primitive(takes, LearningSettings.paper())
        assert compiled == []
        jax.jit(lambda x: x + 1.0)(1.0)
        assert compiled, "the listener would not have heard a compilation"
    finally:
        jax.monitoring.unregister_event_duration_listener(listen)


def test_threads_get_their_own_answers():
    sets = [by_hand(*courses) for courses in JOBS.values()] * 3
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(learn_primitive, sets)) == [learn_primitive(each) for each in sets]
