from compliant_skills.results import Grade, deciding_attempt, grade_of
from compliant_skills.v1.run_pb2 import RunResult

DONE = {"outcome": "OUTCOME_GOAL_REACHED"}
SHORT = {"outcome": "OUTCOME_JAMMED", "cause": "CAUSE_SHORT_OF_SEAT"}


def step(name, ending, role="ROLE_STEP", **fields):
    return {"step": name, "role": role, **ending, **fields}


def test_a_success_is_told_by_its_seat_and_not_by_the_retreat_or_an_earlier_try():
    attempts = [
        step("insert", SHORT, measured={"depth_m": 0.012}),
        step("insert", DONE, measured={"depth_m": 0.015}),
        step("retreat", DONE, measured={"travel_m": 0.04}),
    ]
    result = RunResult(attempts=attempts, **DONE)
    assert (grade_of(result), deciding_attempt(result).measured.depth_m) == (Grade.GOOD, 0.015)
    result.attempts[1].doubt = "a chip would pass"
    assert grade_of(result) is Grade.DOUBTFUL


def test_a_failure_is_told_by_its_own_attempt_and_not_by_a_finished_part_or_a_back_off():
    attempts = [
        step("first", DONE, measured={"depth_m": 0.015}),
        step("second", SHORT),
        step("second", SHORT, "ROLE_BACK_OFF"),
        step("third", DONE),
    ]
    result = RunResult(attempts=attempts, **SHORT)
    assert (grade_of(result), deciding_attempt(result)) == (Grade.FAILED, result.attempts[1])
    stopped = RunResult(outcome="OUTCOME_CANCELLED")
    assert (grade_of(stopped), deciding_attempt(stopped)) == (Grade.STOPPED, None)
