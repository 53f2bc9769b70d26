"""Recordings as streams of requests."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from compliant_skills.credentials import File
from compliant_skills.errors import ClientError
from compliant_skills.v1 import skill_service_pb2 as pb
from compliant_skills.v1.recording_pb2 import Recording

COLUMNS = ("t", "x", "y", "z", "qx", "qy", "qz", "qw", "fx", "fy", "fz", "tx", "ty", "tz")

_CHUNK_SAMPLES = 2000
_CHUNK_BYTES = 256 << 10


def sample_requests(
    rows: Iterable[Sequence[float]], name: str
) -> Iterator[pb.UploadDemonstrationRequest]:
    remaining = iter(rows)
    while chunk := list(islice(remaining, _CHUNK_SAMPLES)):
        if any(len(row) != len(COLUMNS) for row in chunk):
            raise ClientError(f"each row needs the {len(COLUMNS)} values {','.join(COLUMNS)}")
        columns = dict(zip(COLUMNS, zip(*chunk, strict=True), strict=True))
        yield pb.UploadDemonstrationRequest(name=name, chunk=Recording(**columns))


def file_requests(
    paths: Sequence[File], format: str, name: str
) -> Iterator[pb.ImportRecordingRequest]:
    for path in map(Path, paths):
        try:
            with path.open("rb") as file:
                yield pb.ImportRecordingRequest(file_name=path.name, format=format, name=name)
                while data := file.read(_CHUNK_BYTES):
                    yield pb.ImportRecordingRequest(data=data)
        except OSError as error:
            raise ClientError(f"{path}: cannot be read: {error.strerror}") from None


def send_all(method: Callable[[Iterator[Any]], Any], requests: Iterator[Any]) -> Any:
    """If making a request fails, raise that error. gRPC would give only a status of UNKNOWN."""
    failures: list[Exception] = []

    def watched() -> Iterator[Any]:
        try:
            yield from requests
        except Exception as error:
            failures.append(error)
            raise  # which cancels the call, so that half a recording is never stored

    try:
        return method(watched())
    except Exception:
        if failures:
            raise failures[0] from None
        raise
