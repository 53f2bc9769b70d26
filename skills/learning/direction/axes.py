"""The compliant axes by PCA and BIC (Algorithm 4), for a batch of problems at once, in JAX."""

import math

import jax
import jax.numpy as jnp
import numpy as np

from skills.demonstration import Array
from skills.learning.settings import MAX_DEMONSTRATIONS, LearningSettings

BATCH = 2 * MAX_DEMONSTRATIONS + 2


def axis_penalty(count: Array, settings: LearningSettings) -> Array:
    """k · ln n. One demonstration pays as two do, or every axis would be free."""
    penalty: Array = settings.parameters_per_axis * np.log(np.maximum(count, 2.0))
    return penalty


def principal_axes(
    scatter: Array, direction: Array, count: Array, settings: LearningSettings
) -> tuple[Array, Array]:
    """The candidate axes and the BIC of taking the first 0, 1, 2 and 3 of them.

    Args:
        scatter: Shape (2, b, 3, 3): the sum of the outer products of the mean directions. It is
            not centred, since the axes pass through the origin.
        direction: Shape (2, b, 3): the desired direction to remove, or zero.
        count: Shape (b,): the number of demonstrations.

    Returns:
        Axes as rows, shape (2, b, 3, 3), and the BIC, shape (2, b, 4).
    """
    size = len(count)
    problems = np.zeros((2, BATCH, 5, 3), np.float32)
    problems[:, :size, :3] = scatter / settings.direction_noise**2
    problems[:, :size, 3] = direction
    problems[:, :size, 4, 0] = axis_penalty(count, settings)
    solved = np.asarray(_solve(problems))[:, :size].astype(np.float64)
    constant = 3.0 * count * math.log(2.0 * math.pi * settings.direction_noise**2)
    return solved[..., :9].reshape(2, size, 3, 3), solved[..., 9:] + constant[:, None]


@jax.jit
def _solve(problems: jax.Array) -> jax.Array:
    scatter, direction, penalty = problems[..., :3, :], problems[..., 3, :], problems[..., 4, :1]
    remove = jnp.eye(3) - direction[..., :, None] * direction[..., None, :]
    values, vectors = jnp.linalg.eigh(remove @ scatter @ remove)
    # The squared residual of rank d is the sum of the 3 - d smallest eigenvalues.
    low, middle, high = (jnp.maximum(values[..., index : index + 1], 0.0) for index in range(3))
    residual = jnp.concatenate([low + middle + high, low + middle, low, 0.0 * low], axis=-1)
    rows = jnp.swapaxes(vectors, -1, -2)[..., ::-1, :].reshape(*values.shape[:-1], 9)
    return jnp.concatenate([rows, residual + penalty * jnp.arange(4)], axis=-1)
