"""What a run leaves behind: one row per control cycle."""

from dataclasses import dataclass

import numpy as np

from skills.demonstration import COLUMNS, Array

TRACE_COLUMNS = (*COLUMNS, *(f"command_{name}" for name in COLUMNS[8:]))


@dataclass(frozen=True, eq=False)
class Trace:
    """Shape (n, 20): a plain recording with time from the run's start, then the commanded wrench
    (what the arm exerts, in tool axes, about the tool origin). It goes on until the arm rests."""

    rows: Array

    @classmethod
    def from_bytes(cls, packed: bytes | bytearray) -> "Trace":
        """From little-endian doubles, row after row."""
        return cls(np.frombuffer(packed, dtype="<f8").reshape(-1, len(TRACE_COLUMNS)))

    @property
    def samples(self) -> Array:
        """The columns of a plain recording."""
        return self.rows[:, : len(COLUMNS)]

    @property
    def command(self) -> Array:
        return self.rows[:, len(COLUMNS) :]
