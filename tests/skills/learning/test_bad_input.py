"""What cannot be learned from, and the limits of size."""

import dataclasses
import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from compliant_skills.v1 import learning_pb2
from service.messages import from_message, to_message
from skills.demonstration import Demonstration
from skills.errors import InvalidInputError, SkillError, TooLargeError
from skills.learning.features.averaging import average_between
from skills.learning.learner import learn_primitive
from skills.learning.results import LearnedPrimitive
from skills.learning.settings import DirectionRule, FrameChoice, LearningSettings
from tests.skills.learning import synthetic as make
from tests.skills.learning.synthetic import NONE, X, Z, by_hand, degrees_between, record

GOOD = record(make.valley(1))
BOUNDS = {
    spec.name: spec.metadata["bounds"]
    for spec in dataclasses.fields(LearningSettings)
    if "bounds" in spec.metadata
}


def retimed(take, factor):
    return Demonstration(take.samples * np.r_[factor, np.ones(13)], "log.csv")


def test_no_demonstrations_and_too_many():
    with pytest.raises(InvalidInputError, match="demonstrations: give at least one"):
        learn_primitive([])
    with pytest.raises(TooLargeError, match="there are 33; the limit is 32"):
        learn_primitive([GOOD] * 33)


@pytest.mark.parametrize("noise", [0.0, 1.0, 5.0])
def test_a_motionless_demonstration_is_named(noise):
    still = record(lambda s: (NONE, NONE, 10.0 * Z, NONE), seed=7, noise=noise)
    for takes in ([still], [GOOD, still]):
        with pytest.raises(InvalidInputError, match=r"take 7: the tool does not move.*sample 400"):
            learn_primitive(takes)


@pytest.mark.parametrize(
    ("factor", "error", "words"),
    [
        (0.0, InvalidInputError, "too short"),
        (0.1, InvalidInputError, "too short"),
        (1e3, InvalidInputError, "Is time in seconds"),
        (1e9, TooLargeError, "Is time in seconds"),
    ],
)
def test_a_wrong_clock_is_named(factor, error, words):
    with pytest.raises(error, match=f"log.csv: .*{words}"):
        learn_primitive([GOOD, retimed(GOOD, factor)])


@pytest.mark.parametrize("column", [1, 9, 13])
def test_an_absurd_value_is_named_with_its_sample(column):
    samples = GOOD.samples.copy()
    samples[123, column] = 1e308
    with pytest.raises(InvalidInputError, match="sample 123"):
        learn_primitive([Demonstration(samples)])


def test_nothing_is_made_up_across_a_gap():
    samples = record(make.through_air(Z)).samples
    samples[200:, :2] += [30.0, 0.5]
    learned = learn_primitive([Demonstration(samples)])
    assert degrees_between(learned.primitive.translation.direction, Z) < 1.0
    assert learned.evidence.translation.inlier_ratio == pytest.approx(1.0)


@pytest.mark.parametrize("name", BOUNDS)
def test_a_setting_out_of_bounds_is_named(name):
    for value in (BOUNDS[name].low - 0.001, BOUNDS[name].high + 0.001, math.nan):
        with pytest.raises(InvalidInputError, match=f"^{name}: must be"):
            LearningSettings(**{name: value})


@pytest.mark.parametrize(
    "given_",
    [
        {"inlier_threshold": 1.0},
        {"symmetry_axis_in_tool": (0.0, 0.0, 0.0)},
        {"center_in_tool_m": (0.0, 0.0, 120.0)},
    ],
)
def test_a_setting_that_can_never_work_is_named(given_):
    with pytest.raises(InvalidInputError, match=f"^{next(iter(given_))}: "):
        LearningSettings(**given_)


vectors = st.tuples(*[st.floats(-1.0, 1.0)] * 3).filter(lambda v: math.hypot(*v) > 0.01)
any_settings = st.fixed_dictionaries(
    {},
    optional={
        "frame": st.sampled_from(FrameChoice),
        "direction_rule": st.sampled_from(DirectionRule),
        "center_in_tool_m": vectors,
        "symmetry_axis_in_tool": vectors,
        **{
            name: st.floats(b.low, b.high, exclude_min=b.above, exclude_max=b.below)
            for name, b in BOUNDS.items()
        },
    },
).map(lambda given_: LearningSettings(**given_))


def wandering(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 400)
    sizes = np.repeat(10.0 ** rng.uniform(-7.0, 1.0, 4) * (rng.random(4) < 0.8), [3, 4, 3, 3])
    walk = np.cumsum(rng.normal(rng.normal(size=13) * (seed % 3), 1.0, (count, 13)), axis=0) * sizes
    walk[:, 6] += 1.0
    walk[:, 3:7] /= np.linalg.norm(walk[:, 3:7], axis=1, keepdims=True)
    return Demonstration(np.column_stack([np.cumsum(rng.exponential(0.03, count)), walk]))


@pytest.mark.filterwarnings("error")
@settings(max_examples=200)
@given(
    st.lists(st.integers(0, 10**6), min_size=1, max_size=3),
    any_settings | st.just(LearningSettings()),
)
def test_any_recording_gives_finite_figures_or_an_error_that_names_it(seeds, chosen):
    try:
        learned = learn_primitive([wandering(seed) for seed in seeds], chosen)
    except SkillError as error:
        assert str(error).startswith("demonstration: ")  # noqa: PT017
    else:
        assert "nan" not in repr(learned)
        sent = to_message(learned, learning_pb2.LearnedPrimitive)
        assert from_message(sent, LearnedPrimitive) == learned


@given(any_settings)
def test_settings_survive_their_message(chosen):
    assert (
        from_message(to_message(chosen, learning_pb2.LearningSettings), LearningSettings) == chosen
    )


def test_an_empty_message_is_the_default_settings():
    assert from_message(learning_pb2.LearningSettings(), LearningSettings) == LearningSettings()


def test_averages_are_exact_across_blocks_and_past_the_ends():
    time_s = np.sort(np.random.default_rng(0).uniform(0.0, 30.0, 30_000).round(3))
    samples = np.zeros((len(time_s), 14))
    samples[:, 0], samples[:, 1] = time_s, 2.0 * (time_s - time_s[0])
    samples[:, 7] = np.where(np.arange(len(time_s)) % 7 < 3, 1.0, -1.0)
    edges_s = np.arange(-1.0, 32.0, 0.25)
    means = average_between(samples, edges_s)
    middles_s = np.clip(edges_s[1:] - 0.125, 0.0, time_s[-1] - time_s[0])
    assert means[:, 1] == pytest.approx(2.0 * middles_s, abs=1e-4)
    assert means[:, 7] == pytest.approx(1.0)


def test_an_hour_at_1_khz_needs_far_less_memory_than_its_samples():
    samples = np.zeros((3_600_000, 14))
    samples[:, 0] = np.arange(len(samples)) * 1e-3
    samples[:, 1], samples[:, 7] = samples[:, 0] * 0.01, 1.0
    take = Demonstration(samples)
    learn_primitive([GOOD])
    tracemalloc.start()
    try:
        learned = learn_primitive([take])
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert degrees_between(learned.primitive.translation.direction, X) < 1.0
    assert peak < 0.1 * samples.nbytes


def test_32_demonstrations():
    learned = learn_primitive(by_hand(*map(make.valley, (1, -1) * 16)))
    assert degrees_between(learned.primitive.translation.direction, -Z) < 4.0
    assert learned.advice.translation.left_out_same == (True,) * 32
