"""Running a practice on the robot. Each trial and each reset is an ordinary run."""

import asyncio
import secrets
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing, suppress

from compliant_skills.v1 import practice_pb2, run_pb2
from compliant_skills.v1.practice_pb2 import PracticeRecord
from compliant_skills.v1.practice_service_pb2 import PracticeResponse
from robot_io.sim.values import SceneSetup
from sequencer.job import Job
from sequencer.practice.session import MOST_FAILURES_IN_A_ROW, Proposal, Session
from sequencer.practice.values import PracticeSettings, Trial
from sequencer.program import JobProgram, plan
from service.app import App
from service.messages import from_message, to_message
from service.practice.skill import find_skill, keep_candidate
from service.practice.starts import fresh_start
from service.rpc.access import Caller
from service.rpc.handlers.fields import poses_of
from service.runs.live_run import Plan
from skills.errors import NotReadyError, SkillError, within
from skills.program import Outcome, RunResult, Verdict

Updates = AsyncGenerator[PracticeResponse, None]
_CUT_SHORT = "its call or the service ended"


class Coach:
    """One call's share of a practice. Building one checks it, moves nothing, and needs a thread."""

    _ended: run_pb2.RunResult

    def __init__(
        self, app: App, caller: Caller, why_gone: Callable[[], str], record: PracticeRecord
    ) -> None:
        self.record = record
        self._app, self._caller, self._why_gone = app, caller, why_gone
        self._skill = find_skill(app.store, record.skill)
        with within("settings"):
            self._settings = from_message(record.settings, PracticeSettings)
        trials = [from_message(trial, Trial) for trial in record.trials]
        poses, cell, job = poses_of(record), app.arm.cell, self._skill.job
        self._reset: JobProgram | None = None
        if record.HasField("reset"):
            with within("reset"):
                reset = from_message(record.reset, Job)
                own = {name: pose for name, pose in poses.items() if name in reset.poses}
                self._reset = plan(reset, cell, poses=own)
            poses = {name: p for name, p in poses.items() if name in job.poses or name not in own}
        self._session = Session(job, cell, self._settings, trials, poses=poses)
        record.skill.CopyFrom(self._skill.ref)
        record.settings.CopyFrom(to_message(self._settings, practice_pb2.PracticeSettings))
        self._run_name = self._abandoned = ""
        self._disturbed = False
        self._runs_before = self._stops_before = 0

    def abandon(self, reason: str) -> None:
        """Cancel the run that is under way, and start no other."""
        self._abandoned, runner = reason, self._app.runner
        if runner.active is not None and runner.active.name == self._run_name:
            runner.end(runner.active, Verdict(Outcome.CANCELLED, reason))

    async def practise(self) -> Updates:
        """Everything but the result, which is `record` afterwards."""
        record, runner = self.record, self._app.runner
        self._runs_before, self._stops_before = runner.outcomes.total(), runner.stops
        # What is stored is what a crash would leave, so it never says that it is under way.
        record.state, record.reason = practice_pb2.PRACTICE_STATE_STOPPED, _CUT_SHORT
        await self._recover()
        await self._save()
        yield PracticeResponse(started=under_way(record))
        try:
            async with aclosing(self._trials()) as updates:
                async for update in updates:
                    yield update
        except SkillError as error:
            record.state, record.reason = practice_pb2.PRACTICE_STATE_STOPPED, str(error)
            with suppress(SkillError):  # a full disk has its say in the reason
                await self._save()

    async def _trials(self) -> Updates:
        record, session, quick = self.record, self._session, self._app.workers.quick
        while True:
            if record.reset_due and self._reset is not None:
                async with aclosing(self._run(self._reset, "reset")) as updates:
                    async for update in updates:
                        yield update
                if self._ended.outcome != run_pb2.OUTCOME_GOAL_REACHED:
                    cancelled = self._ended.outcome == run_pb2.OUTCOME_CANCELLED
                    raise NotReadyError("the reset failed: " * (not cancelled) + self._ended.reason)
                record.reset_due = False
                await self._save()
            proposal = await quick(session.propose)
            if self._reset is None:
                await self._reset_scene(proposal)
            if proposal is None:
                break
            async with aclosing(self._run(proposal.program, f"trial-{proposal.number}")) as updates:
                async for update in updates:
                    yield update
            ended = self._ended
            if ended.outcome == run_pb2.OUTCOME_CANCELLED or self._disturbed:
                record.pending_run_name = ""
                slowed = "a trial was paused or slowed down, so it does not count"
                raise NotReadyError(slowed if self._disturbed else ended.reason)
            await quick(self._note, proposal, ended)
            await self._save()
            yield PracticeResponse(trial=record.trials[-1])
            if ended.outcome == run_pb2.OUTCOME_FAULT:
                raise NotReadyError(f"the robot has a fault: {ended.reason}")
            if session.keeps_failing():
                raise NotReadyError(
                    f"{MOST_FAILURES_IN_A_ROW} trials in a row failed; the last was "
                    f"{record.trials[-1].reason}"
                )
        await quick(self._conclude)
        await self._save()

    async def _run(self, program: JobProgram, what: str) -> Updates:
        """Leaves the result in `_ended`."""
        record, runner = self.record, self._app.runner

        def make_plan() -> Plan:  # no other run can be admitted between this and ours
            self._check_undisturbed()
            subject = f"{record.id}, {what.replace('-', ' ')}, of {self._skill.subject}"
            recorded = {"poses": record.poses}
            return Plan(program=program, limits=program.limits, subject=subject, recorded=recorded)

        self._check_undisturbed()
        self._run_name, self._disturbed = f"{record.id}-{what}-{secrets.token_hex(3)}", False
        if program is not self._reset:
            record.pending_run_name, record.reset_due = self._run_name, self._reset is not None
            await self._save()
        run = runner.execute(self._run_name, self._caller, make_plan, self._why_gone)
        async with aclosing(run):
            async for update in run:
                if isinstance(update, run_pb2.RunResult):
                    self._ended = update
                    continue
                if self._abandoned:
                    self.abandon(self._abandoned)
                self._disturbed |= update.paused or 0.0 < update.speed_override < 1.0
                yield PracticeResponse(progress=update)
        self._runs_before += 1

    def _check_undisturbed(self) -> None:
        runner = self._app.runner
        if self._abandoned:
            raise NotReadyError(self._abandoned)
        if runner.stops != self._stops_before:
            raise NotReadyError("stopped between two runs")
        if runner.active is not None or runner.outcomes.total() != self._runs_before:
            raise NotReadyError("another caller has run the arm")

    async def _reset_scene(self, proposal: Proposal | None) -> None:
        """After the last trial, the scene is as it was found."""
        setup = from_message(self.record.scene, SceneSetup)
        if proposal is not None:
            seed, number = self._settings.seed, proposal.number
            setup = await self._app.workers.quick(fresh_start, setup, seed, number)
        _, real_time_factor = await self._app.arm.call_robot("present")
        self._check_undisturbed()
        await self._app.arm.call_robot("reset", setup, real_time_factor, replaces_tool=True)

    async def _recover(self) -> None:
        """Count a trial that ran to its end just before the call or the service did."""

        def work() -> None:
            found = self._app.store.runs.find(self.record.pending_run_name)
            if found is None or not found.run.HasField("result"):
                return
            proposal = self._session.propose()
            if proposal and found.run.result.outcome != run_pb2.OUTCOME_CANCELLED:
                self._note(proposal, found.run.result)

        await self._app.workers.runs(work)

    def _note(self, proposal: Proposal, ended: run_pb2.RunResult) -> None:
        trial = self._session.record(proposal, from_message(ended, RunResult), ended.run_name)
        self.record.trials.append(to_message(trial, practice_pb2.PracticeTrial))
        self.record.pending_run_name = ""

    def _conclude(self) -> None:
        record, finding = self.record, self._session.finding()
        record.state, record.reason = practice_pb2.PRACTICE_STATE_FINISHED, finding.reason
        record.finding.CopyFrom(to_message(finding, practice_pb2.PracticeFinding))
        if finding.better:
            keep_candidate(record, self._skill, self._session.job_of(finding.variant))

    async def _save(self) -> None:
        await asyncio.shield(self._app.workers.runs(self._app.store.practices.save, self.record))


def under_way(record: PracticeRecord) -> PracticeRecord:
    shown = PracticeRecord()
    shown.CopyFrom(record)
    shown.state, shown.reason = practice_pb2.PRACTICE_STATE_UNDER_WAY, ""
    return shown
