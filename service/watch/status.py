"""The cell in a word, what to do next, and the job's steps."""

from typing import NamedTuple

from compliant_skills.results import Grade, grade_of
from compliant_skills.v1 import refusal_pb2 as why
from compliant_skills.v1 import robot_pb2, run_pb2
from service.cli.rpc_names import in_commands
from service.reports.advice import advice_for
from service.watch.timeline import Timeline

_STEPS_SHOWN = 7


class Status(NamedTuple):
    key: str  # for the style sheet, and for tests
    word: str
    detail: str
    advice: str


class StepRow(NamedTuple):
    number: int
    name: str
    state: str  # "done", "failed", "stopped", "now" or "due"


def status_of(state: robot_pb2.RobotState, timeline: Timeline | None, lost: str) -> Status:
    """`timeline` is of the run under way, or else of the last one."""
    reason = in_commands(state.reason)
    if lost:
        advice = "The arm may be moving. To stop it, use the emergency stop."
        return Status("lost", "Offline", f"No news from the service: {lost}.", advice)
    if state.mode == robot_pb2.ROBOT_MODE_FAULT:
        advice = "Mend the cause. Then clear the fault from the PLC, or with `cskill clear-fault`."
        held = " The cell is on hold too." if state.HasField("hold") else ""
        return Status("fault", "Fault", reason, advice + held)
    if state.HasField("released"):
        advice = "Stop and Hold do not reach that program. To stop it, use its own controls."
        held = " Our own runs are on hold." if state.HasField("hold") else ""
        return Status("released", "Handed over", f"Another program has the arm.{held}", advice)
    if state.HasField("hold"):
        note = f" ({state.hold.note})" if state.hold.note else ""
        advice = "When it is safe, clear the hold from the PLC, or with `cskill hold --clear`."
        return Status("held", "On hold", f"By {state.hold.set_by}{note}", advice)
    if state.mode == robot_pb2.ROBOT_MODE_BUSY:
        current = timeline if timeline and timeline.name == state.run_name else None
        subject = current.record.run.subject if current else ""
        if current and current.paused:
            return Status(
                "paused", "Paused", subject, "Keep clear: the run can resume at any time."
            )
        return Status("running", "Running", subject, "Keep clear of the arm.")
    if state.mode != robot_pb2.ROBOT_MODE_READY:
        unlinked = state.refusal == why.REFUSAL_NOT_CONNECTED
        advice = "Check the arm's power and cable." if unlinked else "Tell whoever set up the cell."
        return Status("not-ready", "Not ready", reason, advice)
    shared = "Between runs, Stop and Hold do not reach the arm." * state.take_arm_per_run
    return Status("ready", "Ready", shared, _after(timeline))


def _after(timeline: Timeline | None) -> str:
    result = timeline.record.run.result if timeline and timeline.finished else None
    if result is None or grade_of(result) is Grade.GOOD:
        return "The cell's program can start the arm at any time. Press Hold to prevent that."
    return f"The last run needs attention. {advice_for(result)}"


def step_rows(timeline: Timeline) -> list[StepRow]:
    """The few round the one that was tried last."""
    names = [step.name or f"step {n}" for n, step in enumerate(timeline.record.job.steps, 1)]
    tried = [span.attempt for span in timeline.spans if span.attempt.role == run_pb2.ROLE_STEP]
    words = {0: "now", run_pb2.OUTCOME_GOAL_REACHED: "done", run_pb2.OUTCOME_CANCELLED: "stopped"}
    states = {attempt.step: words.get(attempt.outcome, "failed") for attempt in tried}
    rows = [StepRow(n, name, states.get(name, "due")) for n, name in enumerate(names, 1)]
    at = names.index(tried[-1].step) if tried and tried[-1].step in names else 0
    first = max(min(at - _STEPS_SHOWN // 2, len(rows) - _STEPS_SHOWN), 0)
    return rows[first : first + _STEPS_SHOWN]
