"""Delimited text as a table.

NumPy parses each block of lines at full speed. Only a block that it refuses is read row by row.
"""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from robot_io.recordings.formats.text.blocks import read_blocks
from robot_io.recordings.formats.text.cells import Decimal, is_clock, is_number, parse_clock
from robot_io.recordings.formats.text.channels import open_channels
from robot_io.recordings.formats.text.dialect import SPACES, Dialect, is_comment, list_items, sniff
from robot_io.recordings.formats.text.rows import Field, RowParser
from robot_io.recordings.table import (
    Container,
    Progress,
    Rows,
    Table,
    check_column_count,
    check_line_count,
    check_sample_count,
    numbered_columns,
)
from skills.demonstration import COLUMNS, Array

_HEAD_LINES = 1000
_HEAD_LENGTH = 1024**2
_SWAP_MARKS = str.maketrans(",.", ".,")


def open_text(path: Path, names: Sequence[str] | None, progress: Progress) -> Container:
    """`names` are those that a format gives to the columns."""
    head: list[str] = []
    length = 0
    for block in read_blocks(path):
        head += block.split("\n")
        length += len(block)
        if len(head) > _HEAD_LINES or length > _HEAD_LENGTH:
            break
    if channels := open_channels(head, lambda: read_blocks(path, progress), names):
        return channels
    dialect = sniff(head)
    fields = list(_fields(dialect))
    check_column_count(len(fields))

    def read(indices: Sequence[int]) -> Rows:
        return _Reader(dialect, [fields[i] for i in indices]).read(read_blocks(path, progress))

    cells = [dialect.typical_row[field.cell].strip() for field in fields]
    table = Table(
        [field.name for field in fields],
        read,
        units={i: "s" for i, field in enumerate(fields) if field.clock},
        first_text={
            i: cell
            for i, (field, cell) in enumerate(zip(fields, cells, strict=True))
            if cell and field.item is None and not field.clock and not is_number(cell)
        },
    )
    return Container(str(dialect), [table])


def _fields(dialect: Dialect) -> Iterator[Field]:
    names = dialect.header or numbered_columns(len(dialect.typical_row))
    for index, (name, cell) in enumerate(zip(names, dialect.typical_row, strict=True)):
        if items := list_items(cell):
            yield from (Field(f"{name}[{item}]", index, item) for item in range(len(items)))
        elif cell.strip() or dialect.header or index < len(names) - 1:
            yield Field(name, index, clock=is_clock(cell))


class _Reader:
    def __init__(self, dialect: Dialect, fields: Sequence[Field]) -> None:
        self._dialect, self._fields = dialect, fields
        self._row_parser = RowParser(dialect, fields)
        self._record = _record_type(len(dialect.typical_row), [field.cell for field in fields])
        if any(field.item is not None for field in fields):
            self._record = None
        self._clocks: dict[int | str, Callable[[str], float]] = {
            field.cell: parse_clock for field in fields if field.clock
        }
        # With three angles a column is spare, so that the quaternions can take their place.
        self._values = np.empty((0, len(fields) + (len(fields) == len(COLUMNS) - 1)))
        self._lines = np.empty(0, np.int64)
        self._blank = np.empty((0, len(fields)), bool)
        self._count = self._blank_count = 0

    def read(self, blocks: Iterator[str]) -> Rows:
        line, last_block = 1, ""
        for block in blocks:
            if (skip := self._dialect.skipped_lines + 1 - line) > 0:
                lines = block.split("\n")
                line += min(skip, len(lines))
                if skip >= len(lines):
                    continue
                block = "\n".join(lines[skip:])
            line += self._read_block(last_block := block, line)
            check_line_count(line)
        count, trailing = self._count, self._row_parser.trailing
        one_blank = self._blank_count == self._blank[count - 1 : count].sum() == 1
        if not count:
            self._row_parser.refuse_trailing()
        elif one_blank and last_block.endswith(self._dialect.delimiter):
            count -= 1
            trailing = [f"line {self._lines[count]} lacks its last value"]
        self._resize(count)
        return Rows(
            self._values[:, : len(self._fields)],
            self._lines,
            self._blank if self._blank_count else None,
            tuple(f"left out the end: {problem}" for problem in trailing[:1]),
        )

    def _read_block(self, block: str, first_line: int) -> int:
        """Returns how many lines it has."""
        lines = self._with_decimal_points(block).split("\n")
        numbers = np.arange(first_line, first_line + len(lines))
        values = self._parse_quickly(lines)
        if values is None and '"' not in block:
            kept = [i for i, x in enumerate(lines) if x.strip("\t ,;|") and not is_comment(x)]
            if not kept:
                return len(lines)
            if len(kept) < len(lines):
                values, numbers = self._parse_quickly([lines[i] for i in kept]), numbers[kept]
        if values is not None:
            self._row_parser.refuse_trailing()
            self._append(values, numbers)
        elif parsed := list(self._row_parser.parse(block.split("\n"), first_line)):
            rows = self._append([row for _, row in parsed], [number for number, _ in parsed])
            if np.isnan(self._values[rows, : len(self._fields)]).any():
                self._blank[rows] = [[value is None for value in row] for _, row in parsed]
                self._blank_count += int(self._blank[rows].sum())
        return len(lines)

    def _append(self, values: Any, lines: Any) -> slice:
        rows = slice(self._count, self._count + len(lines))
        check_sample_count(rows.stop)
        if rows.stop > len(self._values):
            self._resize(rows.stop + rows.stop // 16)
        self._values[rows, : len(self._fields)] = values
        self._lines[rows], self._count = lines, rows.stop
        return rows

    def _resize(self, rows: int) -> None:
        """In place, so that a long file is never held twice. No view of the arrays exists yet."""
        for array in (self._values, self._lines, self._blank):
            array.resize((rows, *array.shape[1:]), refcheck=False)

    def _with_decimal_points(self, block: str) -> str:
        decimal = self._dialect.decimal
        if decimal is Decimal.POINT or self._dialect.delimiter == ",":
            return block
        if decimal is Decimal.COMMA and "." in block:  # so that NumPy refuses 1.234 for 1234
            return block.translate(_SWAP_MARKS)
        return block.replace(",", ".")

    def _parse_quickly(self, lines: list[str]) -> Array | None:
        delimiter = self._dialect.delimiter
        quoted_commas = delimiter == "," and self._dialect.decimal is Decimal.COMMA
        if self._record is None or quoted_commas or not lines or not lines[0].strip():
            return None
        try:
            records = np.loadtxt(
                lines,
                dtype=self._record,
                delimiter=None if delimiter == SPACES else delimiter,
                converters=self._clocks or None,
                comments=None,
                quotechar='"',
                ndmin=1,
            )
        except ValueError:
            return None
        starts = records["0"]
        if len(records) != len(lines) or (starts.dtype.kind == "U" and _has_comment(starts)):
            return None
        return np.ndarray((len(lines), len(self._fields)), "f8", records, 0, (records.itemsize, 8))


def _record_type(width: int, wanted: Sequence[int]) -> np.dtype[Any] | None:
    """The wanted cells side by side in their order, then the first letter of every other.

    With a field for each cell NumPy notices a row of the wrong length. None: a cell is wanted
    twice.
    """
    offsets = {cell: 8 * place for place, cell in enumerate(wanted)}
    if len(offsets) < len(wanted):
        return None
    formats = ["f8" if cell in offsets else "U1" for cell in range(width)]
    for cell in range(width):
        offsets.setdefault(cell, 8 * len(offsets))
    return np.dtype(
        {
            "names": [str(cell) for cell in range(width)],
            "formats": formats,
            "offsets": [offsets[cell] for cell in range(width)],
            "itemsize": 8 * width,
        }
    )


def _has_comment(first_letters: Any) -> bool:
    return bool(np.isin(first_letters, ["#", "%", "/"]).any())
