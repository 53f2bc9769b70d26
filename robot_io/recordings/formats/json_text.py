"""JSON and JSON Lines as tables."""

import json
import re
from pathlib import Path
from typing import Any

from robot_io.recordings.format import RecordingFormat
from robot_io.recordings.formats.stored import container_of
from robot_io.recordings.formats.text.blocks import read_whole
from robot_io.recordings.formats.trees import MAX_DEPTH, arrays_in
from robot_io.recordings.table import (
    MAX_UNPACKED_BYTES,
    Container,
    Progress,
    check_sample_count,
    parsing,
)
from skills.errors import InvalidInputError, TooLargeError

MAX_JSON_BYTES = 256 * 1024**2  # parsed, it takes about ten times as much memory
_COPIES_OF_TEXT = 3
_LIST_BYTES, _OBJECT_BYTES, _VALUE_BYTES = 80, 200, 32  # about what Python needs for each
# Real logs need up to some 200 times their packed size, so a small file cannot claim gigabytes.
_PARSED_PER_FILE_BYTE, _PARSED_ANYWAY_BYTES = 400, 256 * 1024**2
_BETWEEN = re.compile(r"(?:[\s,\x1e]++|(?://|#|```)[^\n]*+)*+")  # comments too
# A title in brackets, or a list in the first cell of a row, is not JSON.
_START = re.compile(r'\{\s*["\'}]|\[\s*[\[{]|\[[^\[\]\n,]*,[^\[\]\n]*\][ \t]*\r?\n\s*\[')


def is_json(start: str) -> bool:
    start = start[_next_value(start, 0) :]
    if not _START.match(start):
        return False
    # A logger may put its settings, as JSON, above delimited text.
    try:
        end = json.JSONDecoder().raw_decode(start)[1]
    except (ValueError, RecursionError):
        return True
    return start[_next_value(start, end) :][:1] in ("", "{", "[", "}", "]")


def _next_value(text: str, at: int) -> int:
    gap = _BETWEEN.match(text, at)
    return gap.end() if gap else at


class _ParsingBudget:
    """Counts what parsing would build, since three characters of JSON can cost a hundred bytes."""

    def __init__(self, file_bytes: int) -> None:
        earned_bytes = max(_PARSED_PER_FILE_BYTE * file_bytes, _PARSED_ANYWAY_BYTES)
        self._most_bytes = min(earned_bytes, 2 * MAX_UNPACKED_BYTES)
        self._spent_bytes = 0

    def spend(self, block: bytes) -> None:
        self._spent_bytes += (
            _COPIES_OF_TEXT * len(block)
            + _LIST_BYTES * block.count(b"[")
            + _OBJECT_BYTES * block.count(b"{")
            + _VALUE_BYTES * block.count(b",")
        )
        if self._spent_bytes > self._most_bytes:
            raise TooLargeError(
                f"holds so many values that parsing it would take over {self._most_bytes >> 20} "
                "MiB, the limit for a file of its size; unpack it, or save it as CSV or Parquet"
            )


def open_json(path: Path, format: RecordingFormat, progress: Progress) -> Container:
    budget = _ParsingBudget(path.stat().st_size)
    values, warning = _values(read_whole(path, MAX_JSON_BYTES, progress, budget.spend))
    kind = "JSON file" if len(values) == 1 else "JSON Lines file"
    with parsing(kind):
        found = container_of(kind, arrays_in(values[0] if len(values) == 1 else values), format)
    if not found.tables:
        raise InvalidInputError("has no samples: it is JSON, but holds no list of numbers")
    return Container(kind, found.tables, found.left_out, warnings=(warning,) if warning else ())


def _values(text: str) -> tuple[list[Any], str]:
    """The values that follow each other in the text, and a warning if the last is cut short."""
    decoder = json.JSONDecoder()
    values: list[Any] = []
    at = 0
    while (at := _next_value(text, at)) < len(text):
        try:
            value, at = decoder.raw_decode(text, at)
        except json.JSONDecodeError as error:
            rest = text[at:].rstrip()
            cut = not rest.endswith("}") or error.pos >= at + len(rest)
            if cut and len(values) > 1 and "\n" not in rest:
                line = text.count("\n", 0, at) + 1
                return values, f"left out the end: line {line} is cut short"
            raise InvalidInputError(
                f"is not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}"
            ) from None
        except ValueError:
            raise InvalidInputError("holds a number with thousands of digits") from None
        except RecursionError:
            raise TooLargeError(f"is nested more than {MAX_DEPTH} deep") from None
        values.append(value)
        check_sample_count(len(values))
    return values, ""
