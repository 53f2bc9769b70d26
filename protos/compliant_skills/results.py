"""Reading a run's result as a line does: one grade for the part, and the attempt behind it."""

from enum import IntEnum

from compliant_skills.v1 import run_pb2


class Grade(IntEnum):
    """The bridges send these numbers."""

    GOOD = 1
    DOUBTFUL = 2  # the goal was reached, but a near miss would have passed too
    FAILED = 3
    STOPPED = 4  # cancelled, which says nothing of the part


def grade_of(result: run_pb2.RunResult) -> Grade:
    if result.outcome == run_pb2.OUTCOME_GOAL_REACHED:
        return Grade.DOUBTFUL if any(each.doubt for each in result.attempts) else Grade.GOOD
    return Grade.STOPPED if result.outcome == run_pb2.OUTCOME_CANCELLED else Grade.FAILED


def deciding_attempt(result: run_pb2.RunResult) -> run_pb2.Attempt | None:
    """The try at one of the job's own steps that says most about the part.

    After a failure, that is the last one that ended as the run did. After a success, it is the last
    one with a doubt, or else with a depth, or else with any measurement. Failing that, the last.
    """
    tries = [each for each in reversed(result.attempts) if each.role == run_pb2.ROLE_STEP]
    if result.outcome == run_pb2.OUTCOME_GOAL_REACHED:
        passed = [each for each in tries if each.outcome == result.outcome]
        best = [each for each in passed if each.doubt]
        best += [each for each in passed if each.measured.HasField("depth_m")]
        best += [each for each in passed if each.HasField("measured")]
    else:
        best = [e for e in tries if (e.outcome, e.cause) == (result.outcome, result.cause)]
    return next(iter(best + tries), None)
