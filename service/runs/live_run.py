"""A run from the moment that it is asked for until its result is known."""

import asyncio
from collections.abc import AsyncGenerator
from dataclasses import dataclass, field, replace
from typing import Any

from compliant_skills.v1 import recording_pb2, run_pb2
from compliant_skills.v1.geometry_pb2 import ToolState
from robot_io.control.wire import Report
from sequencer.job import Job
from sequencer.program import JobProgram
from service.messages import to_message
from service.runs.asked import Asked
from skills.cell import Limits
from skills.program import Attempt, AttemptStarted, Outcome, Program, RunResult, Verdict

Update = run_pb2.RunProgress | run_pb2.RunResult


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A checked program. Without a `subject` it is not stored; that suits only what stays still."""

    program: Program
    limits: Limits = Limits()
    speed_override: float = 1.0
    heartbeat_timeout_s: float | None = None
    subject: str | None = None
    engage: bool = False  # take command of the arm even without a subject
    recorded: dict[str, Any] = field(default_factory=dict)  # further fields of the stored `Run`
    # Filled with the outputs that are set while the arm floats.
    signals: list[recording_pb2.SignalChange] = field(default_factory=list)

    @property
    def moves(self) -> bool:
        return self.engage or self.subject is not None

    @property
    def job(self) -> Job | None:
        return self.program.job if isinstance(self.program, JobProgram) else None


class LiveRun:
    """Followers read from shared state and have no queue, so a slow one costs and delays nothing.

    Attributes:
        asked: What its request was, where callers can repeat one.
        plan: Set once the run has the robot.
        stopped_by: The first reason given for ending it.
    """

    def __init__(self, name: str, asked: Asked | None = None) -> None:
        self.name = name
        self.asked = asked
        self.plan: Plan | None = None
        self.stopped_by: Verdict | None = None
        self.started = False
        self.result: run_pb2.RunResult | None = None
        self._attempts: list[Attempt] = []
        self._current = run_pb2.RunProgress(run_name=name)
        self._milestones: list[run_pb2.RunProgress] = []
        self._latest: run_pb2.RunProgress | None = None
        self._changed = asyncio.Event()

    def take(self, report: Report) -> RunResult | None:
        """Turn a report into progress. Returns the result if the report holds it."""
        state, current = report.state, self._current
        current.elapsed_s = max(current.elapsed_s, state.run_s)
        current.paused, current.speed_override = state.paused, state.speed_override
        current.phase = state.phase
        if state.tool is not None:
            current.tool.CopyFrom(to_message(state.tool, ToolState))
        result = None
        for event in report.events:
            if isinstance(event, RunResult):
                result = replace(event, attempts=tuple(self._attempts))
            elif isinstance(event, AttemptStarted):
                current.step, current.number = event.step, event.number
                current.role = run_pb2.Role.Value(f"ROLE_{event.role.name}")
                self._milestones.append(self._snapshot())
            else:
                self._attempts.append(event)
                self._milestones.append(self._snapshot())
                self._milestones[-1].ended.CopyFrom(to_message(event, run_pb2.Attempt))
        self._latest = None if report.events else self._snapshot()
        self._wake()
        return result

    def cut_short(self, outcome: Outcome, reason: str) -> RunResult:
        """The result of a run that the controller cannot report on."""
        return RunResult(
            outcome=outcome,
            reason=reason,
            duration_s=self._current.elapsed_s,
            attempts=tuple(self._attempts),
        )

    def conclude(self, result: run_pb2.RunResult) -> None:
        self.result = result
        self._wake()

    async def follow(self) -> AsyncGenerator[Update, None]:
        """Every milestone, the freshest progress in between, and then the result."""
        sent, shown = 0, None
        while True:
            if sent < len(self._milestones):
                sent += 1
                yield self._milestones[sent - 1]
            elif self.result is not None:
                yield self.result
                return
            elif self._latest is not None and self._latest is not shown:
                yield (shown := self._latest)
            else:
                await self._changed.wait()

    async def finished(self) -> run_pb2.RunResult:
        while self.result is None:
            await self._changed.wait()
        return self.result

    def _snapshot(self) -> run_pb2.RunProgress:
        copy = run_pb2.RunProgress()
        copy.CopyFrom(self._current)
        return copy

    def _wake(self) -> None:
        self._changed.set()
        self._changed.clear()
