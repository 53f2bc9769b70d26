"""A recording of the tool's pose and load while a person guides it."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from skills.errors import InvalidInputError, TooLargeError

Array = NDArray[np.float64]

COLUMNS = ("t", "x", "y", "z", "qx", "qy", "qz", "qw", "fx", "fy", "fz", "tx", "ty", "tz")
MAX_SAMPLES = 4_000_000  # an hour at 1 kHz, and a little
_QUATERNION_LENGTH_TOLERANCE = 0.05  # passes components rounded to two decimals


@dataclass(frozen=True, eq=False)
class Demonstration:
    """Samples in the plain recording's conventions. Building one checks them.

    Attributes:
        samples: Shape (n, 14), in the order of `COLUMNS`: time [s], which may repeat but never
            falls; the tool's pose in the base; and the load on the tool, in tool axes, about the
            tool origin, without the tool's weight.
        name: What errors and warnings call it, such as its file name.
    """

    samples: Array
    name: str = "demonstration"

    def __post_init__(self) -> None:
        object.__setattr__(self, "samples", np.asarray(self.samples, dtype=np.float64))
        if self.samples.ndim != 2 or self.samples.shape[1] != len(COLUMNS):
            raise self._error(f"needs {len(COLUMNS)} columns, but has shape {self.samples.shape}")
        if len(self) > MAX_SAMPLES:
            raise TooLargeError(f"{self.name}: has {len(self)} samples; the limit is {MAX_SAMPLES}")
        if len(self) < 2:
            raise self._error("has only one sample" if len(self) else "has no samples")
        self._check_values()

    @classmethod
    def from_arrays(
        cls,
        time_s: Array,
        position_m: Array,
        quaternion_xyzw: Array,
        force_n: Array,
        torque_nm: Array,
        name: str = "demonstration",
    ) -> Self:
        return cls(np.column_stack([time_s, position_m, quaternion_xyzw, force_n, torque_nm]), name)

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def time_s(self) -> Array:
        return self.samples[:, 0]

    @property
    def position_m(self) -> Array:
        return self.samples[:, 1:4]

    @property
    def quaternion_xyzw(self) -> Array:
        """As recorded: of either sign, and only roughly of length one."""
        return self.samples[:, 4:8]

    @property
    def force_n(self) -> Array:
        return self.samples[:, 8:11]

    @property
    def torque_nm(self) -> Array:
        return self.samples[:, 11:14]

    @property
    def duration_s(self) -> float:
        return float(self.time_s[-1] - self.time_s[0])

    def _check_values(self) -> None:
        finite = np.isfinite(self.samples)
        if not finite.all():
            sample, column = np.unravel_index(np.argmin(finite), finite.shape)
            raise self._error(
                f"{COLUMNS[column]} is {self.samples[sample, column]} at sample {sample}; "
                "every value must be a finite number"
            )
        backwards = self.time_s[1:] < self.time_s[:-1]
        if backwards.any():
            sample = np.argmax(backwards) + 1
            raise self._error(
                f"time runs backwards at sample {sample} ({self.time_s[sample - 1]:.6f} s, then "
                f"{self.time_s[sample]:.6f} s); sort the samples by time"
            )
        length = np.sqrt(np.einsum("ij,ij->i", self.quaternion_xyzw, self.quaternion_xyzw))
        wrong = np.abs(length - 1.0) > _QUATERNION_LENGTH_TOLERANCE
        if wrong.any():
            sample = np.argmax(wrong)
            raise self._error(
                f"the quaternion at sample {sample} has length {length[sample]:.3g}; "
                "it must have length 1"
            )

    def _error(self, problem: str) -> InvalidInputError:
        return InvalidInputError(f"{self.name}: {problem}")
