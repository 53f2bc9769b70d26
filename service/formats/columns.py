"""Samples as the columns of a `Recording` or a `TraceChunk`, and back."""

from collections.abc import Iterable, Iterator

import numpy as np

from compliant_skills.v1.recording_pb2 import Recording
from compliant_skills.v1.run_pb2 import Attempt, TraceChunk
from service.rpc.transport import CHUNK_SAMPLES
from skills.demonstration import COLUMNS, Array
from skills.errors import InvalidInputError
from skills.trace import TRACE_COLUMNS

_COMMAND_COLUMNS = TRACE_COLUMNS[len(COLUMNS) :]


def samples_from_recording(recording: Recording) -> Array:
    count = len(recording.t)
    for name in COLUMNS:
        if (length := len(getattr(recording, name))) != count:
            raise InvalidInputError(
                f"has {length} values, but t has {count}; every column needs one per sample", name
            )
    samples = np.empty((count, len(COLUMNS)))
    for index, name in enumerate(COLUMNS):
        samples[:, index] = np.asarray(getattr(recording, name))
    return samples


def recording_from_samples(samples: Array) -> Recording:
    return Recording(**dict(zip(COLUMNS, samples.T.tolist(), strict=True)))


def chunks(samples: Array) -> Iterator[Array]:
    for start in range(0, len(samples), CHUNK_SAMPLES):
        yield samples[start : start + CHUNK_SAMPLES]


def trace_chunk_from_rows(rows: Array, attempts: Iterable[Attempt] = ()) -> TraceChunk:
    command = dict(zip(_COMMAND_COLUMNS, rows[:, len(COLUMNS) :].T.tolist(), strict=True))
    measured = recording_from_samples(rows[:, : len(COLUMNS)])
    return TraceChunk(measured=measured, phase=phases_at(rows[:, 0], attempts), **command)


def phases_at(times_s: Array, attempts: Iterable[Attempt]) -> list[str]:
    """Empty between steps."""
    changes = [(-np.inf, "")]
    for attempt in attempts:
        changes += [*((each.start_s, each.phase) for each in attempt.phases), (attempt.end_s, "")]
    starts_s, names = zip(*changes, strict=True)
    return [names[index - 1] for index in np.searchsorted(starts_s, times_s, side="right")]


def rows_from_trace_chunk(chunk: TraceChunk) -> Array:
    command = [np.asarray(getattr(chunk, name)) for name in _COMMAND_COLUMNS]
    return np.column_stack([samples_from_recording(chunk.measured), *command])
