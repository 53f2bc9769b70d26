"""Stored primitives and jobs: named, versioned, and never changed."""

import time
from collections.abc import Iterator
from typing import Generic, TypeVar

from compliant_skills.v1.job_pb2 import Job, PrimitiveRef, Step
from compliant_skills.v1.library_pb2 import Listing, StoredJob, StoredPrimitive
from service.store.database import Database
from service.store.demonstrations import DemonstrationStore
from skills.errors import NotFoundError, NotReadyError, did_you_mean

Stored = TypeVar("Stored", StoredPrimitive, StoredJob)

_MOST_SUGGESTED = 200


class SkillStore(Generic[Stored]):
    def __init__(self, database: Database, message: type[Stored]) -> None:
        self.kind = "job" if message is StoredJob else "primitive"
        self._database = database
        self._message: type[Stored] = message

    def add(self, name: str, stored: Stored) -> Stored:
        """Store the next version of `name`, and fill in its `ref` and `create_time`.

        What it uses cannot be deleted after this: its demonstrations, and a job's primitives, which
        are pinned to the versions that they mean now.
        """
        query = self._database.query
        with self._database.writing():
            used = set()
            for ref in stored_refs(getattr(stored, "job", Job())):
                key, ref.version = _find(self._database, "primitive", ref.name, ref.version)
                used.add(key)
            ((stored.ref.version,),) = query(
                "INSERT INTO last_versions VALUES (?, ?, 1) "
                "ON CONFLICT DO UPDATE SET version = version + 1 RETURNING version",
                self.kind,
                name,
            )
            stored.ref.name = name
            stored.create_time.FromNanoseconds(now_ns := time.time_ns())
            ((key,),) = query(
                "INSERT INTO skills VALUES (NULL, ?, ?, ?, ?, ?) RETURNING key",
                *(self.kind, name, stored.ref.version, now_ns, stored.SerializeToString()),
            )
            for primitive in used:
                query("INSERT INTO used_primitives VALUES (?, ?)", key, primitive)
            for id in set(stored.demonstration_ids):
                demonstration = DemonstrationStore(self._database).key(id)
                query("INSERT INTO used_demonstrations VALUES (?, ?)", key, demonstration)
        return stored

    def get(self, name: str, version: int = 0) -> Stored:
        """Version 0 is the latest."""
        key, _ = _find(self._database, self.kind, name, version)
        for (body,) in self._database.query("SELECT body FROM skills WHERE key = ?", key):
            return self._message.FromString(body)
        raise NotFoundError(f"{self.kind} {name!r} has just been deleted")

    def versions(self, name: str) -> list[int]:
        """Newest first."""
        sql = "SELECT version FROM skills WHERE kind = ? AND name = ? ORDER BY version DESC"
        return [version for (version,) in self._database.query(sql, self.kind, name)]

    def names(self) -> list[str]:
        sql = "SELECT DISTINCT name FROM skills WHERE kind = ? ORDER BY name"
        return [name for (name,) in self._database.query(sql, self.kind)]

    def page(self, name: str, size: int, token: str) -> tuple[list[Listing], str]:
        rows, next_token = self._database.page(
            "SELECT key, name, version, created_ns FROM skills WHERE kind = ? AND ? IN ('', name)",
            *(self.kind, name),
            size=size,
            token=token,
        )
        listings = [Listing(name=name, version=version) for _, name, version, _ in rows]
        for listing, row in zip(listings, rows, strict=True):
            listing.create_time.FromNanoseconds(row[3])
        return listings, next_token

    def delete(self, name: str, version: int) -> None:
        with self._database.writing():
            key, version = _find(self._database, self.kind, name, version)
            for job, job_version in self._database.query(
                "SELECT name, version FROM used_primitives JOIN skills ON key = job "
                "WHERE primitive = ? LIMIT 1",
                key,
            ):
                raise NotReadyError(
                    f"job {job!r} version {job_version} uses {name!r} version {version}; "
                    "delete that first"
                )
            self._database.query("DELETE FROM skills WHERE key = ?", key)


def stored_refs(job: Job) -> Iterator[PrimitiveRef]:
    """Each reference to a stored primitive, as a message that can be changed in place."""

    def in_step(step: Step) -> Iterator[PrimitiveRef]:
        if step.HasField("stored"):
            yield step.stored
        for reaction in (
            step.on_failure,
            step.on_jammed,
            step.on_timed_out,
            step.on_limit_exceeded,
        ):
            for inner in reaction.back_off:
                yield from in_step(inner)

    for steps in (job.steps, *(recovery.steps for recovery in job.recoveries)):
        for step in steps:
            yield from in_step(step)


def _find(database: Database, kind: str, name: str, version: int) -> tuple[int, int]:
    """The key and the version that a reference means."""
    sql = (
        "SELECT key, version FROM skills WHERE kind = ? AND name = ? AND ? IN (0, version) "
        "ORDER BY version DESC LIMIT 1"
    )
    for key, found in database.query(sql, kind, name, version):
        return key, found
    for _, latest in database.query(sql, kind, name, 0):
        raise NotFoundError(f"{kind} {name!r} has no version {version}; the latest is {latest}")
    sql = "SELECT name FROM skills WHERE kind = ? ORDER BY key DESC LIMIT ?"
    known = {known for (known,) in database.query(sql, kind, _MOST_SUGGESTED)}
    raise NotFoundError(f"no {kind} is named {name[:100]!r}{did_you_mean(name, known)}")
