"""Choosing stored runs."""

from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from typing import Any

from google.protobuf.timestamp_pb2 import Timestamp

from compliant_skills.v1.run_pb2 import RunFilter


def run_filter(
    labels: Mapping[str, str] | None = None,
    *,
    skill: str = "",
    version: int = 0,
    fingerprint: str = "",
    outcomes: Iterable[Any] = (),
    since: datetime | None = None,
    until: datetime | None = None,
) -> RunFilter | None:
    """None if every run will do, which any release understands. A time with no zone is local."""
    wanted = RunFilter(
        labels=labels,
        skill_name=skill,
        skill_version=version,
        fingerprint=fingerprint,
        outcomes=outcomes,
        since=_stamp(since),
        until=_stamp(until),
    )
    return wanted if wanted.ListFields() else None


def _stamp(time: datetime | None) -> Timestamp | None:
    if time is None:
        return None
    stamp = Timestamp()
    stamp.FromDatetime(time.astimezone(UTC))
    return stamp
