"""Runs as a table in CSV. Later releases only add columns, so read them by name."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from compliant_skills.results import deciding_attempt, grade_of
from compliant_skills.v1 import run_pb2

_OF_THE_RUN = (
    *("run", "start_time", "started_by", "kind", "skill", "version", "fingerprint"),
    *("grade", "outcome", "cause", "duration_s", "reason"),
)
_OF_THE_ATTEMPT = (
    *("step", "try", "role", "step_outcome", "step_cause", "doubt"),
    *("step_duration_s", "peak_force_n", "peak_torque_nm"),
)
_MEASURED = [
    (field.name, axis)
    for field in run_pb2.Measured.DESCRIPTOR.fields
    for axis in ("xyz" if field.message_type else [""])
]
_FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")

Cell = str | float | None


def header(label_keys: Sequence[str]) -> bytes:
    """With a byte order mark, without which Excel takes UTF-8 for the local code page."""
    measured = (f"{name}.{axis}" if axis else name for name, axis in _MEASURED)
    labels = (f"label.{key}" for key in label_keys)
    return "\ufeff".encode() + _lines([[*_OF_THE_RUN, *_OF_THE_ATTEMPT, *measured, *labels]])


def rows(runs: Iterable[run_pb2.Run], label_keys: Sequence[str], every_attempt: bool) -> bytes:
    """A run with no attempts has one row all the same. One that is under way has none."""

    def of(run: run_pb2.Run) -> Iterator[list[Cell]]:
        first, labels = _run_cells(run), [run.labels.get(key) for key in label_keys]
        attempts = run.result.attempts if every_attempt else ()
        for attempt in attempts or [deciding_attempt(run.result)]:
            yield [*first, *_attempt_cells(attempt), *labels]

    return _lines(row for run in runs if run.HasField("result") for row in of(run))


def _run_cells(run: run_pb2.Run) -> list[Cell]:
    result = run.result
    return [
        *(
            run.name,
            run.start_time.ToJsonString(),
            run.started_by,
            _name(run_pb2.RunKind, run.kind),
        ),
        *(run.skill_name, run.skill_version or None, run.fingerprint, grade_of(result).name),
        *(_name(run_pb2.Outcome, result.outcome), _name(run_pb2.Cause, result.cause)),
        None if result.outcome == run_pb2.OUTCOME_INTERRUPTED else result.duration_s,
        result.reason,
    ]


def _attempt_cells(attempt: run_pb2.Attempt | None) -> list[Cell]:
    if attempt is None:
        return [None] * (len(_OF_THE_ATTEMPT) + len(_MEASURED))
    felt = {field.name: value for field, value in attempt.measured.ListFields()}
    return [
        *(attempt.step, attempt.number, _name(run_pb2.Role, attempt.role)),
        *(_name(run_pb2.Outcome, attempt.outcome), _name(run_pb2.Cause, attempt.cause)),
        *(attempt.doubt, attempt.end_s - attempt.start_s),
        *(attempt.peak_force_n, attempt.peak_torque_nm),
        *(getattr(felt.get(name), axis, felt.get(name)) for name, axis in _MEASURED),
    ]


def _name(enum: Any, number: int) -> str:
    prefix = enum.Name(0).removesuffix("UNSPECIFIED")
    return str(enum.Name(number)).removeprefix(prefix) if number else ""


def _lines(table: Iterable[Sequence[Cell]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(map(_written, row) for row in table)
    return text.getvalue().encode()


def _written(cell: Cell) -> Cell:
    if isinstance(cell, float):
        return f"{cell:z.9g}"
    if not isinstance(cell, str):
        return cell
    # Where lists are written with semicolons, a spreadsheet begins a new cell after each.
    parts = cell.split(";")
    return ";".join("'" * part.lstrip(' "').startswith(_FORMULA_MARKS) + part for part in parts)
