"""Stored runs and their traces."""

import json
import time
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain

from compliant_skills.v1.job_pb2 import Job
from compliant_skills.v1.limits_pb2 import Limits
from compliant_skills.v1.run_pb2 import OUTCOME_GOAL_REACHED, Run, RunResult
from sequencer.job import KINDS
from service.store.database import Database
from skills.bounds import Checked, positive
from skills.errors import NotFoundError
from skills.trace import Trace

Outline = list[list[str]]  # the name and the kind of each of a job's steps

_COMMON = 200  # runs with one label, beyond which they are not counted


@dataclass(frozen=True, kw_only=True)
class Retention(Checked):
    """Past either, the oldest traces go. Nothing else is ever deleted unasked."""

    keep_days: float = positive(36500.0, 30.0)
    keep_mib: float = positive(2.0**30, 2048.0)


@dataclass(frozen=True)
class RunRecord:
    run: Run
    limits: Limits
    job: Job | None
    request_digest: bytes | None = None
    skill_version: int = 0  # of the stored primitive or job that the request named


class RunStore:
    """A run is stored before the arm moves, and gets its result afterwards."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def begin(self, record: RunRecord) -> None:
        with self._database.writing():
            ((key,),) = self._database.query(
                "INSERT INTO runs "
                "(name, subject, started_ns, run, limits, job, request_digest, skill_version) "
                "VALUES (?, ?, ?, ?, ?, ?, ?, ?) RETURNING key",
                record.run.name,
                record.run.subject,
                record.run.start_time.ToNanoseconds(),
                record.run.SerializeToString(),
                record.limits.SerializeToString(),
                None if record.job is None else record.job.SerializeToString(),
                record.request_digest,
                record.skill_version,
            )
            for label in record.run.labels.items():
                self._database.query("INSERT INTO run_labels VALUES (?, ?, ?)", *label, key)

    def add_trace(self, name: str, rows: bytes) -> None:
        with self._database.writing():
            ((key,),) = self._database.query(
                "UPDATE runs SET trace_bytes = trace_bytes + ? WHERE name = ? RETURNING key",
                len(rows),
                name,
            )
            self._database.query(
                "INSERT INTO trace_chunks "
                "SELECT ?, coalesce(max(place) + 1, 0), ? FROM trace_chunks WHERE run = ?",
                *(key, rows, key),
            )

    def finish(self, result: RunResult) -> None:
        with self._database.writing():
            sql = "UPDATE runs SET result = ? WHERE name = ?"
            self._database.query(sql, result.SerializeToString(), result.run_name)

    def find(self, name: str) -> RunRecord | None:
        sql = (
            "SELECT run, result, limits, job, request_digest, skill_version "
            "FROM runs WHERE name = ?"
        )
        for run, result, limits, job, digest, version in self._database.query(sql, name):
            return RunRecord(
                _run(run, result),
                Limits.FromString(limits),
                None if job is None else Job.FromString(job),
                digest,
                version,
            )
        return None

    def get(self, name: str) -> RunRecord:
        record = self.find(name)
        if record is None:
            raise NotFoundError(f"no run is named {name[:100]!r}; ListRuns gives them")
        return record

    def was_deleted(self, name: str) -> bool:
        return bool(self._database.query("SELECT 1 FROM deleted_runs WHERE name = ?", name))

    def trace_chunk(self, name: str, place: int) -> bytes:
        """The rows stored at this place, from 0. Empty past the end."""
        rows = self._database.query(
            "SELECT samples FROM trace_chunks JOIN runs ON key = trace_chunks.run "
            "WHERE name = ? AND place = ?",
            name,
            place,
        )
        return rows[0][0] if rows else b""

    def trace(self, name: str) -> Trace:
        packed, place = bytearray(), 0
        while chunk := self.trace_chunk(name, place):
            packed += chunk
            place += 1
        return Trace.from_bytes(packed)

    def page(
        self, size: int, token: str, labels: Mapping[str, str] | None = None
    ) -> tuple[list[Run], str]:
        """Of the runs that have all of these labels."""
        wanted = sorted((labels or {}).items(), key=self._how_common)
        sql = "SELECT key, run, result FROM runs WHERE TRUE"
        if wanted:  # CROSS JOIN has SQLite walk the rarest label's index, and not every run
            sql = (
                "SELECT key, run, result FROM run_labels CROSS JOIN runs USING (key) "
                "WHERE label = ? AND value = ?"
            ) + (len(wanted) - 1) * (
                " AND EXISTS (SELECT 1 FROM run_labels AS also "
                "WHERE also.label = ? AND also.value = ? AND also.key = runs.key)"
            )
        rows, next_token = self._database.page(sql, *chain(*wanted), size=size, token=token)
        return [_run(run, result) for _, run, result in rows], next_token

    def _how_common(self, label: tuple[str, str]) -> int:
        ((count,),) = self._database.query(
            "SELECT count(*) FROM (SELECT 1 FROM run_labels WHERE label = ? AND value = ? LIMIT ?)",
            *(*label, _COMMON),
        )
        return int(count)

    def ended(self, subject: str, most: int, *, after: int = 0, newest: bool = True) -> list[Run]:
        """The newest or the oldest runs of a subject with a key above `after`, oldest first."""
        rows = self._database.query(
            "SELECT run, result FROM runs WHERE subject = ? AND key > ? AND result IS NOT NULL "
            f"ORDER BY key {'DESC' if newest else 'ASC'} LIMIT ?",
            *(subject, after, most),
        )
        return [_run(*row) for row in (reversed(rows) if newest else rows)]

    def latest_jobs(self, most: int) -> list[tuple[str, Outline | None]]:
        """The names of jobs' runs, newest first. A deleted one comes with its outline."""
        rows = self._database.query(
            "SELECT name, NULL, key FROM runs WHERE +subject GLOB 'job *' OR +subject = 'a job' "
            "UNION ALL SELECT name, outline, key FROM deleted_runs WHERE outline IS NOT NULL "
            "ORDER BY key DESC LIMIT ?",
            most,
        )
        return [(name, outline and json.loads(outline)) for name, outline, _ in rows]

    def delete(self, name: str) -> None:
        with self._database.writing():
            record, outline = self.get(name), None
            ((key,),) = self._database.query("DELETE FROM runs WHERE name = ? RETURNING key", name)
            of_a_job = record.run.subject.startswith(("job ", "a job"))
            if of_a_job and record.job and record.run.result.outcome != OUTCOME_GOAL_REACHED:
                outline = json.dumps(outline_of(record.job))
            self._database.query("INSERT INTO deleted_runs VALUES (?, ?, ?)", name, key, outline)

    def prune_traces(self, retention: Retention) -> None:
        """The latest run keeps its trace however large it is, until it is too old."""
        query = self._database.query
        oldest_ns = time.time_ns() - round(retention.keep_days * 86400e9)
        for (key,) in query(
            "SELECT key FROM (SELECT key, started_ns, trace_bytes, sum(trace_bytes) "
            "OVER (ORDER BY key DESC) AS total FROM runs WHERE trace_bytes > 0) "
            "WHERE started_ns < ? OR (total > ? AND total > trace_bytes)",
            oldest_ns,
            retention.keep_mib * 2**20,
        ):
            with self._database.writing():
                query("DELETE FROM trace_chunks WHERE run = ?", key)
                query("UPDATE runs SET trace_bytes = 0 WHERE key = ?", key)


def outline_of(job: Job) -> Outline:
    return [[step.name, next(filter(step.HasField, KINDS), "")] for step in job.steps]  # type: ignore[arg-type]


def _run(packed: bytes, result: bytes | None) -> Run:
    run = Run.FromString(packed)
    if result is not None:
        run.result.ParseFromString(result)
        run.doubt = next((attempt.doubt for attempt in run.result.attempts if attempt.doubt), "")
    return run
