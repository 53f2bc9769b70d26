"""A flipped sign and a weight left in the wrench."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from skills.demonstration import Demonstration
from skills.learning.diagnostics.plausibility import wrench_warnings
from tests.skills.learning import synthetic as make
from tests.skills.learning.synthetic import NONE, X, Y, Z, by_hand, record

RESISTED = {
    "valley": make.valley(1),
    "screw": make.screw(0.01),
    "funnel": make.funnel(1.0),
    "lifting against friction": lambda s: (0.1 * s * Z, NONE, -8.0 * Z, NONE),
    "pulling up and turning": lambda s: (NONE, s * Z, -8.0 * Z, -0.4 * Z),
    "tilting on a table": lambda s: (0.1 * s * X, 0.6 * s * X, 9.0 * Z - 3.0 * X, NONE),
}
CLEAN = {**RESISTED, "air": make.through_air(Y), "lever": make.lever()}


def with_weight(take, weight_n, zeroed_at_start):
    samples = take.samples.copy()
    felt = Rotation.from_quat(take.quaternion_xyzw).inv().apply(-weight_n * Z)
    samples[:, 8:11] += felt - zeroed_at_start * felt[0]
    return Demonstration(samples, take.name)


@pytest.mark.parametrize("name", CLEAN)
def test_a_clean_wrench_has_no_warning(name):
    for take in (record(CLEAN[name], noise=0.0), *by_hand(*[CLEAN[name]] * 4)):
        assert wrench_warnings(take) == []


@pytest.mark.parametrize("name", ["valley", "screw", "funnel", "tilting on a table"])
def test_a_flipped_sign_is_named(name):
    (take,) = by_hand(RESISTED[name])
    flipped = Demonstration(take.samples * np.repeat([1.0, -1.0], [8, 6]), "log.csv")
    (warning,) = wrench_warnings(flipped)
    assert warning.startswith("log.csv: ")
    assert "sign is flipped" in warning


def test_a_hanging_weight_is_named_with_its_size():
    course = make.one_after_another(make.through_air(-Z), make.valley(1))
    (warning,) = wrench_warnings(with_weight(record(course, held_as=(2.0, 0.3, 0.0)), 9.81, False))
    assert "1.0" in warning
    assert "weight" in warning


@pytest.mark.parametrize("zeroed_at_start", [False, True])
def test_a_weight_that_swings_as_the_tool_tilts_is_named(zeroed_at_start):
    take = record(lambda s: (0.1 * s * Z, 0.7 * s * X, NONE, NONE))
    (warning,) = wrench_warnings(with_weight(take, 6.0, zeroed_at_start))
    assert "about 6.0 N" in warning


def test_a_recording_too_short_to_judge_has_no_warning():
    assert wrench_warnings(record(make.valley(1), duration_s=0.1)) == []
