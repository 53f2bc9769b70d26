"""What a person at the cell should do after a run that did not simply succeed."""

from compliant_skills.v1 import run_pb2

_DOUBT = "Inspect the part: the run could not tell its seat from a near miss."
_BY_CAUSE = {
    run_pb2.CAUSE_NOTHING_MET: "Check that the part is in the gripper, and its mate in place.",
    run_pb2.CAUSE_NO_WAY_IN: "Check that the fixture has not shifted, and that the hole is open.",
    run_pb2.CAUSE_SHORT_OF_SEAT: "Set the part aside, and look for a chip or a burr in its seat.",
    run_pb2.CAUSE_NO_CLICK: "Set the part aside, and check its latch.",
    run_pb2.CAUSE_LOST_CONTACT: "Check that the part has not slipped or dropped.",
    run_pb2.CAUSE_PAST_SEAT: "Check that both parts are the right ones, and whole.",
    run_pb2.CAUSE_LEFT_ENVELOPE: "Set the part aside: it went in with an unusual force.",
    run_pb2.CAUSE_STRAYED: "Check that the fixture is in its place.",
    run_pb2.CAUSE_SENSOR_OFFSET: "Free the tool, check what it holds, and have the sensor tared.",
    run_pb2.CAUSE_BLOCKED: "Look for what is in the tool's way.",
    run_pb2.CAUSE_LIMIT: "Look for what the tool has met, or lost, before the next run.",
    run_pb2.CAUSE_TIMED_OUT: "Check what the step was waiting for, such as a part or a signal.",
    run_pb2.CAUSE_CANCELLED: "It was stopped, so the part may be half done. Check it.",
    run_pb2.CAUSE_FAULT: "A fault cut it short, so the part may be half done. Check it.",
    run_pb2.CAUSE_INTERRUPTED: "The service ended, so the part may be half done. Check it.",
    run_pb2.CAUSE_WRONG_PAYLOAD: "Check that the gripper holds one part, and the right one.",
    run_pb2.CAUSE_UNCERTAIN_SEAT: _DOUBT,
}


def advice_for(result: run_pb2.RunResult) -> str:
    """Empty after a plain success."""
    if result.outcome == run_pb2.OUTCOME_GOAL_REACHED:
        return _DOUBT if any(attempt.doubt for attempt in result.attempts) else ""
    return _BY_CAUSE.get(result.cause, "Check the part and the tool.")
