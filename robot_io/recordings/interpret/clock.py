"""Finding the time of each sample, and its unit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from robot_io.recordings.format import Unit
from robot_io.recordings.formats.text.cells import DAY_S
from robot_io.recordings.interpret.columns import Column, listed, span
from robot_io.recordings.interpret.units import Quantity, is_unit, to_si, unit_name
from robot_io.recordings.questions import Question, choice
from skills.demonstration import Array

_TIME_WORDS = ("t", "time", "times", "timestamp", "timestamps", "stamp", "stamps", "ts", "elapsed")
_IN_TIMES = re.compile(r"(^|[/.])(times|timestamps?)[/.]", re.IGNORECASE)  # timestamps/pose
_FILLERS = {*_TIME_WORDS, "header", "field", "receive", "date", "datetime", "epoch", "unix", "utc"}
_EPOCH_S = (6e8, 4.2e9)  # 1989 to 2103
_UNIT_SIZES = (1.0, 1e-3, 1e-6, 1e-9)


@dataclass(frozen=True)
class Clock:
    """One column, whole seconds and their fraction in two, or none and a rate."""

    columns: tuple[Column, ...] = ()
    unit: Unit | None = None
    rate_hz: float | None = None
    coarse_unit: str | None = None  # the unit if the steps are too long for seconds
    section: str = "time"  # of the format file, for questions


def find_clocks(
    columns: Sequence[Column], own: set[str], shared: set[str] | None, section: str
) -> list[tuple[Column, ...]]:
    """The columns that could time a pose or a wrench, best first.

    Args:
        columns: Those of its table.
        own: The words of its name.
        shared: The words that it shares with the other of the two, if that is in the same table.
    """
    fractions = _fractions(columns)
    times = [
        replace(column, words=column.words[:-1]) if column in fractions else column
        for column in columns
        if column in fractions or (_is_time(column) and column not in fractions.values())
    ]
    fraction_at = {whole.index: fraction for whole, fraction in fractions.items()}
    for words in (shared, own):
        if words is not None and (
            fitting := [c for c in times if set(c.words) - _FILLERS <= words]
        ):
            times = fitting
            break
    else:
        if len({column.words for column in times}) != 1:
            names = [column.name for column in times]
            key = "column" if section == "time" else "time_column"
            raise Question(
                f"the time could be {listed(names, 'or')}" if times else "found no time column",
                section,
                choice(key, names[:8]) if times else f'rate_hz = "?"  # or {key} = "its name"',
            )
    clocks: list[tuple[Column, ...]] = []
    for column in sorted(times, key=_rank):
        twins = {
            _size(c): c for c in times if c.words == column.words and c.index not in c.table.units
        }
        fraction = twins.get(1e-9) or twins.get(1e-6)
        if column.index in fraction_at:
            clocks.append((column, fraction_at[column.index]))
        else:
            clocks.append((twins[1.0], fraction) if fraction and 1.0 in twins else (column,))
    return list(dict.fromkeys(clocks))


def _fractions(columns: Sequence[Column]) -> dict[Column, Column]:
    """The two columns of each N x 2 array of times: whole seconds, and their fraction."""
    arrays: dict[tuple[str, ...], list[Column]] = {}
    for column in columns:
        if re.search(r"\[\d+\]$", column.name) and _is_time(
            replace(column, words=column.words[:-1])
        ):
            arrays.setdefault(column.words[:-1], []).append(column)
    return {pair[0]: pair[1] for pair in arrays.values() if len(pair) == 2}


def _size(column: Column) -> float | None:
    known = column.unit and column.unit.lower().startswith(("s", "ns", "nano", "us", "µs", "micro"))
    return (
        to_si(column.unit, Quantity.TIME)
        if known and column.unit and is_unit(column.unit)
        else None
    )


def _is_time(column: Column) -> bool:
    words = column.words
    if column.index in column.table.units or (not words and _size(column)):
        return True
    return (
        bool(words)
        and not column.is_text
        and (
            words[-1] in _TIME_WORDS
            or words[0] in ("time", "timestamp")
            or bool(_IN_TIMES.search(column.name))
        )
    )


def _rank(column: Column) -> tuple[bool, bool, bool, int]:
    """When it was measured beats when it arrived, numbers beat dates, an outer header an inner."""
    return (
        column.words[-2:] != ("header", "stamp"),
        "receive" in column.words,
        column.index in column.table.units,
        len(column.words),
    )


def to_seconds(clock: Clock, values: Array) -> tuple[Array, str]:
    """Time [s] from the clock's columns, and in words how it was read."""
    time, column = values[:, 0], clock.columns[0]
    if len(clock.columns) == 2:
        part = clock.unit or clock.columns[1].unit or _fraction_unit(time, values[:, 1])
        fraction_s = values[:, 1] * to_si(part, Quantity.TIME)
        whole = np.array_equal(time, np.floor(time)) and fraction_s.max() < 1.0
        if whole:
            return time + fraction_s, f"{span(clock.columns)} (seconds and their fraction)"
        return time, f"{column.name} in s"
    if column.index in column.table.units:
        if time.max() < DAY_S:  # a time of day starts again at midnight
            time = time + DAY_S * np.cumsum(np.diff(time, prepend=time[0]) < -0.9 * DAY_S)
        return time, column.name
    unit = clock.unit or column.unit
    size_s = to_si(unit, Quantity.TIME) if unit else _infer_unit(clock, time)
    how = f"{column.name} in {unit_name(size_s, Quantity.TIME)}"
    if size_s in _UNIT_SIZES[1:]:  # 20 / 1000 is 0.02 to the last bit, and 20 * 0.001 may not be
        return time / round(1.0 / size_s), how
    return time if size_s == 1.0 else time * size_s, how


def _fraction_unit(whole: Array, fraction: Array) -> str:
    """A fraction comes near a whole second before the seconds step on."""
    if whole[0] == whole[-1] or fraction.max() >= 1e6:
        return "ns"
    return "us" if fraction.max() >= 1e3 else "ms" if fraction.max() >= 1.0 else "s"


def _infer_unit(clock: Clock, time: Array) -> float:
    steps = np.diff(time[:10_000])
    step = float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0
    for size_s in _UNIT_SIZES:
        if _EPOCH_S[0] < time[-1] * size_s < _EPOCH_S[1] and step * size_s <= 1.0:
            return size_s
    # No use is made of samples half a second apart, so such steps mean another unit.
    if step < 0.5 or (clock.columns[0].words == ("t",) and step <= 1.0):
        return 1.0
    if clock.coarse_unit and step <= 100.0:
        return to_si(clock.coarse_unit, Quantity.TIME)
    raise Question(
        f"{clock.columns[0].name!r} steps by {step:g}, and its unit is not given",
        clock.section,
        choice("unit" if clock.section == "time" else "time_unit", ("s", "ms", "us", "ns")),
    )
