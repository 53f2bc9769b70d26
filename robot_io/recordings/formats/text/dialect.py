"""How a text file is laid out, judged from its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from statistics import median_high

from robot_io.recordings.formats.text.cells import Decimal, decimal_mark, is_clock, is_number
from robot_io.recordings.interpret.units import is_unit
from robot_io.recordings.table import check_column_count
from skills.errors import InvalidInputError

SPACES = " "
DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", SPACES: "spaces"}

_FEWEST_NUMBERS = 3
_SAMPLE_LINES = 40
# What a spreadsheet writes for a broken cell, such as #N/A, is data gone wrong and no comment.
_COMMENT = re.compile(r'[ \t"]*(%|//|#(?![A-Z/0]{3,8}[!?]|N/A|NV\b|#{3,}[,;\t]\S))')
_BRACKETED = re.compile(r"[\[(].*[\])]")
_DATE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}")


@dataclass(frozen=True)
class Dialect:
    """The layout of one file.

    Attributes:
        header: One name per cell; None if the file has no header.
        typical_row: A cell from each column: the first that is a number or a time, if any is.
        skipped_lines: How many lines come before the data.
    """

    delimiter: str
    decimal: Decimal
    header: Sequence[str] | None
    typical_row: Sequence[str]
    skipped_lines: int

    def __str__(self) -> str:
        commas = ", with decimal commas" if self.decimal is Decimal.COMMA else ""
        return f"text separated by {DELIMITERS[self.delimiter]}{commas}"


def split(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        return line.split() if delimiter == SPACES else line.split(delimiter)
    if delimiter == SPACES:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def list_items(cell: str) -> list[str]:
    """The numbers of a cell such as `[0.1, 0.2, 0.3]`; none if it is anything else."""
    if not _BRACKETED.fullmatch(cell.strip()):
        return []
    items = cell.strip()[1:-1].replace(",", " ").split()
    return items if len(items) > 1 and all(map(is_number, items)) else []


def sniff(lines: Sequence[str]) -> Dialect:
    content = [i for i, line in enumerate(lines) if line.strip('\t ,;|"') and not is_comment(line)]
    if not content:
        raise InvalidInputError("is empty")
    sample = _spread([lines[i] for i in content])
    delimiter = max(DELIMITERS, key=lambda d: _usual_count([split(line, d) for line in sample]))
    if delimiter == "\t" and any("\t\t" in line for line in sample):
        # Tabs that only line the columns up leave no empty cells between them.
        with suppress(InvalidInputError):
            aligned = _sniff_with(SPACES, lines, content, sample)
            widths = {len(line.split()) for line in sample if _count(line.split())}
            if aligned.header and len(widths) == 1:
                return aligned
    return _sniff_with(delimiter, lines, content, sample)


def _sniff_with(
    delimiter: str, lines: Sequence[str], content: list[int], sample: list[str]
) -> Dialect:
    rows = [row for line in sample if _count(row := split(line, delimiter)) >= _FEWEST_NUMBERS]
    if not rows:
        raise InvalidInputError("has no samples: found no rows of numbers")
    width = Counter(map(len, rows)).most_common(1)[0][0]
    check_column_count(width)
    enough = max(_FEWEST_NUMBERS, _usual_count([row for row in rows if len(row) == width]) // 3)
    first = next(i for i in content if _is_data(split(lines[i], delimiter), enough, width))
    first_row = split(lines[first], delimiter)
    labels = [cell.strip() for cell in first_row if cell]
    if labels == [str(index) for index in range(len(labels))]:  # pandas' names for no names
        return Dialect(delimiter, _decimal(rows), None, rows[-1], first + 1)
    whole_rows = [row for row in (first_row, *rows) if len(row) == width]
    typical_row = [max(column, key=_how_telling) for column in zip(*whole_rows, strict=True)]
    header, after_header = _find_header(lines[:first], delimiter, typical_row)
    return Dialect(delimiter, _decimal(rows), header, typical_row, after_header or first)


def _how_telling(cell: str) -> tuple[bool, bool]:
    return bool(is_number(cell) or is_clock(cell) or list_items(cell)), bool(cell.strip())


def _spread(lines: list[str]) -> list[str]:
    """A few lines from all over, the last among them, and fewer if they are long."""
    count = min(_SAMPLE_LINES, max(3, 200_000 // max(map(len, lines))))
    return lines[:: -max(1, len(lines) // count)][::-1]


def _count(row: Sequence[str]) -> int:
    return sum(1 if is_number(cell) else len(list_items(cell)) for cell in row)


def _usual_count(rows: Sequence[Sequence[str]]) -> float:
    counts = [count for count in map(_count, rows) if count >= _FEWEST_NUMBERS]
    return median_high(counts) if counts else 0


def _is_data(row: Sequence[str], enough: float, width: int) -> bool:
    """A title may hold numbers too, but not a row's worth."""
    count = _count(row)
    return count >= enough and (len(row) == width or count >= 0.75 * width)


def _decimal(rows: Sequence[Sequence[str]]) -> Decimal:
    return decimal_mark([cell for row in rows for cell in row if is_number(cell)])


def _find_header(
    lines: Sequence[str], delimiter: str, typical_row: Sequence[str]
) -> tuple[list[str] | None, int]:
    """The names, from the last line that fits, and the number of lines up to their end."""
    width, misfit = len(typical_row), ""
    units: list[str] = []
    end = 0
    nearest_first = range(len(lines) - 1, max(-1, len(lines) - 200), -1)
    for index in sorted(nearest_first, key=lambda i: is_comment(lines[i])):
        text = lines[index].strip(" ")
        if is_comment(text) and not text.startswith(('"', "%time")):
            text = text.lstrip("#%/ ")
        options = [_names(text, d, typical_row) for d in (delimiter, *DELIMITERS)]
        names = next((o for o in options if len(o) == width), options[0])
        filled = [name for name in names if name]
        if len(filled) < max(_FEWEST_NUMBERS, width // 2) or _count(filled) > len(filled) // 4:
            continue
        if len(names) != width:
            if not is_comment(lines[index]) and delimiter != SPACES:
                misfit = misfit or f"the header on line {index + 1} names {len(names)} columns"
            continue
        end = end or index + 1
        if not units and _are_units(filled):
            units = [unit.strip("[]()-–") for unit in names]
            continue
        if units:
            names = [
                f"{n} [{u}]" if u and not n.endswith(("]", ")")) else n
                for n, u in zip(names, units, strict=True)
            ]
        return names, end
    if misfit:
        hint = "; numbers with a decimal comma need quotes" if delimiter == "," else ""
        raise InvalidInputError(f"{misfit}, but the rows have {width} values{hint}")
    return None, 0


def _are_units(cells: Sequence[str]) -> bool:
    return sum(bool(is_unit(c) or c in "-–" or _BRACKETED.fullmatch(c)) for c in cells) > 0.4 * len(
        cells
    )


def _names(line: str, delimiter: str, typical_row: Sequence[str]) -> list[str]:
    names = [name.strip() for name in split(line, delimiter)]
    names = [name.strip("'") if name.startswith("'") else name for name in names]  # x' is a rate
    width = len(typical_row)
    if delimiter == SPACES and len(names) > width:
        names = re.findall(r"[^\s\[(]+(?:\s*[\[(][^\])]{0,40}[\])])*", line)  # X [mm] is one name
    if delimiter == SPACES and len(names) == width - 1:
        for index, cell in enumerate(typical_row[:-1]):  # a date and its time have one name
            if _DATE.fullmatch(cell) and is_clock(typical_row[index + 1]):
                return [*names[:index], "date", *names[index:]]
    # Either the header or the rows may end with a delimiter.
    while len(names) > width and not names[-1]:
        names.pop()
    if not any(cell.strip() for cell in typical_row[len(names) :]):
        names += [""] * (width - len(names))
    return names
