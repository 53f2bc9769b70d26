"""Named arrays as tables, whichever kind of file stores them."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from robot_io.recordings.episodes import choose, numbered_in
from robot_io.recordings.format import RecordingFormat
from robot_io.recordings.table import (
    Container,
    Rows,
    Table,
    check_column_count,
    check_sample_count,
    check_unpacked_size,
    numbered_columns,
    parsing,
)
from skills.errors import TooLargeError

WIDEST_ARRAY = 1000  # anything wider is an image or a point cloud
MAX_ARRAYS = 100_000


@dataclass(frozen=True, eq=False)
class Stored:
    """An array that is described but not loaded yet.

    Attributes:
        load: Gives the array, masked where the file has no value.
        episode: Its place in the lists or cell arrays that hold it, such as `2` or `0/1`.
        samples_first: Its first axis is the samples', even if another is longer.
        item_names: What the file calls its columns.
        text: The first value, if it holds text.
    """

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    load: Callable[[], Any]
    episode: str = ""
    samples_first: bool = False
    item_names: Sequence[str] = ()
    text: str | None = None
    unit: str | None = None

    @property
    def sample_axis(self) -> int:
        """The longest, so that either orientation reads the same."""
        return 0 if self.samples_first else self.shape.index(max(self.shape))

    @property
    def width(self) -> int:
        return math.prod(size for axis, size in enumerate(self.shape) if axis != self.sample_axis)


@dataclass(frozen=True)
class _Column:
    name: str
    array: Stored
    field: str | None
    index: int


def check_array_count(count: int) -> None:
    if count > MAX_ARRAYS:
        raise TooLargeError(f"has more arrays than the limit of {MAX_ARRAYS}")


def container_of(
    kind: str, arrays: Iterable[Stored], format: RecordingFormat, left_out: Sequence[str] = ()
) -> Container:
    """A table for each length of array, of the episode that the format asks for."""
    left_out, usable = list(left_out), []
    for count, array in enumerate(arrays, 1):
        check_array_count(count)
        if array.dtype.hasobject:
            left_out.append(
                f"{array.name or 'the array'} holds objects, which are never loaded; "
                "save plain arrays of numbers"
            )
        elif array.shape and array.width <= WIDEST_ARRAY:
            usable.append(array)
    episodes = _of_one_episode(usable, format)
    by_length: dict[int, list[_Column]] = defaultdict(list)
    count = 0
    for array in episodes:
        if columns := _columns(array):
            by_length[array.shape[array.sample_axis]] += columns
            check_column_count(count := count + len(columns))
    tables = [_table(kind, length, columns, episodes) for length, columns in by_length.items()]
    return Container(kind, tables, left_out)


def _of_one_episode(arrays: list[Stored], format: RecordingFormat) -> dict[Stored, Sequence[str]]:
    """The arrays to offer, each with the episodes that have an array like it."""
    # A format that names `demo_1` itself has made its choice among the named groups.
    by_name = format.episode is not None or not any(
        numbered_in(f"{name}/")[0] for name in format.names
    )
    places = {
        array: numbered_in(array.name)
        if by_name and not array.episode
        else (array.episode, array.name)
        for array in arrays
    }
    families: dict[str, list[str]] = defaultdict(list)
    sizes: Counter[str] = Counter()
    for array, (episode, family) in places.items():
        if episode:
            families[family].append(episode)
            sizes[family] += math.prod(array.shape)
    families = {name: _in_order(found) for name, found in families.items() if len(set(found)) > 1}
    if not families:
        return dict.fromkeys(arrays, ())
    usual = families[max(families, key=sizes.__getitem__)]
    every = usual + _in_order({e for found in families.values() for e in found} - set(usual))
    chosen = choose(format.episode, every)
    return {
        array: families.get(family, ()) if episode else ()
        for array, (episode, family) in places.items()
        if not episode
        or (family not in families and not array.episode)
        or f"{chosen}/".startswith(f"{episode}/")
    }


def _in_order(episodes: Iterable[str]) -> list[str]:
    return sorted(set(episodes), key=lambda episode: [*map(int, episode.split("/"))])


def _columns(array: Stored) -> list[_Column]:
    columns = []
    for field in array.dtype.names or (None,):
        dtype = array.dtype if field is None else array.dtype[field]
        width = array.width * math.prod(dtype.shape)
        name = ".".join(part for part in (array.name, field) if part)
        if dtype.base.kind in "iufMm" and width <= WIDEST_ARRAY:
            names = [f"{name}[{i}]" for i in range(width)] if width != 1 else [name]
            names = names if name else numbered_columns(width)
            if len(array.item_names) == width:
                names = [f"{name}.{item}" if name else item for item in array.item_names]
            columns += [_Column(text, array, field, i) for i, text in enumerate(names)]
    return columns


def _table(
    kind: str, length: int, columns: list[_Column], episodes: dict[Stored, Sequence[str]]
) -> Table:
    def read(indices: Sequence[int]) -> Rows:
        check_sample_count(length)
        arrays = {columns[i].array for i in indices}
        check_unpacked_size(sum(math.prod(a.shape) * a.dtype.itemsize for a in arrays))
        with parsing(kind):
            loaded = {a: np.moveaxis(a.load(), a.sample_axis, 0) for a in arrays}
            values = np.empty((length, len(indices)))
            blank = np.zeros(values.shape, bool)
            for place, column in enumerate(columns[i] for i in indices):
                array = loaded[column.array]
                array = array if column.field is None else array[column.field]
                picked = array[
                    :, *np.unravel_index(column.index, array.shape[1:] or (1,))[: array.ndim - 1]
                ]
                values[:, place] = _as_numbers(np.ma.getdata(picked))
                if np.ma.is_masked(picked):
                    blank[:, place] = picked.mask
                    values[picked.mask, place] = np.nan
        return Rows(values, blank=blank if blank.any() else None)

    return Table(
        [column.name for column in columns],
        read,
        units={i: "s" for i, column in enumerate(columns) if _is_time(column)},
        first_text={i: c.array.text for i, c in enumerate(columns) if c.array.text is not None},
        episodes={i: episodes[c.array] for i, c in enumerate(columns) if episodes[c.array]},
    )


def _is_time(column: _Column) -> bool:
    dtype = column.array.dtype
    kind = (dtype if column.field is None else dtype[column.field]).base.kind
    return kind in "Mm" or column.array.unit == "s"


def _as_numbers(column: Any) -> Any:
    if column.dtype.kind == "M":
        column = column - np.datetime64(0, "s")
    return column / np.timedelta64(1, "s") if column.dtype.kind == "m" else column
