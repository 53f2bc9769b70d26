"""The plain recording."""

from pathlib import Path
from typing import TextIO

from skills.demonstration import COLUMNS, Demonstration

_BLOCK_SAMPLES = 10_000


def write_csv(demonstration: Demonstration, target: Path | TextIO) -> None:
    """Write each number in the fewest digits that read back to exactly the same value."""
    if isinstance(target, Path):
        with target.open("w", encoding="utf-8", newline="") as file:
            write_csv(demonstration, file)
        return
    target.write(",".join(COLUMNS) + "\n")
    for start in range(0, len(demonstration), _BLOCK_SAMPLES):
        rows = demonstration.samples[start : start + _BLOCK_SAMPLES].tolist()
        target.write("".join(",".join(map(repr, row)) + "\n" for row in rows))
