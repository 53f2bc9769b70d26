"""Recognising text whose rows each hold one reading of a channel, or a whole channel."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice, pairwise

from robot_io.recordings.formats.text.cells import (
    decimal_mark,
    is_number,
)
from robot_io.recordings.formats.text.channel_tables import (
    MOST_CHANNELS,
    VALUE_NAME,
    Form,
    cells_of,
    is_value,
    read_across,
    read_down,
)
from robot_io.recordings.formats.text.dialect import DELIMITERS, is_comment
from robot_io.recordings.interpret.meanings import names_channels, names_force, names_pose
from robot_io.recordings.table import (
    Container,
)

_SAMPLE_ROWS = 300


def open_channels(
    head: Sequence[str], blocks: Callable[[], Iterator[str]], names: Sequence[str] | None
) -> Container | None:
    """None for an ordinary table. `names` are those that a format gives to the columns."""
    lines = [x for x in head[:_SAMPLE_ROWS] if x.startswith("%time") or not is_comment(x)]
    for delimiter in (d for d in DELIMITERS if sum(d in line for line in lines) > 2):
        rows = [row for line in lines if len(row := cells_of(line, delimiter)) > 2]
        data = [row for row in rows if any(map(is_value, row[:8]))]
        if len(data) < max(3, len(rows) // 2):
            continue
        above = rows[: rows.index(data[0])][::-1]  # a row of units may follow the header
        header = max(above, key=lambda row: any(map(names_channels, row)), default=[])
        across = len(header) < len(data[0]) // 2 and _runs_across(data, blocks, names)
        label = (0 if _is_label(data[-1][0]) else None) if across else _label_cell(data, header)
        if not across and (label is None or names is not None):
            return None
        decimal = decimal_mark([c for row in data[:40] for c in row[:40] if is_number(c)])
        form = Form(delimiter, decimal, label, header)
        kind = f"text separated by {DELIMITERS[delimiter]}, with a row per channel"
        if across:
            return Container(kind, [read_across(blocks(), form)])
        return read_down(kind, blocks(), form)
    return None


def _is_label(cell: str) -> bool:
    return bool(re.search(r"[^\W\d_]", cell)) and not is_value(cell)


def _is_telling(labels: Iterable[str]) -> bool:
    return any(names_force(label) or names_pose(label) for label in labels)


def _runs_across(
    rows: list[list[str]], blocks: Callable[[], Iterator[str]], names: Sequence[str] | None
) -> bool:
    """Whether each row is a whole channel, with time running along it."""
    width = Counter(map(len, rows)).most_common(1)[0][0]
    if width <= 8 or (names is not None and len(names) == width):
        return False
    if labels := {row[0] for row in rows if _is_label(row[0])}:
        return len(labels) >= len(rows) - 1 and _is_telling(labels)
    if len(rows) > MOST_CHANNELS or (names is None and width <= 4 * MOST_CHANNELS):
        return False
    lines = (x for block in blocks() for x in block.split("\n") if x.strip() and not is_comment(x))
    count = sum(1 for _ in islice(lines, MOST_CHANNELS + 1))
    return count <= MOST_CHANNELS if names is None else count == len(names)


def _label_cell(rows: list[list[str]], header: list[str]) -> int | None:
    """The cell that says which channel a row is of, as opposed to which phase or mode."""
    if any(map(names_force, header)) and any(map(names_pose, header)):
        return None
    plain_values = any(name and VALUE_NAME.fullmatch(name) for name in header)
    for cell in range(min(len(rows[0]), MOST_CHANNELS)):
        if not any(cell < len(row) and _is_label(row[cell]) for row in rows[:3]):
            continue
        labels = [row[cell] for row in rows if cell < len(row) and _is_label(row[cell])]
        distinct, changes = set(labels), sum(a != b for a, b in pairwise(labels))
        if len(labels) < 0.9 * len(rows) or len(distinct) > len(labels) / 2:
            continue
        called_so = cell < len(header) and names_channels(header[cell])
        if _is_telling(distinct):
            if changes > 2 * len(distinct) or (called_so and plain_values):
                return cell
        elif called_so and changes > (2 * len(distinct) if plain_values else len(labels) / 3):
            return cell
    return None
