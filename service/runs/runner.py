"""Who has the robot: one run at a time, each name once, and a stop that always gets through."""

import asyncio
import math
import secrets
import time
from collections import Counter
from collections.abc import AsyncGenerator, Callable, Coroutine
from contextlib import aclosing
from dataclasses import replace
from typing import Any

import structlog

from compliant_skills.v1 import refusal_pb2, run_pb2
from robot_io.control.wire import Report
from service.errors import ObstacleError, RunNameTakenError, UnavailableError
from service.messages import to_message
from service.rpc.access import Caller
from service.rpc.workers import Workers
from service.runs.arm import Arm
from service.runs.asked import Asked, asked_in
from service.runs.live_run import LiveRun, Plan, Update
from service.runs.run_log import RunLog
from service.runs.sharing import Sharing
from service.store.runs import Retention, RunRecord, RunStore
from skills.digital import ALL_SIGNALS
from skills.errors import NotReadyError, SkillError
from skills.program import Outcome, RunResult, Verdict

_log = structlog.get_logger()
_LAST_RESULT_S = 5.0


def new_run_name() -> str:
    return f"run-{secrets.token_hex(6)}"


class Runner:
    """Lives on the event loop, where nothing can come between a test and the step after it.

    Attributes:
        active: The run that has the robot.
        stops: How often everything has been told to stop, for callers that will move later.
        outcomes: How many runs have ended in each way.
    """

    def __init__(
        self, arm: Arm, sharing: Sharing, store: RunStore, retention: Retention, workers: Workers
    ) -> None:
        self.active: LiveRun | None = None
        self.stops = 0
        self.outcomes: Counter[Outcome] = Counter()
        self.log = RunLog(store, retention, workers.runs)
        self._arm = arm
        self._sharing = sharing
        self._store = store
        self._workers = workers
        self._last_stop = (-math.inf, Verdict(Outcome.CANCELLED, ""))
        self._watchdog: asyncio.TimerHandle | None = None
        self._admitting = asyncio.Lock()
        self._tasks: set[asyncio.Task[Any]] = set()
        self._closing = False
        arm.listeners.append(self._on_report)

    async def execute(
        self,
        name: str,
        caller: Caller,
        make_plan: Callable[[], Plan],
        why_gone: Callable[[], str],
        request: Any = None,
    ) -> AsyncGenerator[Update, None]:
        """Start a run, or find the one that has this name, and follow it.

        `make_plan` runs on a worker. If this generator is closed early, the run is cancelled.
        With a `request`, a name is refused that was used for a different one.
        """
        asked = run = LiveRun(name)
        try:
            # Shielded: a caller that leaves half-way must not leave the robot half claimed.
            run = await asyncio.shield(self._spawn(self._admit(asked, caller, make_plan, request)))
            async with aclosing(run.follow()) as updates:
                async for update in updates:
                    if isinstance(update, run_pb2.RunResult) and run is not asked:
                        update = run_pb2.RunResult.FromString(update.SerializeToString())
                        update.replayed = True
                    yield update
        finally:
            if run.result is None:
                self.end(run, Verdict(Outcome.CANCELLED, why_gone()))

    def check_idle(self) -> None:
        if self.active is not None:
            raise ObstacleError(
                refusal_pb2.REFUSAL_BUSY,
                f"run {self.active.name!r} is under way; wait for its result, or call Stop",
            )

    def end(self, run: LiveRun, verdict: Verdict) -> "asyncio.Future[Any] | None":
        """End a run, started or not. The request is on its way before this returns."""
        run.stopped_by = run.stopped_by or verdict
        if run.started and run is self.active:
            return self._arm.call("stop", run.name, verdict)
        return None

    async def stop(self, reason: str, may_set: int = ALL_SIGNALS) -> str:
        """Cancel whatever moves or is about to. Returns the name of the run that had the robot."""
        self.stops += 1
        verdict = Verdict(Outcome.CANCELLED, reason, may_set=may_set)
        self._last_stop = (time.monotonic(), verdict)
        run = self.active
        if run is None:
            return ""
        if (held := self.end(run, verdict)) is not None:
            await asyncio.wait([held])  # if the process has died, the arm's controller has the arm
        return run.name

    def heartbeat(self, name: str) -> bool:
        """Wind up the watchdog of this run, if it has one. Returns whether it has the robot."""
        run = self.active
        if run is None or run.name != name:
            return False
        if run.plan and (timeout_s := run.plan.heartbeat_timeout_s):
            if self._watchdog is not None:
                self._watchdog.cancel()
            verdict = Verdict(
                Outcome.CANCELLED, f"the caller sent no heartbeat for {timeout_s:g} s"
            )
            self._watchdog = asyncio.get_running_loop().call_later(
                timeout_s, self.end, run, verdict
            )
        return True

    async def close(self) -> None:
        self._closing = True
        await self.stop("the service is shutting down")
        if self.active is not None:
            await asyncio.wait([self._spawn(self.active.finished())], timeout=_LAST_RESULT_S)

    async def record(self, name: str) -> RunRecord:
        """A stored run. It has a result unless it is under way."""
        record = await self._workers.quick(self._store.get, name)
        await self.complete(record.run)
        return record

    async def complete(self, run: run_pb2.Run) -> None:
        """Give a result to a run that was read without one, unless it is under way."""
        if run.HasField("result") or (self.active and self.active.name == run.name):
            return
        fresh = await self._workers.quick(self._store.find, run.name)  # it may just have ended
        run.CopyFrom(fresh.run if fresh else run)
        self.log.complete(run)

    async def _admit(
        self, run: LiveRun, caller: Caller, make_plan: Callable[[], Plan], request: Any
    ) -> LiveRun:
        async with self._admitting:  # held for checks and one write, never while the arm moves
            if request is not None:
                run.asked = await self._workers.runs(asked_in, request)
            if (earlier := await self._earlier(run.name)) is not None:
                if run.asked and earlier.asked and not run.asked.repeats(earlier.asked):
                    raise RunNameTakenError(
                        f"{run.name!r} was used for a different request; choose a new name",
                        "run_name",
                    )
                return earlier
            try:
                await self._sharing.borrow()  # first, since a plan may depend on where the tool is
                plan = await self._workers.runs(make_plan)
                await self._claim(run, caller, plan)
            except BaseException:
                await self._sharing.give_back()
                raise
            _log.info("run started", run=run.name, by=str(caller), subject=plan.subject or "tare")
            stopped_s, verdict = self._last_stop
            if stopped_s >= caller.arrived_s:  # however long its request took to read and check
                run.stopped_by = run.stopped_by or verdict
            await self._start(run, plan)
            return run

    async def _claim(self, run: LiveRun, caller: Caller, plan: Plan) -> None:
        if self._closing:
            raise UnavailableError("the service is shutting down")
        if obstacle := self._arm.obstacle(moving=plan.moves):
            raise obstacle
        self.check_idle()
        if self._arm.away:  # what kept us from borrowing it has only just ended
            raise NotReadyError("the arm was not ours when this call came; send it again")
        run.plan, self.active = plan, run
        run.asked = run.asked and replace(run.asked, version=plan.recorded.get("skill_version", 0))
        try:
            if plan.subject is not None:
                limits, digest = self._arm.cell.limits, run.asked.digest if run.asked else None
                fields = plan.recorded | {"scene": self._arm.scene}
                await self.log.begin(run.name, str(caller), plan, limits, digest, **fields)
        except BaseException:
            self.active = None
            run.conclude(run_pb2.RunResult(outcome=run_pb2.OUTCOME_CANCELLED))
            raise

    async def _earlier(self, name: str) -> LiveRun | None:
        if self.active is not None and self.active.name == name:
            return self.active
        record = await self._workers.runs(self._store.find, name)
        if record is None:
            if await self._workers.runs(self._store.was_deleted, name):
                raise NotReadyError(f"run {name!r} has been run and deleted; choose a new name")
            return None
        self.log.complete(record.run)
        digest = record.request_digest
        earlier = LiveRun(name, Asked(digest, record.run.skill_version) if digest else None)
        earlier.conclude(record.run.result)
        return earlier

    async def _start(self, run: LiveRun, plan: Plan) -> None:
        if (verdict := run.stopped_by) is not None:
            self._finish(run, run.cut_short(verdict.outcome, verdict.reason))
            return
        run.started = True
        self.heartbeat(run.name)
        arguments = (
            run.name,
            plan.program,
            plan.limits,
            min(plan.speed_override, self._arm.speed_override) if plan.job else 1.0,
            plan.moves,
        )
        steps = [step for _, step in plan.job.walk()] if plan.job else []
        try:
            await self._arm.call("start", *arguments, parts=steps)
        except SkillError as error:  # a fault has come since the checks
            if run.started:
                self._finish(run, run.cut_short(Outcome.FAULT, str(error)))

    def _on_report(self, report: Report) -> None:
        run = self.active
        if run is None or run.plan is None or not run.started:
            return
        if run.plan.subject is not None:
            self.log.add_trace(run.name, report.trace)
        result = run.take(report)
        if result is None and not self._arm.alive:
            result = run.cut_short(Outcome.FAULT, report.state.fault)
        if result is not None:
            self._finish(run, result)

    def _finish(self, run: LiveRun, result: RunResult) -> None:
        async def store_then_tell() -> None:
            try:
                if run.plan is not None and run.plan.subject is not None:
                    self.outcomes[result.outcome] += 1
                    await self.log.finish(message)
            finally:
                await self._sharing.give_back()  # so that whoever is told can use the arm at once
                self.active = None
                run.conclude(message)

        run.started = False
        message = to_message(result, run_pb2.RunResult)
        message.run_name = run.name
        _log.info("run ended", run=run.name, outcome=result.outcome.value, reason=result.reason)
        self._spawn(store_then_tell())

    def _spawn(self, work: Coroutine[Any, Any, Any]) -> "asyncio.Task[Any]":
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        task.add_done_callback(lambda done: done.cancelled() or done.exception())
        return task
