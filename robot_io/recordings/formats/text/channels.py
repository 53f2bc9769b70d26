"""Text whose rows are named: each holds one reading of a channel, or a whole channel."""

import array
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from robot_io.recordings.formats.text.cells import (
    Decimal,
    decimal_mark,
    is_clock,
    is_number,
    parse_clock,
    parse_number,
)
from robot_io.recordings.formats.text.dialect import DELIMITERS, is_comment, list_items, split
from robot_io.recordings.interpret.meanings import names_channels, names_force, names_pose
from robot_io.recordings.interpret.units import is_unit
from robot_io.recordings.table import (
    Container,
    Rows,
    Table,
    check_column_count,
    check_line_count,
    check_sample_count,
    check_unpacked_size,
    numbered_columns,
)
from skills.errors import InvalidInputError

_SAMPLE_ROWS = 300
_LAST_LABEL_CELL = 6
_MOST_CHANNELS = 64  # of a file without names that runs across
_VALUE = re.compile(r"((values?|val|v|data|d|col|column|field)[ _\[]?\d*\]?)?", re.IGNORECASE)
_TIME = re.compile(r"(^|[^a-z])(t|ts|time|timestamp|stamp|n?secs?)($|[^a-z])", re.IGNORECASE)


@dataclass(frozen=True)
class _Form:
    """`label` is the cell that names a row's channel; None if rows are whole, unnamed channels."""

    delimiter: str
    decimal: Decimal
    label: int | None
    header: Sequence[str] = ()
    across: bool = False


@dataclass
class _Channel:
    first_row: list[str]
    cells: list[int]
    values: "array.array[float]" = field(default_factory=lambda: array.array("d"))
    lines: "array.array[int]" = field(default_factory=lambda: array.array("q"))


def open_channels(
    head: Sequence[str], blocks: Iterator[str], names: Sequence[str] | None
) -> Container | None:
    """None for an ordinary table. `names` are those that a format gives to the columns."""
    lines = [x for x in head[:_SAMPLE_ROWS] if x.startswith("%time") or not is_comment(x)]
    for delimiter in (d for d in DELIMITERS if sum(d in line for line in lines) > 2):
        rows = [row for line in lines if len(row := _cells(line, delimiter)) > 2]
        data = [row for row in rows if any(map(_is_value, row[1:8]))]
        if len(data) < max(3, len(rows) // 2):
            continue
        decimal = decimal_mark([c for row in data[:40] for c in row[:40] if is_number(c)])
        form = _across(data, delimiter, decimal, names)
        if form is None and names is None:
            header = rows[max(0, rows.index(data[0]) - 1)]
            form = _down(data, [] if header is data[0] else header, delimiter, decimal)
        if form is None:
            return None
        kind = f"text separated by {DELIMITERS[delimiter]}, with a row per channel"
        if form.across:
            return Container(kind, [_read_across(_rows(blocks, form), form)])
        return _read_down(kind, _rows(blocks, form), form)
    return None


def _cells(line: str, delimiter: str) -> list[str]:
    cells = [cell.strip() for cell in split(line, delimiter)]
    while cells and not cells[-1]:
        cells.pop()
    if "[" in line:
        cells = [item for cell in cells for item in list_items(cell) or [cell]]
    return cells


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_clock(cell)


def _is_label(cell: str) -> bool:
    return bool(re.search(r"[^\W\d_]", cell)) and not _is_value(cell)


def _across(
    rows: list[list[str]], delimiter: str, decimal: Decimal, names: Sequence[str] | None
) -> _Form | None:
    width = Counter(map(len, rows)).most_common(1)[0][0]
    if names is not None and len(names) == width:
        return None
    labels = [row[0] for row in rows if _is_label(row[0])]
    if len(set(labels)) >= len(rows) - 1 and any(map(names_force, labels)) and width > 8:
        return _Form(delimiter, decimal, 0, across=True)
    if not labels and len(rows) <= _MOST_CHANNELS and width > 4 * _MOST_CHANNELS:
        return _Form(delimiter, decimal, None, across=True)
    if not labels and names is not None and len(names) == len(rows):
        return _Form(delimiter, decimal, None, across=True)
    return None


def _down(
    rows: list[list[str]], header: list[str], delimiter: str, decimal: Decimal
) -> _Form | None:
    if any(map(names_force, header)) and any(map(names_pose, header)):
        return None  # the header says it all, and the words are a phase or a mode
    for cell in range(_LAST_LABEL_CELL):
        labels = [row[cell] for row in rows if cell < len(row) and _is_label(row[cell])]
        if len(labels) < 0.9 * len(rows):
            continue
        distinct = set(labels)
        in_turn = sum(a != b for a, b in pairwise(labels)) > len(distinct) > 1
        called_so = cell < len(header) and names_channels(header[cell])
        plain_values = any(name and _VALUE.fullmatch(name) for name in header[cell + 1 : cell + 3])
        telling = any(map(names_force, distinct)) or any(map(names_pose, distinct))
        if (in_turn and (called_so or telling)) or (called_so and plain_values and telling):
            return _Form(delimiter, decimal, cell, header)
    return None


def _rows(blocks: Iterator[str], form: _Form) -> Iterator[tuple[int, list[str]]]:
    lines = (line for block in blocks for line in block.split("\n"))
    for number, line in enumerate(lines, 1):
        check_line_count(number)
        if not is_comment(line) and len(cells := _cells(line, form.delimiter)) > 2:
            yield number, cells


def _number(cell: str, decimal: Decimal) -> float:
    """NaN for anything else, which is an error only if the channel is used."""
    try:
        return parse_clock(cell) if ":" in cell else parse_number(cell, decimal)
    except ValueError:
        return float("nan")


def _table(names: list[str], values: Any, lines: Any, dated: Sequence[int]) -> Table:
    return Table(
        names, lambda indices: Rows(values[:, indices], lines), units=dict.fromkeys(dated, "s")
    )


def _read_across(rows: Iterator[tuple[int, list[str]]], form: _Form) -> Table:
    names: list[str] = []
    channels: list[Any] = []
    dated = []
    for line, cells in rows:
        name = "" if form.label is None else cells.pop(0)
        if name and is_unit(cells[0].strip("[]()")):
            name += f" [{cells.pop(0).strip('[]()')}]"
        if not any(map(_is_value, cells[:8])):
            continue
        if channels and len(cells) != len(channels[0]):
            raise InvalidInputError(
                f"line {line} has {len(cells)} values, but the rows above have {len(channels[0])}"
            )
        dated += [len(names)] * is_clock(cells[0])
        names.append(name)
        channels.append(np.array([_number(cell, form.decimal) for cell in cells]))
        check_column_count(len(names))
        check_unpacked_size(8 * len(names) * len(cells))
    names = numbered_columns(len(names)) if form.label is None else names
    return _table(names, np.transpose(channels), None, dated)


def _read_down(kind: str, rows: Iterator[tuple[int, list[str]]], form: _Form) -> Container:
    label = form.label or 0
    channels: dict[str, _Channel] = {}
    columns = size_bytes = 0
    short = ""  # a row that lacks values, which only the last may
    for line, row in rows:
        if short:
            raise InvalidInputError(short)
        if len(row) <= label + 1 or row == form.header:
            continue
        if (channel := channels.get(row[label])) is None:
            cells = [i for i, cell in enumerate(row) if i != label and _is_value(cell)]
            if len(cells) < 2 or not _is_label(row[label]):
                continue
            channel = channels[row[label]] = _Channel(row, cells)
            check_column_count(columns := columns + len(cells))
        if len(row) <= channel.cells[-1]:
            short = f"line {line} has fewer values than the other rows of {row[label][:80]!r}"
            continue
        channel.values.extend([_number(row[cell], form.decimal) for cell in channel.cells])
        channel.lines.append(line)
        check_sample_count(len(channel.lines))
        check_unpacked_size(size_bytes := size_bytes + 8 * len(channel.cells) + 8)
    warnings = (f"left out the end: {short}",) if short else ()
    return Container(kind, list(_joined(channels, form)), warnings=warnings)


def _joined(channels: dict[str, _Channel], form: _Form) -> Iterator[Table]:
    """Channels that were sampled together make one table, as x, y and z must."""
    groups: dict[int, list[tuple[list[str], list[Any], _Channel, list[int]]]] = {}
    for label, channel in channels.items():
        values = np.frombuffer(channel.values).reshape(-1, len(channel.cells))
        times, names = _names(label, channel, form)
        own = [i for i in range(len(names)) if i not in times]
        near = (g for n in (-1, 0, 1) for g in groups.get(len(values) + n, [])[:_MOST_CHANNELS])
        group = next((g for g in near if _same_times(g[1][0], values[:, times])), None)
        if group is None:
            dated = [at for at, i in enumerate(times) if ":" in channel.first_row[channel.cells[i]]]
            group = ([names[i] for i in times], [values[:, times]], channel, dated)
            groups.setdefault(len(values), []).append(group)
        group[0].extend(names[i] for i in own)
        group[1].append(values[:, own])
    for names, blocks, first, dated in (group for found in groups.values() for group in found):
        count = min(map(len, blocks))
        values = np.hstack([block[:count] for block in blocks])
        yield _table(names, values, np.array(first.lines[:count]), dated)


def _same_times(first: Any, second: Any) -> bool:
    count = min(len(first), len(second))
    if count < 2 or first.shape[1] != second.shape[1]:
        return False
    step = abs(first[count - 1, 0] - first[0, 0]) / (count - 1) if first.shape[1] else 0.0
    return bool((np.abs(first[:count] - second[:count]) <= 0.1 * step).all())


def _names(label: str, channel: _Channel, form: _Form) -> tuple[list[int], list[str]]:
    """Which of a channel's cells say when, and a name for every cell."""
    header = [form.header[c] if c < len(form.header) else "" for c in channel.cells]
    times = [
        index
        for index, (cell, name) in enumerate(zip(channel.cells, header, strict=True))
        if cell < (form.label or 0) or _TIME.search(name) or (index == 0 and not form.header)
    ]
    unit = next((f" [{c}]" for c in channel.first_row if c != label and is_unit(c)), "")
    own = [index for index in range(len(header)) if index not in times]
    names = [name or "time" for name in header]
    for place, index in enumerate(own):
        if not _VALUE.fullmatch(header[index]):
            names[index] = f"{label}.{header[index]}{unit}"
        else:
            names[index] = f"{label}[{place}]{unit}" if len(own) > 1 else label + unit
    return times, names
