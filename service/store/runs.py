"""Stored runs and their traces."""

import json
import time
from dataclasses import dataclass

from compliant_skills.v1 import run_pb2
from compliant_skills.v1.job_pb2 import Job
from compliant_skills.v1.limits_pb2 import Limits
from compliant_skills.v1.run_pb2 import OUTCOME_GOAL_REACHED, Run, RunFilter, RunResult
from sequencer.job import KINDS
from service.store.database import Database
from service.store.run_search import search
from skills.bounds import Checked, positive
from skills.errors import NotFoundError
from skills.trace import Trace

Outline = list[list[str]]  # the name and the kind of each of a job's steps

_KINDS = {
    "primitive": run_pb2.RUN_KIND_PRIMITIVE,
    "job": run_pb2.RUN_KIND_JOB,
    "other": run_pb2.RUN_KIND_OTHER,
}
_RUN = "run, result, kind, skill, version, fingerprint"  # the arguments of `_run`
_WITH_FACTS = "runs CROSS JOIN run_facts USING (key)"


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


class RunStore:
    """A run is stored before the arm moves, and gets its result afterwards."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def begin(self, record: RunRecord) -> None:
        run = record.run
        with self._database.writing():
            ((key,),) = self._database.query(
                "INSERT INTO runs "
                "(name, subject, started_ns, run, limits, job, request_digest) "
                "VALUES (?, ?, ?, ?, ?, ?, ?) RETURNING key",
                run.name,
                run.subject,
                run.start_time.ToNanoseconds(),
                run.SerializeToString(),
                record.limits.SerializeToString(),
                None if record.job is None else record.job.SerializeToString(),
                record.request_digest,
            )
            kind = next((word for word, kind in _KINDS.items() if kind == run.kind), "other")
            self._database.query(
                "INSERT INTO run_facts VALUES (?, ?, ?, ?, ?, ?, 0)",
                *(key, run.start_time.ToNanoseconds(), kind),
                *(run.skill_name, run.skill_version, run.fingerprint),
            )
            for label in run.labels.items():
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
            sql = "UPDATE runs SET result = ? WHERE name = ? RETURNING key"
            for (key,) in self._database.query(sql, result.SerializeToString(), result.run_name):
                sql = "UPDATE run_facts SET outcome = ? WHERE key = ?"
                self._database.query(sql, result.outcome, key)

    def find(self, name: str) -> RunRecord | None:
        sql = f"SELECT limits, job, request_digest, {_RUN} FROM {_WITH_FACTS} WHERE name = ?"
        for limits, job, digest, *run in self._database.query(sql, name):
            return RunRecord(
                _run(*run),
                Limits.FromString(limits),
                None if job is None else Job.FromString(job),
                digest,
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

    def page(self, size: int, token: str, wanted: RunFilter | None = None) -> tuple[list[Run], str]:
        tables, condition, values = search(self._database, wanted or RunFilter())
        sql = f"SELECT key, {_RUN} FROM {tables} CROSS JOIN runs USING (key) WHERE {condition}"
        rows, next_token = self._database.page(sql, *values, size=size, token=token)
        return [_run(*row[1:]) for row in rows], next_token

    def label_keys(self, wanted: RunFilter, most: int) -> list[str]:
        """Of the labels that these runs have, sorted."""
        tables, condition, values = search(self._database, wanted)
        rows = self._database.query(
            "SELECT DISTINCT label FROM run_labels "
            f"WHERE key IN (SELECT key FROM {tables} WHERE {condition}) LIMIT ?",
            *(*values, most),
        )
        return sorted(label for (label,) in rows)

    def ended(self, subject: str, most: int, *, after: int = 0, newest: bool = True) -> list[Run]:
        """The newest or the oldest runs of a subject with a key above `after`, oldest first."""
        rows = self._database.query(
            f"SELECT {_RUN} FROM {_WITH_FACTS} WHERE subject = ? AND key > ? AND outcome "
            f"ORDER BY key {'DESC' if newest else 'ASC'} LIMIT ?",
            *(subject, after, most),
        )
        return [_run(*row) for row in (reversed(rows) if newest else rows)]

    def latest_jobs(self, most: int) -> list[tuple[str, Outline | None]]:
        """The names of jobs' runs, newest first. A deleted one comes with its outline."""
        rows = self._database.query(
            f"SELECT name, NULL, key FROM {_WITH_FACTS} WHERE kind = 'job' "
            "UNION ALL SELECT name, outline, key FROM deleted_runs WHERE outline IS NOT NULL "
            "ORDER BY key DESC LIMIT ?",
            most,
        )
        return [(name, outline and json.loads(outline)) for name, outline, _ in rows]

    def delete(self, name: str) -> None:
        with self._database.writing():
            record, outline = self.get(name), None
            ((key,),) = self._database.query("DELETE FROM runs WHERE name = ? RETURNING key", name)
            of_a_job = record.run.kind == run_pb2.RUN_KIND_JOB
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


def _run(
    packed: bytes, result: bytes | None, kind: str, skill: str, version: int, fingerprint: str
) -> Run:
    run = Run.FromString(packed)  # an earlier release's lacks the facts
    run.kind, run.skill_name, run.skill_version = _KINDS[kind], skill, version
    run.fingerprint = fingerprint
    if result is not None:
        run.result.ParseFromString(result)
        run.doubt = next((attempt.doubt for attempt in run.result.attempts if attempt.doubt), "")
    return run
