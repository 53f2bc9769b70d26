"""Text read row by row: slowly, but stepping over what is harmless and naming what is not."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from robot_io.recordings.formats.text.cells import is_clock, is_number, parse_clock, parse_number
from robot_io.recordings.formats.text.dialect import Dialect, is_comment, split
from skills.errors import InvalidInputError

_MAX_FOOTER_LINES = 20
_MAX_LINES_PER_ROW = 20


@dataclass(frozen=True)
class Field:
    """A column: a cell of each row, or one item of a cell that holds a list."""

    name: str
    cell: int
    item: int | None = None
    clock: bool = False


class RowParser:
    def __init__(self, dialect: Dialect, fields: Sequence[Field]) -> None:
        self._dialect, self._fields = dialect, fields
        self._width = len(dialect.typical_row)
        # Bad rows that no good row has followed yet. At the end they are a footer or a cut line.
        self.trailing: list[str] = []

    def parse(self, lines: list[str], first_line: int) -> Iterator[tuple[int, list[float | None]]]:
        """Each row of data with its line's number. An empty cell is None."""
        for index, line in self._records(lines):
            cells = split(line, self._dialect.delimiter)
            if is_comment(line) or not any(map(str.strip, cells)) or self._repeats_header(cells):
                continue
            try:
                row = self._parse_row(cells)
            except InvalidInputError as error:
                self._note_bad_row(f"line {first_line + index}{error}", cells)
                continue
            self.refuse_trailing()
            yield first_line + index, row

    def refuse_trailing(self) -> None:
        if self.trailing:
            raise InvalidInputError(self.trailing[0])

    def _records(self, lines: list[str]) -> Iterator[tuple[int, str]]:
        """Each row and the index of its first line: a quoted cell may span a few."""
        index = 0
        while index < len(lines):
            line, span = lines[index], 1
            if line.count('"') % 2 and not is_comment(line):
                ahead = lines[index + 1 : index + _MAX_LINES_PER_ROW]
                end = next((i for i, text in enumerate(ahead, 2) if text.count('"') % 2), 1)
                joined = " ".join(lines[index : index + end])
                if len(split(joined, self._dialect.delimiter)) == self._width:
                    line, span = joined, end
            yield index, line
            index += span

    def _repeats_header(self, cells: list[str]) -> bool:
        field = self._fields[-1]
        return field.cell < len(cells) and cells[field.cell].strip() == field.name != ""

    def _parse_row(self, cells: list[str]) -> list[float | None]:
        if len(cells) != self._width:
            short = any(map(str.strip, self._dialect.typical_row[len(cells) :]))
            extra = [cell for cell in cells[self._width :] if cell.strip()]
            if short or (extra and not is_comment(extra[0])):
                raise InvalidInputError(
                    f" has {len(cells)} values, but the others have {self._width}"
                )
            cells = cells + [""] * (self._width - len(cells))
        return [self._parse_cell(cells[field.cell].strip(), field) for field in self._fields]

    def _parse_cell(self, cell: str, field: Field) -> float | None:
        if not cell:
            return None
        decimal = self._dialect.decimal
        try:
            if field.item is not None:
                return float(cell[1:-1].replace(",", " ").split()[field.item])
            cell = cell.partition(" #")[0]
            return parse_clock(cell) if field.clock else parse_number(cell, decimal)
        except (ValueError, IndexError):
            wanted = "a date or time" if field.clock else "a number"
            if not field.clock and is_number(cell):
                wanted += f" with the decimal mark of the others, {decimal.value!r}"
            raise InvalidInputError(
                f": {field.name} is {cell[:40]!r}, which is not {wanted}"
            ) from None

    def _note_bad_row(self, problem: str, cells: list[str]) -> None:
        """Only a row that is cut short or starts with words can be part of a harmless end."""
        self.trailing.append(problem)
        last = cells[-1].strip()
        cut = len(cells) < self._width or (is_number(last + "1") and not is_number(last))
        words = not is_number(cells[0]) and not is_clock(cells[0])
        words &= is_number(self._dialect.typical_row[0]) or is_clock(self._dialect.typical_row[0])
        if not (cut or words) or len(self.trailing) > _MAX_FOOTER_LINES:
            self.refuse_trailing()
