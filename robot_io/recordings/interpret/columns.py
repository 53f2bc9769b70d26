"""Column names taken apart into words and a unit, and found again by what a user calls them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from robot_io.recordings.format import Columns
from robot_io.recordings.interpret.units import is_unit
from robot_io.recordings.table import Container, Table
from skills.errors import InvalidInputError, did_you_mean

_LONGEST_NAME = 300
_BRACKETED_UNIT = re.compile(r"(.+?)[\s_]*[\[(]\s*([^\[\]()]*?)\s*[\])]")
_SUFFIX_UNITS = (
    re.compile(r"(.+?)[\s_]+(?:in[\s_]+)?((?:N|lbf)[\s_]+(?:m|mm|in|ft))", re.IGNORECASE),
    re.compile(r"(.+?)(?:[\s_]+in[\s_]+|[\s_/,.]+)([^\s_/,.]+)"),
    re.compile(r"(.*[a-z])([A-Z][a-z]+)"),
    re.compile(r"()(\w{3,})"),
)
_WORD = re.compile(r"[A-Z]+(?=[A-Z][a-z]{2})|[A-Z]*[a-z]+|[A-Z]+|\d+|[^\W\d_A-Za-z]+")
_RANGE = re.compile(r"(.*?)(\d{1,4})\.\.(\d{1,4})(\D*)")


@dataclass(frozen=True, eq=False)
class Column:
    table: Table
    index: int
    name: str
    words: tuple[str, ...]
    unit: str | None

    @property
    def is_text(self) -> bool:
        return self.index in self.table.first_text


def words_of(name: str) -> tuple[str, ...]:
    """`actual_TCP_pose_0` and `actualTcpPose[0]` have the same words."""
    return tuple(word.lower() for word in _WORD.findall(name[:_LONGEST_NAME]))


def has_words(words: Sequence[str], part: Sequence[str]) -> bool:
    return f" {' '.join(part)} " in f" {' '.join(words)} "


def list_columns(
    container: Container, names: Sequence[str] | None, key: str = "columns"
) -> list[Column]:
    """Every column of a file. `names`, from a format's `key`, replace the file's own."""
    tables = container.tables
    if names is not None:
        tables = [table for table in tables if len(table.columns) == len(names)]
        if len(tables) != 1:
            widths = " or ".join(str(len(table.columns)) for table in container.tables[:5])
            raise InvalidInputError(
                f"has {widths or 0} columns, but the format names {len(names)} in {key}"
            )
    columns = []
    for table in tables:
        for index, name in enumerate(names or table.columns):
            stem, unit = _without_unit(name.strip()[:_LONGEST_NAME])
            unit = table.units.get(index, unit)
            columns.append(Column(table, index, name, words_of(stem), unit))
    return columns


def _without_unit(name: str) -> tuple[str, str | None]:
    match = _BRACKETED_UNIT.fullmatch(name)
    if match and not re.fullmatch(r"[\d,\s]+|[xyzwXYZW]", match[2]):
        return match[1], match[2].removeprefix("in ") if match[2].strip("-") else None
    for pattern in _SUFFIX_UNITS:
        if (match := pattern.fullmatch(name)) and is_unit(match[2]) and match[2] != "min":
            return match[1], match[2]
    return name, None


def find_columns(wanted: Columns, columns: Sequence[Column]) -> tuple[Column, ...]:
    """The columns that a format names: a list, a range such as `pose[0..2]`, or a whole array."""
    names = [wanted] if isinstance(wanted, str) else wanted[:64]
    found = tuple(c for name in names for part in _expand(name) for c in _find(part, columns))
    if len({column.table for column in found}) > 1:
        raise InvalidInputError("names columns of different lengths or topics")
    return found


def _expand(name: str) -> list[str]:
    match = _RANGE.fullmatch(name[:_LONGEST_NAME])
    if not match:
        return [name]
    numbers = range(int(match[2]), int(match[3]) + 1)[:64]
    return [f"{match[1]}{number}{match[4]}" for number in numbers]


def _find(name: str, columns: Sequence[Column]) -> list[Column]:
    words = words_of(name)
    for found in (
        [c for c in columns if c.name == name],
        [c for c in columns if words_of(c.name) == words],
        [c for c in columns if c.words == words],
        [c for c in columns if words and words_of(c.name)[-len(words) :] == words],
    ):
        if len(found) == 1:
            return found
        if found:
            raise InvalidInputError(f"{name!r} could be {listed([c.name for c in found], 'or')}")
    if array := [
        c for c in columns if c.words[:-1] == words and c.words[-1:] and c.words[-1].isdigit()
    ]:
        return array
    names = [column.name for column in columns]
    hint = did_you_mean(name, names) or f"; it has {listed(names)}"
    raise InvalidInputError(f"the file has no column {name[:80]!r}{hint}")


def listed(names: Sequence[str], last: str = "and", most: int = 20) -> str:
    shown = [repr(name[:100]) for name in names[:most]]
    if len(names) > most:
        shown.append(f"{len(names) - most} more")
    return (
        f"{', '.join(shown[:-1])} {last} {shown[-1]}"
        if len(shown) > 1
        else "".join(shown) or "none"
    )


def span(columns: Sequence[Column]) -> str:
    """A group of columns in few words."""
    names = [column.name for column in columns]
    short = len(names) < 3 or sum(map(len, names)) < 48
    return ", ".join(names) if short else f"{names[0]} to {names[-1]}"
