"""What every kind of file is to the reader: tables of named columns, read on demand."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from skills.demonstration import MAX_SAMPLES, Array
from skills.errors import InvalidInputError, SkillError, TooLargeError

if TYPE_CHECKING:
    from robot_io.recordings.formats.transforms import FrameTree

MAX_UNPACKED_BYTES = 2 * 1024**3
MAX_COLUMNS = 20_000
MAX_LINES = 3 * MAX_SAMPLES
BLOCK_SAMPLES = 8192  # worked on at a time, so that what is made on the way stays in the cache

# Called now and then with the share of a file that has been read, from 0 to 1.
Progress = Callable[[float], None]


@dataclass(frozen=True)
class Rows:
    """Columns as read.

    Attributes:
        values: Shape (n, columns).
        lines: For text, each row's line in the file.
        blank: For text with empty cells, where they are. Their values are NaN.
    """

    values: Array
    lines: NDArray[np.int64] | None = None
    blank: NDArray[np.bool_] | None = None
    warnings: tuple[str, ...] = ()

    def place(self, row: int) -> str:
        return f"sample {row}" + ("" if self.lines is None else f" (line {self.lines[row]})")


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of one length: a text file, a topic, or the arrays that are equally long.

    Attributes:
        read: Reads the columns at these indices.
        units: The unit of a column, by index, where the kind of file fixes it.
        first_text: The first value of each column that holds text, such as a frame's name.
        episodes: For a column that is one episode's, all the episodes that have such a column.
    """

    columns: Sequence[str]
    read: Callable[[Sequence[int]], Rows]
    units: Mapping[int, str] = field(default_factory=dict)
    first_text: Mapping[int, str] = field(default_factory=dict)
    episodes: Mapping[int, Sequence[str]] = field(default_factory=dict)


@dataclass(frozen=True)
class Container:
    """An open file.

    Attributes:
        kind: In words, such as "ROS 1 bag".
        left_out: What it holds but cannot offer, and why; shown if something is missing.
        frames: Reads the tree of frames, if it is a bag with /tf.
    """

    kind: str
    tables: Sequence[Table]
    left_out: Sequence[str] = ()
    warnings: tuple[str, ...] = ()
    frames: Callable[[], "FrameTree"] | None = None


def numbered_columns(count: int) -> list[str]:
    return [f"column{number}" for number in range(1, count + 1)]


def check_sample_count(count: int) -> None:
    if count > MAX_SAMPLES:
        raise TooLargeError(f"has more samples than the limit of {MAX_SAMPLES}")


def check_line_count(count: int) -> None:
    if count > MAX_LINES:
        raise TooLargeError(f"has more lines than the limit of {MAX_LINES}")


def check_column_count(count: int) -> None:
    if count > MAX_COLUMNS:
        raise TooLargeError(f"has more columns than the limit of {MAX_COLUMNS}")


def check_unpacked_size(size_bytes: int) -> None:
    if size_bytes > MAX_UNPACKED_BYTES:
        raise TooLargeError(f"holds more data than the limit of {MAX_UNPACKED_BYTES >> 30} GiB")


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Blame the file for whatever a library raises: damage comes out as any kind of exception."""
    try:
        yield
    except SkillError:
        raise
    except MemoryError:
        raise TooLargeError(f"unpacking this {kind} needs more memory than is allowed") from None
    except Exception as error:
        cause = str(error)[:200] or type(error).__name__
        raise InvalidInputError(f"is a damaged or unsupported {kind}: {cause}") from error
