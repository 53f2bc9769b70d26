"""Text with a row per channel, gathered into tables."""

import array
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from robot_io.recordings.formats.text.cells import (
    Decimal,
    is_clock,
    is_number,
    parse_clock,
    parse_number,
)
from robot_io.recordings.formats.text.dialect import is_comment, list_items, split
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

MOST_CHANNELS = 64
VALUE_NAME = re.compile(r"(?:(?:values?|val|v|data|d|col|column|field)[ _\[]?(\d{0,4})\]?)?", re.I)
_TIME = re.compile(
    r"(^|[^a-z])(t|ts|time|timestamp|stamp|n?secs?)($|[^a-z](?![xyz]$))", re.IGNORECASE
)


@dataclass(frozen=True)
class Form:
    """`label` is the cell that names a row's channel; None if rows are whole, unnamed channels."""

    delimiter: str
    decimal: Decimal
    label: int | None
    header: Sequence[str] = ()


@dataclass
class _Channel:
    first_row: list[str]
    values: "array.array[float]" = field(default_factory=lambda: array.array("d"))
    lines: "array.array[int]" = field(default_factory=lambda: array.array("q"))


@dataclass
class _Group:
    """Channels that were sampled together. The first block says when."""

    label: str
    names: list[str]
    blocks: list[Any]
    lines: Sequence[int]
    dated: list[int]


def cells_of(line: str, delimiter: str) -> list[str]:
    cells = [cell.strip() for cell in split(line, delimiter)]
    while cells and not cells[-1]:
        cells.pop()
    if "[" in line:
        cells = [item for cell in cells for item in list_items(cell) or [cell]]
    return cells


def is_value(cell: str) -> bool:
    return is_number(cell) or is_clock(cell)


def _rows(blocks: Iterator[str], form: Form) -> Iterator[tuple[int, list[str]]]:
    lines = (line for block in blocks for line in block.split("\n"))
    for number, line in enumerate(lines, 1):
        check_line_count(number)
        if not is_comment(line) and len(cells := cells_of(line, form.delimiter)) > 1:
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


def read_across(blocks: Iterator[str], form: Form) -> Table:
    names: list[str] = []
    channels: list[Any] = []
    dated = []
    for line, cells in _rows(blocks, form):
        name = "" if form.label is None else cells.pop(0)
        if name and cells and is_unit(cells[0].strip("[]()")):
            name += f" [{cells.pop(0).strip('[]()')}]"
        if not any(map(is_value, cells[:8])):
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


def read_down(kind: str, blocks: Iterator[str], form: Form) -> Container:
    label = form.label or 0
    channels: dict[str, _Channel] = {}
    columns = size_bytes = 0
    short = ""  # a row that lacks values, which only the last may
    for line, row in _rows(blocks, form):
        if len(row) <= label or row == form.header:
            continue
        if (channel := channels.get(row[label])) is None:
            if len(row) < 3 or not any(map(is_value, row)):
                continue
            channel = channels[row[label]] = _Channel(row)
            check_column_count(columns := columns + len(row))
        width = len(channel.first_row)
        if short:
            raise InvalidInputError(short)
        if any(map(is_value, row[width:])):
            raise InvalidInputError(_too_short(channel.lines[0], row[label]))
        if len(row) < width and any(map(is_value, channel.first_row[len(row) :])):
            short = _too_short(line, row[label])
            continue
        cells = (row + [""] * width)[:width]
        cells[label] = "0"
        channel.values.extend([_number(cell, form.decimal) for cell in cells])
        channel.lines.append(line)
        check_sample_count(len(channel.lines))
        check_unpacked_size(size_bytes := size_bytes + 8 * width + 8)
    warnings = [f"left out the end: {short}"] if short else []
    if lone := [name for name, channel in channels.items() if len(channel.lines) == 1]:
        line = channels[lone[0]].lines[0]
        warnings.append(f"left out line {line}, the only row of {lone[0][:80]!r}")
    groups = _grouped({name: c for name, c in channels.items() if len(c.lines) > 1}, form)
    apart = [
        f"{group.label[:80]!r} has {len(group.lines)} rows, "
        f"at other times than {groups[0].label[:80]!r}"
        for group in groups[1:]
    ]
    return Container(kind, [*map(_table_of, groups)], [*warnings, *apart], tuple(warnings))


def _too_short(line: int, label: str) -> str:
    return f"line {line} has fewer values than the other rows of {label[:80]!r}"


def _grouped(channels: dict[str, _Channel], form: Form) -> list[_Group]:
    """Channels that were sampled together make one table, as x, y and z must."""
    groups: list[_Group] = []
    for label, channel in channels.items():
        values = np.frombuffer(channel.values).reshape(len(channel.lines), -1)
        numeric = np.isnan(values).mean(axis=0) <= 0.5
        for cell, (name, text) in enumerate(zip(form.header, channel.first_row, strict=False)):
            numeric[cell] |= bool(name and text and VALUE_NAME.fullmatch(name))  # keeps its place
        filled = np.flatnonzero(numeric).tolist()
        times, own = _names(label, [c for c in filled if c != form.label], channel.first_row, form)
        when = values[:, list(times)]
        group = next((g for g in groups[-MOST_CHANNELS:] if _same_times(g.blocks[0], when)), None)
        if group is None:
            dated = [at for at, cell in enumerate(times) if ":" in channel.first_row[cell]]
            groups.append(group := _Group(label, [*times.values()], [when], channel.lines, dated))
        group.names += own.values()
        group.blocks.append(values[:, list(own)])
    return groups


def _table_of(group: _Group) -> Table:
    count = min(map(len, group.blocks))
    values = np.hstack([block[:count] for block in group.blocks])
    return _table(group.names, values, np.array(group.lines[:count]), group.dated)


def _same_times(first: Any, second: Any) -> bool:
    """Within a part of a step; the last round may be unfinished."""
    count = min(len(first), len(second))
    if abs(len(first) - len(second)) > 1 or first.shape[1] != second.shape[1]:
        return False
    steps = np.abs(first[count - 1] - first[0]) / (count - 1)
    return not (np.abs(first[:count] - second[:count]) > 0.4 * steps).any()


def _names(
    label: str, cells: list[int], first_row: list[str], form: Form
) -> tuple[dict[int, str], dict[int, str]]:
    """A name for each cell: of those that say when, and of the channel's own."""
    header = {cell: form.header[cell] if cell < len(form.header) else "" for cell in cells}
    times = {cell: name for cell, name in header.items() if _TIME.search(name)}
    before = [cell for cell in cells if cell < (form.label or 0)]
    if not form.header:
        times = {
            cell: f"time[{i}]" if len(before) == 2 else "time"
            for i, cell in enumerate(before or cells[:1])
        }
    elif not times:
        times = {cell: header[cell] for cell in before if not VALUE_NAME.fullmatch(header[cell])}
    unit = next((f" [{cell}]" for cell in first_row if cell != label and is_unit(cell)), "")
    own, numbered = {}, []
    for cell in (cell for cell in cells if cell not in times):
        if not (match := VALUE_NAME.fullmatch(header[cell])):
            own[cell] = f"{label}.{header[cell]}{unit}"
        elif header[cell] or cell not in before:  # else it is pandas' index
            numbered.append((int(match[1]) if match[1] else cell + len(first_row), cell))
    for place, (_, cell) in enumerate(sorted(numbered)):
        own[cell] = f"{label}[{place}]{unit}" if len(numbered) > 1 else label + unit
    return times, own
