"""Nested objects and lists, as JSON and MATLAB store them, taken apart into named arrays."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from robot_io.recordings.formats.stored import Stored
from robot_io.recordings.formats.text.cells import is_clock, is_number, parse_clock
from robot_io.recordings.interpret.meanings import names_channels
from robot_io.recordings.table import check_column_count, check_sample_count
from skills.errors import InvalidInputError, TooLargeError

MAX_DEPTH = 32
LONGEST_VECTOR = 16  # a 4 x 4 transform; anything longer may run over time
_LONGEST_LIST = 64
_MOST_SHAPES = 200
_TIME_KEYS = ("t", "time", "timestamp", "stamp", "header")
_FLOAT = np.dtype(float)

Steps = tuple[str | int, ...]


def check_depth(depth: int) -> None:
    if depth > MAX_DEPTH:
        raise TooLargeError(f"is nested more than {MAX_DEPTH} deep")


def leaves(value: Any, steps: Steps = ()) -> Iterator[tuple[Steps, Any]]:
    """Every number and text in a message or record, with the way to it."""
    check_depth(len(steps))
    if isinstance(value, int | float | str | np.number):
        yield steps, value
    elif isinstance(value, dict):
        for key, item in value.items():
            yield from leaves(item, (*steps, key))
    elif dataclasses.is_dataclass(value):
        for spec in dataclasses.fields(value):
            if spec.default is dataclasses.MISSING:
                yield from leaves(getattr(value, spec.name), (*steps, spec.name))
    elif _is_list(value) and len(value) <= _LONGEST_LIST:
        for index, item in enumerate(value):
            yield from leaves(item, (*steps, index))


def spell(steps: Steps) -> str:
    return "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in steps)


def follow(value: Any, steps: Steps) -> Any:
    """What lies at the end of the way; None if it leads nowhere."""
    try:
        for step in steps:
            keyed = isinstance(step, int) or isinstance(value, dict)
            value = value[step] if keyed else getattr(value, str(step))
    except (LookupError, TypeError, AttributeError):
        return None
    return value


def as_number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return float("nan")


def arrays_in(value: Any, name: str = "", episode: str = "", depth: int = 0) -> Iterator[Stored]:
    """The arrays of a tree. A list of records gives one for each of their fields."""
    check_depth(depth)
    if isinstance(value, np.ndarray):
        yield Stored(name, value.shape, value.dtype, partial(np.asarray, value), episode)
    elif isinstance(value, dict):
        yield from _in_object(value, name, episode, depth)
    elif isinstance(value, list | tuple) and value:
        yield from _in_list(value, name, episode, depth)


def within(episode: str, index: int) -> str:
    return f"{episode}/{index}" if episode else str(index)


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _joined(name: str, key: str) -> str:
    return f"{name}.{key}" if name else key


def _in_object(value: dict[str, Any], name: str, episode: str, depth: int) -> Iterator[Stored]:
    header = next((value[key] for key in ("columns", "header", "fields") if key in value), None)
    if len(value) > LONGEST_VECTOR and all(map(is_number, value)):  # keyed by row, or by time
        rows = list(value.values())
        if not _are_episodes(rows):
            if not all(key.isdecimal() and len(key) < 9 for key in value):
                yield from _in_list(list(value), _joined(name, "time"), episode, depth)
            yield from _in_list(rows, name, episode, depth)
            return
    for key, item in value.items():
        if _is_header(header, item):
            yield from _in_list([header, *item], name, episode, depth)
        else:
            yield from arrays_in(item, _joined(name, key), episode, depth + 1)


def _is_header(names: Any, rows: Any) -> bool:
    return (
        isinstance(names, list | tuple)
        and isinstance(rows, list | tuple)
        and len(rows) > 1
        and isinstance(rows[0], list | tuple)
        and len(rows[0]) == len(names) > 2
        and all(isinstance(name, str) and not is_number(name) for name in names)
    )


def _in_list(items: Sequence[Any], name: str, episode: str, depth: int) -> Iterator[Stored]:
    """A tuple is a MATLAB cell array, whose items are never the rows of one matrix."""
    if _is_header(items[0], items[1:3]):
        rows = items[1:]
        check_column_count(len(items[0]))
        if any(not _is_list(row) or len(row) != len(items[0]) for row in rows):
            raise InvalidInputError(f"the rows of {name or 'the table'} differ in length")
        for index, key in enumerate(items[0]):
            cells = [follow(row, (index,)) for row in rows]
            yield from _in_records(cells, _joined(name, key), episode)
    elif _are_episodes(items):
        widths = {_width(item) for item in items if _is_list(item) and len(item)}
        for index, item in enumerate(items):
            if len(widths) > 1:  # such as {time, pose, wrench}
                yield from arrays_in(item, f"{name}[{index}]", episode, depth + 1)
            else:
                yield from arrays_in(item, name, within(episode, index), depth + 1)
    elif (matrix := _as_matrix(items)) is not None:
        yield Stored(name, matrix.shape, _FLOAT, partial(np.asanyarray, matrix), episode)
    else:
        for channel, records in _by_channel(items).items():
            yield from _in_records(records, _joined(name, channel) if channel else name, episode)


def _width(item: Any) -> int:
    if isinstance(item, np.ndarray):
        return int(item.size // max(item.shape))
    return min(len(item), len(item[0])) if _is_list(item[0]) else 1


def _lengths(value: Any, depth: int = 0) -> list[int]:
    """The longest axis of each array in a value."""
    check_depth(depth)
    if isinstance(value, dict):
        if len(value) > LONGEST_VECTOR and all(map(is_number, value)):
            return [len(value)]
        return [length for item in value.values() for length in _lengths(item, depth + 1)]
    if isinstance(value, np.ndarray):
        return [max(value.shape, default=1)]
    if isinstance(value, list | tuple) and value:
        return [max([len(value), *_lengths(value[0], depth + 1)])]
    return []


def _are_episodes(items: Sequence[Any]) -> bool:
    """Whether each item runs over time, and is not itself one sample or one channel."""
    first = next((item for item in items if not _is_list(item) or len(item)), None)
    lengths = _lengths(first)
    long = sum(length > LONGEST_VECTOR for length in lengths)
    if not long:
        return False
    if isinstance(first, list) and not isinstance(first[0], list | dict):
        return len({len(item) for item in items if _is_list(item)}) > 1 and len(first) > len(items)
    stamped = (
        isinstance(first, dict)
        and len(items) > LONGEST_VECTOR
        and any(key.lower() in _TIME_KEYS and not _lengths(first[key]) for key in first)
    )
    return (max(lengths) > len(items) and not stamped) or 2 * long > len(lengths)


def _as_matrix(items: Sequence[Any]) -> Any:
    if not isinstance(items[0], dict):
        with suppress(ValueError, TypeError, OverflowError):
            matrix = np.array(items, float)
            if not np.isnan(matrix).any():
                return matrix
            return np.ma.masked_array(matrix, np.equal(np.array(items, object), np.array(None)))
    return None


def _by_channel(records: Sequence[Any]) -> dict[str, Sequence[Any]]:
    """Records such as `{"topic": "pose", "t": 0, "data": [...]}`, sorted by what they are of."""
    first = records[0] if isinstance(records[0], dict) else {}
    keys = [key for key, value in first.items() if isinstance(value, str) and names_channels(key)]
    for key in keys[:4]:
        channels: dict[str, list[Any]] = defaultdict(list)
        changes, last = 0, None
        for record in records:
            label = str(follow(record, (key,)))
            channels[label].append(record)
            changes, last = changes + (label != last), label
        if 1 < len(channels) <= _MOST_SHAPES and changes > max(2 * len(channels), LONGEST_VECTOR):
            return dict(channels)
    return {"": records}


def _in_records(records: Sequence[Any], name: str, episode: str) -> Iterator[Stored]:
    """The fields are those of one record of each shape, and of a few more from all over."""
    check_sample_count(len(records))
    shapes: dict[Any, Any] = {}
    for record in records:
        if isinstance(record, dict) and len(shapes) < _MOST_SHAPES:
            shapes.setdefault(tuple(key for key in record if record[key] is not None), record)
    found: dict[Steps, Any] = {}
    for record in (*shapes.values(), *records[:8], *records[:: 1 + len(records) // 16]):
        for steps, value in leaves(record):
            if _is_words(found.setdefault(steps, value)) and not _is_words(value):
                found[steps] = value  # the first was a gap, such as "N/A"
            check_column_count(len(found))
    for steps, value in found.items():
        clock = isinstance(value, str) and is_clock(value)
        yield Stored(
            _field_name(name, steps),
            (len(records),),
            _FLOAT,
            partial(_field, records, steps, clock),
            episode,
            text=value if _is_words(value) else None,
            unit="s" if clock else None,
        )


def _is_words(value: Any) -> bool:
    return isinstance(value, str) and not is_number(value) and not is_clock(value)


def _field_name(name: str, steps: Steps) -> str:
    if not name and len(steps) == 1 and isinstance(steps[0], int):
        return f"column{steps[0] + 1}"
    return (name + spell(steps)).removeprefix(".")


def _field(records: Sequence[Any], steps: Steps, clock: bool) -> Any:
    values = [follow(record, steps) for record in records]
    numbers = [parse_clock(v) if clock and isinstance(v, str) else as_number(v) for v in values]
    return np.ma.masked_array(numbers, [value is None for value in values])
