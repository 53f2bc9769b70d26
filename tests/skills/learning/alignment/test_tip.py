"""The centre of compliance from made-up wrenches."""

import numpy as np
import pytest

from skills.learning.alignment.tip import contact_point_m

PUSH = np.array([0.0, 0.0, 1.0])


def loads(rng, point_m, sideways_n):
    force_n = np.column_stack([rng.normal(0.0, sideways_n, (200, 2)), -rng.uniform(1, 12, 200)])
    on_face_m = point_m + rng.uniform(-0.004, 0.004, (200, 3)) * [1, 1, 0]
    torque_nm = np.cross(on_face_m, force_n) + rng.normal(0.0, 0.003, (200, 3))
    torque_nm[::15] += rng.normal(0.0, 0.3, (14, 3))  # wedges
    return force_n, torque_nm


@pytest.mark.parametrize("seed", range(10))
def test_sideways_loads_give_the_point(seed):
    rng = np.random.default_rng(seed)
    point_m = np.array([0.05 * (seed % 2), 0.0, rng.uniform(0.03, 0.3)])
    assert contact_point_m(*loads(rng, point_m, 2.0), PUSH) == pytest.approx(point_m, abs=0.004)


def test_loads_that_are_all_head_on_leave_the_length_unknown():
    assert contact_point_m(*loads(np.random.default_rng(0), 0.1 * PUSH, 0.05), PUSH)[2] == 0.0
