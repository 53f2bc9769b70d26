"""Every form of orientation as quaternions in x, y, z, w order."""

import math
from collections.abc import Callable

import numpy as np

from robot_io.recordings.format import OrientationForm, euler_sequence
from robot_io.recordings.questions import Question, choice
from robot_io.recordings.table import BLOCK_SAMPLES
from skills.demonstration import Array
from skills.errors import InvalidInputError

_TOLERANCE = 0.05  # passes numbers rounded to two decimals
_Place = Callable[[int], str]


def split_transforms(values: Array) -> tuple[Array, Array]:
    """Positions and row-major rotations of 4 x 4 transforms, stored by rows or by columns."""
    matrices = values.reshape(-1, 4, 4)
    by_rows, by_columns = (not m[:, 3, :3].any() for m in (matrices, matrices.mT))
    if by_rows == by_columns:
        raise InvalidInputError(
            "the 4 x 4 poses never leave the origin, so rows cannot be told from columns"
            if by_rows
            else "the 4 x 4 poses have no row or column 0, 0, 0, 1"
        )
    matrices = matrices if by_rows else matrices.mT
    return matrices[:, :3, 3], matrices[:, :3, :3].reshape(-1, 9)


def infer_angle_unit(angles: Array, where: str) -> str:
    """Only where the numbers leave little doubt: small angles could be in either unit."""
    largest = float(np.abs(angles).max())
    if largest > 2.0 * math.pi + 0.01:
        return "deg"
    if largest == 0.0 or 3.0 < largest < math.pi + 0.001:
        return "rad"
    raise Question(
        f"the unit of the angles ({where}) is not given",
        "pose",
        choice("angle_unit", ("rad", "deg")),
    )


def to_quaternions(values: Array, form: OrientationForm, euler: str | None, place: _Place) -> Array:
    """Angles are in radians. `place` names a row for errors."""
    if form in (OrientationForm.XYZW, OrientationForm.WXYZ):
        length = np.sqrt(np.einsum("ij,ij->i", values, values))
        if (wrong := np.abs(length - 1.0) > _TOLERANCE).any():
            row = int(np.argmax(wrong))
            raise InvalidInputError(
                f"the quaternion at {place(row)} has length {length[row]:.3g}; "
                "it must have length 1"
            )
        return values if form is OrientationForm.XYZW else values[:, [1, 2, 3, 0]]

    quaternions = np.empty((len(values), 4))
    for start in range(0, len(values), BLOCK_SAMPLES):
        block = values[start : start + BLOCK_SAMPLES]
        if form in (OrientationForm.ROTATION_VECTOR, OrientationForm.EULER):
            turned = _from_angles(block, euler if form is OrientationForm.EULER else None)
        else:
            matrices = block.reshape(-1, 3, 3)
            matrices = matrices.mT if form is OrientationForm.MATRIX_BY_COLUMNS else matrices
            turned = _from_matrices(matrices, start, place)
        quaternions[start : start + BLOCK_SAMPLES] = turned
    return quaternions


def _from_angles(angles: Array, euler: str | None) -> Array:
    from scipy.spatial.transform import Rotation

    if euler is None:
        return np.asarray(Rotation.from_rotvec(angles).as_quat())
    return np.asarray(Rotation.from_euler(euler_sequence(euler), angles).as_quat())


def _from_matrices(m: Array, first_row: int, place: _Place) -> Array:
    """SciPy would first make each rounded matrix orthogonal, at the price of an SVD apiece."""
    x, y, z = m[:, 0], m[:, 1], m[:, 2]
    errors = [(x * x).sum(1) - 1.0, (y * y).sum(1) - 1.0, (x * y).sum(1), *(np.cross(x, y) - z).T]
    if (wrong := np.abs(errors).max(axis=0) > _TOLERANCE).any():
        row = first_row + int(np.argmax(wrong))
        raise InvalidInputError(f"the matrix at {place(row)} is not a rotation")
    # This is 4 q qᵀ, so its row with the largest diagonal entry is the best multiple of q.
    trace = np.einsum("nii->n", m)
    outer = np.empty((len(m), 4, 4))
    outer[:, :3, :3] = m + m.mT + (1.0 - trace)[:, None, None] * np.eye(3)
    outer[:, 3, :3] = outer[:, :3, 3] = (m - m.mT)[:, [2, 0, 1], [1, 2, 0]]
    outer[:, 3, 3] = 1.0 + trace
    best = outer[np.arange(len(m)), np.einsum("nii->ni", outer).argmax(axis=1)]
    return np.asarray(best / np.linalg.norm(best, axis=1, keepdims=True))
