"""Delimited text as a table.

The file is read in blocks. NumPy parses a regular block at full speed; only a block that it
refuses is read row by row, to step over what is harmless and to name the line of what is not.
"""

import codecs
import gzip
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from robot_io.recordings.cells import Decimal, is_clock, is_number, parse_clock, parse_number
from robot_io.recordings.dialect import SPACES, Dialect, is_comment, list_items, sniff, split
from robot_io.recordings.table import (
    Container,
    Progress,
    Rows,
    Table,
    check_column_count,
    check_sample_count,
    check_unpacked_size,
    numbered_columns,
    parsing,
)
from robot_io.text import decode_legacy, is_mostly_utf8, unicode_encoding
from skills.demonstration import MAX_SAMPLES, Array
from skills.errors import InvalidInputError, TooLargeError

GZIP_MAGIC = b"\x1f\x8b"
MAX_LINE_BYTES = 1024**2
_BLOCK_BYTES = 1024**2
_MAX_LINES = 3 * MAX_SAMPLES
_MAX_FOOTER_LINES = 20
_SWAP_MARKS = str.maketrans(",.", ".,")


@dataclass(frozen=True)
class _Field:
    """A column: a cell of each row, or one item of a cell that holds a list."""

    name: str
    cell: int
    item: int | None = None
    clock: bool = False


def open_text(path: Path, progress: Progress) -> Container:
    head: list[str] = []
    for count, block in enumerate(_blocks(path, lambda _: None), 1):
        head += block.split("\n")
        if count >= 2 or len(head) > 1000:
            break
    dialect = sniff(head)
    fields = list(_fields(dialect))
    check_column_count(len(fields))

    def read(indices: Sequence[int]) -> Rows:
        return _Parser(dialect, [fields[i] for i in indices]).read(_blocks(path, progress))

    first = [dialect.typical_row[f.cell].strip() for f in fields]
    table = Table(
        [f.name for f in fields],
        read,
        units={i: "s" for i, f in enumerate(fields) if f.clock},
        first_text={
            i: cell
            for i, (f, cell) in enumerate(zip(fields, first, strict=True))
            if cell and f.item is None and not f.clock and not is_number(cell)
        },
    )
    return Container(str(dialect), [table])


def _fields(dialect: Dialect) -> Iterator[_Field]:
    names = dialect.header or numbered_columns(len(dialect.typical_row))
    for index, (name, cell) in enumerate(zip(names, dialect.typical_row, strict=True)):
        if items := list_items(cell):
            yield from (_Field(f"{name}[{item}]", index, item) for item in range(len(items)))
        elif cell.strip() or dialect.header or index < len(names) - 1:
            yield _Field(name, index, clock=is_clock(cell))


def _blocks(path: Path, progress: Progress) -> Iterator[str]:
    """Whole lines, joined by line feeds, with none after a block's last line."""
    size_bytes = path.stat().st_size
    check_unpacked_size(size_bytes)
    with path.open("rb") as raw, parsing("text file"):
        packed = raw.peek(2).startswith(GZIP_MAGIC)
        file = gzip.GzipFile(fileobj=raw) if packed else raw
        data = file.read(_BLOCK_BYTES)
        decoder = codecs.getincrementaldecoder(unicode_encoding(data))("surrogateescape")
        rest = ""
        while data:
            check_unpacked_size(file.tell())
            text = rest + decoder.decode(data)
            data = file.read(_BLOCK_BYTES)
            held = "\r" if data and text.endswith("\r") else ""  # its line feed may follow
            if "\r" in text:
                text = text.removesuffix(held).replace("\r\n", "\n").replace("\r", "\n")
            if "\0" in text:
                text = _without_nulls(text)
            block, found, rest = text.rpartition("\n")
            if len(rest) > MAX_LINE_BYTES:
                raise TooLargeError(f"has a line longer than the limit of {MAX_LINE_BYTES} bytes")
            if found and block.count('"') % 2 and len(block) < 2 * _BLOCK_BYTES and data:
                rest = text  # a quoted cell may go on in the next block
            elif found:
                yield _without_escapes(block)
            rest += held
            progress(raw.tell() / size_bytes)
        if rest := rest.rstrip("\x1a"):
            yield _without_escapes(rest)


def _without_nulls(text: str) -> str:
    """A logger that lost power pads its file with them; a binary file has them all over."""
    text = text.rstrip("\0")
    if len(re.findall("\0+", text[:10_000])) > 3:
        raise InvalidInputError("is not text, nor a NumPy, HDF5 or MATLAB file, a bag or MCAP")
    return re.sub("\0+", "\ufffd", text)


def _without_escapes(block: str) -> str:
    if block.isascii():
        return block
    try:
        block.encode()
    except UnicodeEncodeError:
        data = block.encode(errors="surrogateescape")
        return data.decode(errors="replace") if is_mostly_utf8(data) else decode_legacy(data)
    return block.replace("\ufeff", "")


@dataclass
class _Parser:
    dialect: Dialect
    fields: Sequence[_Field]
    # Bad rows that no good row has followed yet. At the end they are a footer or a cut line.
    trailing: list[str] = field(default_factory=list)

    def read(self, blocks: Iterator[str]) -> Rows:
        parts: list[Rows] = []
        next_line, count = 1, 0
        for block in blocks:
            lines = block.split("\n")
            numbers = np.arange(next_line, next_line + len(lines))
            skip = max(0, self.dialect.skipped_lines + 1 - next_line)
            next_line += len(lines)
            if next_line > _MAX_LINES:
                raise TooLargeError(f"has more lines than the limit of {_MAX_LINES}")
            parts.append(self._parse_block(lines[skip:], numbers[skip:]))
            count += len(parts[-1].values)
            check_sample_count(count)
        if self.trailing and not count:
            raise InvalidInputError(self.trailing[0])
        last = parts[-1]
        if lines[-1].endswith(self.dialect.delimiter) and _only_ends_blank(parts):
            parts[-1] = Rows(last.values[:-1], None if last.lines is None else last.lines[:-1])
            self.trailing.append(f"line {next_line - 1} lacks its last value")
        return _concatenate(parts, tuple(f"left out the end: {p}" for p in self.trailing[:1]))

    def _parse_block(self, lines: list[str], numbers: Any) -> Rows:
        values = self._parse_quickly(lines)
        if values is None:
            kept = [i for i, x in enumerate(lines) if x.strip('\t ,;|"') and not is_comment(x)]
            if len(kept) < len(lines) and not any(x.count('"') % 2 for x in lines):
                lines, numbers = [lines[i] for i in kept], numbers[kept]
                values = self._parse_quickly(lines)
        if values is None:
            return self._parse_slowly(lines, numbers)
        self._refuse_trailing()
        return Rows(values, numbers)

    def _parse_quickly(self, lines: list[str]) -> Array | None:
        delimiter, decimal = self.dialect.delimiter, self.dialect.decimal
        if not lines or not lines[0].strip() or any(f.item is not None for f in self.fields):
            return None
        if decimal is not Decimal.POINT and delimiter != ",":
            text = "\n".join(lines)
            swap = decimal is Decimal.COMMA and "." in text and not self._has_clock()
            lines = (text.translate(_SWAP_MARKS) if swap else text.replace(",", ".")).split("\n")
        elif decimal is Decimal.COMMA:
            return None
        # Every cell gets a field, so that NumPy notices a row of the wrong length.
        wanted = {f.cell for f in self.fields}
        cells = range(len(self.dialect.typical_row))
        try:
            records = np.loadtxt(
                lines,
                dtype=[(f"c{cell}", "f8" if cell in wanted else "U1") for cell in cells],
                delimiter=None if delimiter == SPACES else delimiter,
                converters={f.cell: parse_clock for f in self.fields if f.clock} or None,
                comments=None,
                quotechar='"',
                ndmin=1,
            )
        except ValueError:
            return None
        if len(records) != len(lines) or (0 not in wanted and _has_comment(records["c0"])):
            return None
        return np.column_stack([records[f"c{f.cell}"] for f in self.fields])

    def _has_clock(self) -> bool:
        return any(f.clock for f in self.fields)

    def _parse_slowly(self, lines: list[str], numbers: Any) -> Rows:
        rows, kept = [], []
        for index, line in self._records(lines):
            cells = split(line, self.dialect.delimiter)
            if is_comment(line) or not any(map(str.strip, cells)) or self._repeats_header(cells):
                continue
            try:
                row = self._parse_row(cells)
            except InvalidInputError as error:
                self._note_bad_row(f"line {numbers[index]}{error}", cells)
                continue
            self._refuse_trailing()
            rows.append(row)
            kept.append(index)
        shape = (len(rows), len(self.fields))
        blank = np.array([[value is None for value in row] for row in rows], bool).reshape(shape)
        values = np.array(rows, dtype=np.float64).reshape(shape)
        return Rows(values, numbers[kept], blank if blank.any() else None)

    def _records(self, lines: list[str]) -> Iterator[tuple[int, str]]:
        """Each row and the index of its first line: a quoted cell may span a few."""
        index, width = 0, len(self.dialect.typical_row)
        while index < len(lines):
            line, span = lines[index], 1
            if line.count('"') % 2 and not is_comment(line):
                ahead = lines[index + 1 : index + 20]
                end = next((i for i, x in enumerate(ahead, 2) if x.count('"') % 2), 1)
                joined = " ".join(lines[index : index + end])
                if len(split(joined, self.dialect.delimiter)) == width:
                    line, span = joined, end
            yield index, line
            index += span

    def _repeats_header(self, cells: list[str]) -> bool:
        first = self.fields[-1]
        return first.cell < len(cells) and cells[first.cell].strip() == first.name != ""

    def _parse_row(self, cells: list[str]) -> list[float | None]:
        width = len(self.dialect.typical_row)
        short = len(cells) < width and any(map(str.strip, self.dialect.typical_row[len(cells) :]))
        extra = [cell for cell in cells[width:] if cell.strip()]
        if short or (extra and not is_comment(extra[0])):
            raise InvalidInputError(f" has {len(cells)} values, but the others have {width}")
        return [
            self._parse_cell(cells[f.cell] if f.cell < len(cells) else "", f) for f in self.fields
        ]

    def _parse_cell(self, cell: str, column: _Field) -> float | None:
        if not cell.strip():
            return None
        try:
            if column.item is not None:
                return float(cell.strip()[1:-1].replace(",", " ").split()[column.item])
            cell = cell.partition(" #")[0]
            return parse_clock(cell) if column.clock else parse_number(cell, self.dialect.decimal)
        except (ValueError, IndexError):
            wanted = "a date or time" if column.clock else "a number"
            if not column.clock and is_number(cell):
                wanted += f" with the decimal mark of the others, {self.dialect.decimal.value!r}"
            raise InvalidInputError(
                f": {column.name} is {cell.strip()[:40]!r}, which is not {wanted}"
            ) from None

    def _note_bad_row(self, problem: str, cells: list[str]) -> None:
        """Only a row that is cut short or starts with words can be part of a harmless end."""
        self.trailing.append(problem)
        last = cells[-1].strip()
        cut = len(cells) < len(self.dialect.typical_row) or (
            is_number(last + "1") and not is_number(last)
        )
        words = not is_number(cells[0]) and not is_clock(cells[0])
        if not (cut or words) or len(self.trailing) > _MAX_FOOTER_LINES:
            self._refuse_trailing()

    def _refuse_trailing(self) -> None:
        if self.trailing:
            raise InvalidInputError(self.trailing[0])


def _has_comment(first_characters: Any) -> bool:
    return bool(np.isin(first_characters, ["#", "%", "/"]).any())


def _only_ends_blank(parts: list[Rows]) -> bool:
    """Whether one cell of the last row is the only empty one."""
    blank = parts[-1].blank
    alone = all(part.blank is None for part in parts[:-1])
    return alone and blank is not None and bool(blank.sum() == blank[-1].sum() == 1)


def _concatenate(parts: list[Rows], warnings: tuple[str, ...]) -> Rows:
    blank = None
    if any(part.blank is not None for part in parts):
        blank = np.concatenate(
            [np.zeros(p.values.shape, bool) if p.blank is None else p.blank for p in parts]
        )
    lines = np.concatenate([part.lines for part in parts if part.lines is not None])
    values = np.empty((len(lines), parts[0].values.shape[1]))
    end = len(values)
    while parts:  # freeing each block as it is copied halves the peak
        block = parts.pop().values
        values[end - len(block) : end] = block
        end -= len(block)
    return Rows(values, lines, blank, warnings)
