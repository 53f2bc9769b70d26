"""Stored primitives and jobs: named, versioned, and never changed. One version is active."""

import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, Generic, TypeVar

from compliant_skills.v1.job_pb2 import Job, PrimitiveRef, Reaction, Step
from compliant_skills.v1.library_pb2 import Listing, StoredJob, StoredPrimitive
from service.store.database import DEFAULT_PAGE_SIZE, TOP_TOKEN, Database
from service.store.demonstrations import DemonstrationStore
from service.store.fingerprints import fingerprint_of
from skills.errors import NotFoundError, NotReadyError, SkillError, did_you_mean

Stored = TypeVar("Stored", StoredPrimitive, StoredJob)

_MOST_SUGGESTED = 200
_ACTIVE_FIRST = "ORDER BY pinned DESC, version DESC LIMIT 1"
_LISTED = (
    "SELECT key, name, version, created_ns, fingerprint, pinned, key = (SELECT key FROM skills "
    f"WHERE kind = listed.kind AND name = listed.name {_ACTIVE_FIRST}) FROM skills AS listed"
)


class SkillStore(Generic[Stored]):
    def __init__(self, database: Database, message: type[Stored]) -> None:
        self.kind = "job" if message is StoredJob else "primitive"
        self._database = database
        self._message: type[Stored] = message

    def add(self, name: str, stored: Stored) -> Stored:
        """Store the next version of `name`, and fill in its `ref` and `create_time`.

        What it uses cannot be deleted after this: its demonstrations, and a job's primitives, which
        are held to the versions that they mean now.
        """
        query = self._database.query
        with self._database.writing():
            used = set()
            for ref in stored_refs(getattr(stored, "job", Job())):
                key, ref.version = _find(self._database, "primitive", ref.name, ref.version)
                used.add(key)
            if not self._pinned(name):
                self._mark_fallback(name)
            ((stored.ref.version,),) = query(
                "INSERT INTO last_versions VALUES (?, ?, 1) "
                "ON CONFLICT DO UPDATE SET version = version + 1 RETURNING version",
                self.kind,
                name,
            )
            stored.ref.name = name
            stored.create_time.FromNanoseconds(now_ns := time.time_ns())
            ((key,),) = query(
                "INSERT INTO skills (kind, name, version, created_ns, body, fingerprint, fallback) "
                "VALUES (?, ?, ?, ?, ?, ?, FALSE) RETURNING key",
                *(self.kind, name, stored.ref.version, now_ns, stored.SerializeToString()),
                self._fingerprint(stored),
            )
            for primitive in used:
                query("INSERT INTO used_primitives VALUES (?, ?)", key, primitive)
            for id in set(stored.demonstration_ids):
                demonstration = DemonstrationStore(self._database).key(id)
                query("INSERT INTO used_demonstrations VALUES (?, ?)", key, demonstration)
        return stored

    def get(self, name: str, version: int = 0) -> Stored:
        """Version 0 is the active one."""
        key, _ = _find(self._database, self.kind, name, version)
        for (body,) in self._database.query("SELECT body FROM skills WHERE key = ?", key):
            return self._message.FromString(body)
        raise NotFoundError(f"{self.kind} {name!r} has just been deleted")

    def listing(self, name: str, version: int = 0) -> Listing:
        key, _ = _find(self._database, self.kind, name, version)
        for row in self._database.query(f"{_LISTED} WHERE key = ?", key):
            return _listing(row)
        raise NotFoundError(f"{self.kind} {name!r} has just been deleted")

    def versions(self, name: str) -> list[int]:
        """Newest first."""
        sql = "SELECT version FROM skills WHERE kind = ? AND name = ? ORDER BY version DESC"
        return [version for (version,) in self._database.query(sql, self.kind, name)]

    def names(self) -> list[str]:
        sql = "SELECT DISTINCT name FROM skills WHERE kind = ? ORDER BY name"
        return [name for (name,) in self._database.query(sql, self.kind)]

    def page(self, name: str, size: int, token: str) -> tuple[list[Listing], str]:
        """Clients of earlier releases run the first of a name's versions, so a pinned one leads."""
        pinned = self._pinned(name)
        rows, next_token = self._database.page(
            f"{_LISTED} WHERE kind = ? AND ? IN ('', name) AND key != ?",
            *(self.kind, name, pinned),
            size=size,
            token=token,
        )
        if pinned and not token:
            rows[:0] = self._database.query(f"{_LISTED} WHERE key = ?", pinned)
            if len(rows) > (size or DEFAULT_PAGE_SIZE):
                rows.pop()
                next_token = str(rows[-1][0]) if len(rows) > 1 else TOP_TOKEN
        return [_listing(row) for row in rows], next_token

    def delete(self, name: str, version: int) -> None:
        with self._database.writing():
            key, version = _find(self._database, self.kind, name, version)
            if self._pinned(name) == key:
                raise NotReadyError(
                    f"{name!r} is pinned to version {version}; pin another, or call UnpinVersion"
                )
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

    def pin(self, name: str, version: int) -> Listing:
        with self._database.writing():
            key, version = _find(self._database, self.kind, name, version)
            self.unpin(name)
            self._database.query(
                "UPDATE skills SET pinned = (key = ?), fallback = FALSE "
                "WHERE kind = ? AND name = ? AND version >= ?",
                *(key, self.kind, name, version),
            )
            return self.listing(name)

    def unpin(self, name: str, active_version: int = 0) -> Listing:
        with self._database.writing():
            self._check_active(name, active_version)
            self._mark_fallback(name)
            self._database.query(
                "UPDATE skills SET pinned = FALSE WHERE key = ?", self._pinned(name)
            )
            return self.listing(name)

    def roll_back(self, name: str, active_version: int = 0) -> Listing:
        with self._database.writing():
            version = self._check_active(name, active_version)
            ((earlier,),) = self._database.query(
                "SELECT max(version) FROM skills "
                "WHERE kind = ? AND name = ? AND version < ? AND fallback",
                *(self.kind, name, version),
            )
            if earlier is None:
                raise NotReadyError(
                    f"{name!r} has no version before {version} to go back to; choose one, and "
                    "call PinVersion"
                )
            return self.pin(name, earlier)

    def fingerprint_older_versions(self) -> None:
        """Those that an earlier release stored, and their runs. Primitives must come first."""
        query = self._database.query
        sql = "SELECT name, version FROM skills WHERE kind = ? AND fingerprint IS NULL"
        if not (older := query(sql, self.kind)):
            return
        with self._database.writing():
            for name, version in older:
                values = (self._fingerprint(self.get(name, version)), self.kind, name, version)
                for table, column in (("skills", "name"), ("run_facts", "skill")):
                    where = f"kind = ? AND {column} = ? AND version = ?"
                    query(f"UPDATE {table} SET fingerprint = ? WHERE {where}", *values)

    def _fingerprint(self, stored: Stored) -> str:
        primitives = SkillStore(self._database, StoredPrimitive)
        with suppress(SkillError):  # what cannot be read is refused when it is to run
            return fingerprint_of(stored, lambda *ref: primitives.listing(*ref).fingerprint)
        return ""

    def _pinned(self, name: str) -> int:
        """The key of the pinned version, or 0."""
        sql = "SELECT key FROM skills WHERE kind = ? AND name = ? AND pinned"
        return next((key for (key,) in self._database.query(sql, self.kind, name)), 0)

    def _mark_fallback(self, name: str) -> None:
        """The active version is about to give way."""
        self._database.query(
            "UPDATE skills SET fallback = TRUE "
            f"WHERE key = (SELECT key FROM skills WHERE kind = ? AND name = ? {_ACTIVE_FIRST})",
            *(self.kind, name),
        )

    def _check_active(self, name: str, expected: int) -> int:
        _, version = _find(self._database, self.kind, name, 0)
        if expected not in (0, version):
            raise NotReadyError(f"the active version of {name!r} is {version}, and not {expected}")
        return version


def stored_refs(job: Job) -> Iterator[PrimitiveRef]:
    """Each reference to a stored primitive, as a message that can be changed in place."""

    def in_step(step: Step) -> Iterator[PrimitiveRef]:
        if step.HasField("stored"):
            yield step.stored
        for _, value in step.ListFields():
            for inner in value.back_off if isinstance(value, Reaction) else ():
                yield from in_step(inner)

    for steps in (job.steps, *(recovery.steps for recovery in job.recoveries)):
        for step in steps:
            yield from in_step(step)


def _listing(row: Any) -> Listing:
    _, name, version, created_ns, fingerprint, pinned, active = row
    listing = Listing(
        name=name,
        version=version,
        fingerprint=fingerprint,
        pinned=bool(pinned),
        active=bool(active),
    )
    listing.create_time.FromNanoseconds(created_ns)
    return listing


def _find(database: Database, kind: str, name: str, version: int) -> tuple[int, int]:
    """The key and the version that a reference means."""
    sql = "SELECT key, version FROM skills WHERE kind = ? AND name = ? AND ? IN (0, version)"
    for key, found in database.query(f"{sql} {_ACTIVE_FIRST}", kind, name, version):
        return key, found
    for _, latest in database.query(f"{sql} ORDER BY version DESC LIMIT 1", kind, name, 0):
        raise NotFoundError(f"{kind} {name!r} has no version {version}; the latest is {latest}")
    sql = "SELECT name FROM skills WHERE kind = ? ORDER BY key DESC LIMIT ?"
    known = {known for (known,) in database.query(sql, kind, _MOST_SUGGESTED)}
    raise NotFoundError(f"no {kind} is named {name[:100]!r}{did_you_mean(name, known)}")
