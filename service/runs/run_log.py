"""The history of runs: what the store holds, and what it could not be told."""

import time
from typing import Any

import structlog

from compliant_skills.v1 import job_pb2, limits_pb2, run_pb2
from service.messages import to_message
from service.rpc.workers import Pool
from service.runs.live_run import Plan
from service.store.runs import Retention, RunRecord, RunStore
from skills.cell import CellLimits
from skills.errors import SkillError

_log = structlog.get_logger()
_FLUSH_BYTES = 256 << 10
_FLUSH_S = 1.0  # the most trace that a crash can lose


class RunLog:
    """Once the arm moves, a failing disk is noted in the result and never disturbs the run."""

    def __init__(self, store: RunStore, retention: Retention, worker: Pool) -> None:
        self._store = store
        self._retention = retention
        self._worker = worker
        self._rows = bytearray()
        self._flushed_at_s = 0.0
        self._problem = ""
        self._unsaved: dict[str, run_pb2.RunResult] = {}

    async def begin(
        self,
        name: str,
        caller: str,
        plan: Plan,
        limits: CellLimits,
        digest: bytes | None,
        **fields: Any,
    ) -> None:
        """Raises if the run cannot be stored, since its name could then move the arm twice.

        `fields` are further fields of its `Run`.
        """
        run = run_pb2.Run(name=name, started_by=caller, subject=plan.subject or "", **fields)
        run.start_time.GetCurrentTime()

        def write() -> None:
            self._problem = ""
            self._save_results()
            job = to_message(plan.job, job_pb2.Job) if plan.job else None
            tightened = to_message(limits.tightened(plan.limits), limits_pb2.Limits)
            self._store.begin(RunRecord(run, tightened, job, digest))

        await self._worker(write)
        self._flushed_at_s = time.monotonic()

    def add_trace(self, name: str, rows: bytes) -> None:
        self._rows += rows
        if len(self._rows) >= _FLUSH_BYTES or time.monotonic() - self._flushed_at_s >= _FLUSH_S:
            self._flush(name)

    async def finish(self, result: run_pb2.RunResult) -> None:
        """Store the result, and note in it whatever could not be stored."""

        def write() -> None:
            result.storage_problem = self._problem
            self._unsaved[result.run_name] = result
            try:
                self._save_results()
            except SkillError as error:
                result.storage_problem = f"the result is not stored yet: {error}"
                _log.error("result not stored", run=result.run_name, why=str(error))

        self._flush(result.run_name)
        await self._worker(write)
        self.prune()

    def prune(self) -> None:
        def work() -> None:
            try:
                self._store.prune_traces(self._retention)
            except SkillError as error:
                _log.error("old traces not deleted", why=str(error))

        self._worker(work)

    def complete(self, run: run_pb2.Run) -> None:
        """Give a result to a stored run that has none, and is not under way."""
        if (unsaved := self._unsaved.get(run.name)) is not None:
            run.result.CopyFrom(unsaved)
        elif not run.HasField("result"):
            run.result.run_name = run.name
            run.result.outcome = run_pb2.OUTCOME_INTERRUPTED
            run.result.cause = run_pb2.CAUSE_INTERRUPTED
            run.result.reason = "the service ended before it could store how the run ended"

    def _flush(self, name: str) -> None:
        def write(rows: bytes) -> None:
            try:
                if rows and not self._problem:  # a trace with a hole in it would mislead
                    self._store.add_trace(name, rows)
            except SkillError as error:
                self._problem = f"the trace is cut short: {error}"
                _log.error("trace not stored", run=name, why=str(error))

        self._worker(write, bytes(self._rows))
        self._rows.clear()
        self._flushed_at_s = time.monotonic()

    def _save_results(self) -> None:
        for name, result in list(self._unsaved.items()):
            self._store.finish(result)
            del self._unsaved[name]
