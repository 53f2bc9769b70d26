"""One cell of a text file as a number or a time."""

import re
from contextlib import suppress
from datetime import UTC, datetime
from enum import Enum


class Decimal(Enum):
    POINT = "."
    COMMA = ","
    EITHER = ""  # the file shows both, or neither


_NUMBER = re.compile(
    r"[-+]?(?:(?:\d+(?:[.,]\d+|\.)?|[.,]\d+)(?:e[-+]?\d+)?|nan|inf|infinity)", re.IGNORECASE
)
_GROUPED = {
    Decimal.POINT: re.compile(r"[-+]?[1-9]\d{0,2}(?:[,' \xa0\u202f’]\d{3})+(?:\.\d*)?"),
    Decimal.COMMA: re.compile(r"[-+]?[1-9]\d{0,2}(?:[.' \xa0\u202f’]\d{3})+(?:,\d*)?"),
}
_COULD_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_CLOCK = re.compile(
    r"(?:(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)[-T_/, ]+"
    r"|(?:\d\d?[-/. ](?:\d\d?|[a-z]{3,9})[-/. ]|[a-z]{3,9} \d\d?,? )\d{2,4},? +)?"
    r"(?:(?P<hour>\d\d?):)?(?P<minute>\d\d?):(?P<second>\d\d?(?:[.,]\d+)?)"
    r" ?(?P<half>[ap]m)? ?(?:z|utc|(?P<zone>[-+]\d\d):?(?P<zone_minute>\d\d)?)?",
    re.IGNORECASE,
)
_LONGEST_CELL = 400
_EPOCH = datetime(1970, 1, 1)
DAY_S = 86400.0


def _plain(cell: str) -> str:
    return cell.strip().replace("−", "-")


def is_number(cell: str) -> bool:
    cell = _plain(cell)
    return len(cell) < _LONGEST_CELL and any(
        pattern.fullmatch(cell) for pattern in (_NUMBER, *_GROUPED.values())
    )


def decimal_mark(numbers: list[str]) -> Decimal:
    """The mark that these numbers prove. `1,234` proves none."""
    marks = {
        Decimal(match[1])
        for cell in map(_plain, numbers)
        if not _COULD_BE_THOUSANDS.fullmatch(cell)
        and (match := re.search(r"([.,])\d+(?:[eE][-+]?\d+)?$", cell))
        and cell.count(match[1]) == 1
    }
    return marks.pop() if len(marks) == 1 else Decimal.EITHER


def parse_number(cell: str, decimal: Decimal) -> float:
    """Raises ValueError for anything else, a number with the other decimal mark included."""
    if decimal is Decimal.POINT and "_" not in cell:
        try:
            return float(cell)
        except ValueError:
            pass
    cell = _plain(cell)
    if decimal is not Decimal.EITHER:
        other = "," if decimal is Decimal.POINT else "."
        if _GROUPED[decimal].fullmatch(cell):
            cell = re.sub(rf"[^-\d{decimal.value}]", "", cell)
        elif other in cell:
            raise ValueError(cell)
    if "_" in cell:
        raise ValueError(cell)
    return float(cell.replace(",", "."))


def is_clock(cell: str) -> bool:
    return _CLOCK.fullmatch(cell.strip()) is not None


def parse_clock(cell: str) -> float:
    """Seconds since 1970, or since midnight if no date starts with its year.

    Whether the day or the month comes first cannot be known, and only differences matter, so such
    a date is ignored. A time without a zone is taken as UTC.
    """
    if cell[4:5] == "-" and cell[16:17] == ":":  # ISO 8601 has a much quicker parser
        with suppress(ValueError):
            moment = datetime.fromisoformat(cell)
            return moment.timestamp() if moment.tzinfo else (moment - _EPOCH).total_seconds()
    match = _CLOCK.fullmatch(cell.strip())
    if not match:
        raise ValueError(cell)
    hour = int(match["hour"] or 0)
    if match["half"]:
        hour = hour % 12 + (12 if match["half"].lower() == "pm" else 0)
    whole_s = 3600.0 * hour + 60.0 * int(match["minute"])
    if match["year"]:
        day = datetime(int(match["year"]), int(match["month"]), int(match["day"]), tzinfo=UTC)
        whole_s += day.timestamp()
    if zone := match["zone"]:
        whole_s -= 3600 * int(zone) + 60 * int(zone[0] + (match["zone_minute"] or "0"))
    return whole_s + float(match["second"].replace(",", "."))
