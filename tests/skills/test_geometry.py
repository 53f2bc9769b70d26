import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from skills import geometry

parts = st.floats(-1.8, 1.8)
turns = st.one_of(
    st.tuples(parts, parts, parts),
    st.sampled_from([(1e-9, 0.0, 0.0), (3.14159, 0, 0), (0, 3.14159, 0), (0, 0, -3.14159)]),
)


@given(turns)
def test_matrices_and_quaternions_agree_with_scipy(turn):
    matrix = geometry.matrix_from_rotation_vector(turn)
    expected = Rotation.from_rotvec(turn)
    assert matrix == pytest.approx(expected.as_matrix().ravel(), abs=1e-12)
    found = Rotation.from_quat(geometry.quaternion_from_matrix(matrix))
    assert (found * expected.inv()).magnitude() < 1e-12


@given(turns, turns)
def test_turn_between_undoes_compose(start, turn):
    first = geometry.matrix_from_rotation_vector(start)
    second = geometry.compose(first, geometry.matrix_from_rotation_vector(turn))
    assert geometry.turn_between(first, second) == pytest.approx(turn, abs=1e-9)


@given(turns, turns)
def test_unrotate_undoes_rotate(turn, vector):
    matrix = geometry.matrix_from_rotation_vector(turn)
    rotated = geometry.rotate(matrix, vector)
    assert rotated == pytest.approx(np.reshape(matrix, (3, 3)) @ vector, abs=1e-12)
    assert geometry.unrotate(matrix, rotated) == pytest.approx(vector, abs=1e-12)
