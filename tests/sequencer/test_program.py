import pickle
import subprocess
import sys
from dataclasses import replace

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from sequencer.chaining import chain
from sequencer.flow import MAX_ATTEMPTS, most_attempts
from sequencer.job import Reaction, Recovery, Step, Then
from sequencer.program import plan
from skills.cell import Box, Limits
from skills.learning.segmentation.values import MAX_STEPS
from skills.primitive import Channel
from skills.program import Outcome, Role
from tests.sequencer.parts import CELL, PUSH, Z, job, play, step, travelled
from tests.sequencer.strategies import jobs

FAILURES = (Outcome.JAMMED, Outcome.TIMED_OUT, Outcome.LIMIT_EXCEEDED)


def failing(name, outcome=Outcome.JAMMED, times=99):
    def outcome_of(action):
        own = action.step == name and action.role is not Role.BACK_OFF
        return outcome if own and action.number <= times else None

    return outcome_of


def order(actions):
    return [action.step for action in actions]


def test_steps_run_in_order_and_are_named_by_their_place():
    actions, verdict = play(job(step(), step("middle"), step()), lambda action: None)
    assert order(actions) == ["step 1", "middle", "step 3"]
    assert verdict.outcome is Outcome.GOAL_REACHED


@pytest.mark.parametrize("outcome", FAILURES)
def test_a_failure_with_no_reaction_ends_the_job_with_its_outcome(outcome):
    actions, verdict = play(job(step("a"), step("b")), failing("a", outcome))
    assert order(actions) == ["a"]
    assert verdict.outcome is outcome
    assert "'a' failed" in verdict.reason


def test_a_lone_step_gives_its_own_reason():
    assert play(job(step("a")), failing("a"))[1].reason == "as scripted"


def test_every_failed_try_is_backed_off_from_even_the_last():
    reaction = Reaction(back_off=(step("out"),), retries=2)
    actions, verdict = play(job(step("a", on_failure=reaction), step("b")), failing("a"))
    assert order(actions) == ["a", "out"] * 3
    assert [action.number for action in actions] == [1, 1, 2, 2, 3, 3]
    assert [action.role for action in actions[:2]] == [Role.STEP, Role.BACK_OFF]
    assert verdict.outcome is Outcome.JAMMED
    assert "on try 3" in verdict.reason


def test_a_retry_that_works_is_a_success():
    second = step("b", on_failure=Reaction(retries=2, retry_from="a"))
    actions, verdict = play(job(step("a"), second, step("c")), failing("b", times=1))
    assert order(actions) == ["a", "b", "a", "b", "c"]
    assert verdict.outcome is Outcome.GOAL_REACHED


@pytest.mark.parametrize(
    ("outcome", "tries"),
    [(Outcome.JAMMED, 3), (Outcome.TIMED_OUT, 2), (Outcome.LIMIT_EXCEEDED, 1)],
)
def test_an_outcomes_own_reaction_comes_before_the_general_one(outcome, tries):
    only = step(
        "a",
        on_failure=Reaction(retries=1),
        on_jammed=Reaction(retries=2),
        on_limit_exceeded=Reaction(),
    )
    assert len(play(job(only), failing("a", outcome))[0]) == tries


@pytest.mark.parametrize(
    ("then", "last", "outcome"),
    [
        (Then.FAIL, [], Outcome.JAMMED),
        (Then.CONTINUE, ["b"], Outcome.JAMMED),
        (Then.ACCEPT, ["b"], Outcome.GOAL_REACHED),
    ],
)
def test_a_recovery_runs_after_the_retries_and_the_result_names_the_failure(then, last, outcome):
    first = step("a", on_failure=Reaction(retries=1, recovery="mend", then=then))
    mend = Recovery(name="mend", steps=(step(),))
    actions, verdict = play(job(first, step("b"), recoveries=(mend,)), failing("a"))
    assert order(actions) == ["a", "a", "mend step 1", *last]
    assert actions[2].role is Role.RECOVERY
    assert verdict.outcome is outcome
    assert "'a' failed" in verdict.reason


def test_going_on_can_skip_the_rest_of_a_part():
    first = step("a", on_failure=Reaction(then=Then.CONTINUE, continue_at="c"))
    assert order(play(job(first, step("b"), step("c")), failing("a"))[0]) == ["a", "c"]


@pytest.mark.parametrize(
    ("reaction", "words"),
    [
        (Reaction(back_off=(step("x"),), retries=3, then=Then.ACCEPT), "backing off then failed"),
        (Reaction(recovery="mend", then=Then.ACCEPT), "recovery 'mend' then failed"),
    ],
)
def test_a_failed_back_off_or_recovery_ends_the_job(reaction, words):
    mend = Recovery(name="mend", steps=(step("x"),))
    doomed = job(step("a", on_failure=reaction), step("b"), recoveries=(mend,))
    actions, verdict = play(doomed, lambda action: Outcome.TIMED_OUT)
    assert order(actions) == ["a", "x"]
    assert verdict.outcome is Outcome.TIMED_OUT
    assert words in verdict.reason


def test_a_step_changes_its_copy_of_a_primitive():
    screw = replace(
        PUSH, rotation=Channel(direction=Z), pitch_m_per_rad=0.01, speed_m_per_s=0.01, uncapped=True
    )
    changed = Step(primitive=screw, goal=travelled(0.01), force_cap_n=12.0, speed_rad_per_s=0.5)
    ((action,), _) = play(job(changed), lambda action: None)
    assert (action.task.goal, action.task.force_cap_n) == (travelled(0.01), 12.0)
    assert not action.task.uncapped
    assert action.task.speeds == pytest.approx((0.005, 0.5))
    assert action.timeout_s == pytest.approx(2 * screw.timeout_s)  # it is half as fast


def test_the_tightest_of_request_job_and_step_holds():
    box = Box(min_m=(0.0, 0.0, 0.0), max_m=(1.0, 1.0, 1.0))
    limited = job(
        step(limits=Limits(max_force_n=40.0, max_torque_nm=2.0, workspace=box)),
        limits=Limits(max_force_n=50.0, max_duration_s=9.0),
    )
    asked = Limits(max_force_n=30.0, workspace=Box(min_m=(-1.0,) * 3, max_m=(0.5,) * 3))
    program = plan(limited, CELL, asked)
    assert (program.limits.max_force_n, program.limits.max_duration_s) == (30.0, 9.0)
    assert next(program.actions()).limits == Limits(
        max_force_n=30.0, max_torque_nm=2.0, workspace=replace(box, max_m=(0.5,) * 3)
    )


@given(jobs(), st.randoms(use_true_random=True), st.sampled_from([0.3, 0.7, 1.0]))
def test_any_sound_job_ends_within_its_bound_and_hides_no_failure(job, random, failure_rate):
    assume(most_attempts(job) <= MAX_ATTEMPTS)
    last = {}

    def outcome_of(action):
        if action.role is Role.BACK_OFF:
            return None
        last[action.step] = random.choice(FAILURES) if random.random() < failure_rate else None
        return last[action.step]

    actions, verdict = play(job, outcome_of)
    assert len(actions) <= most_attempts(job)
    if verdict.outcome is Outcome.GOAL_REACHED:
        for each in job.steps:
            if outcome := last.get(each.name):
                assert "accepted" in verdict.reason or each.reaction_to(outcome).retry_from


def test_the_longest_learned_sequence_makes_a_sound_job():
    assert most_attempts(plan(chain([PUSH] * MAX_STEPS), CELL).job) <= MAX_ATTEMPTS


def test_the_control_process_can_load_a_program_without_heavy_imports():
    code = (
        "import pickle, sys; next(pickle.load(sys.stdin.buffer).actions());"
        "print(*{'jax', 'grpc', 'google', 'scipy', 'yaml'} & sys.modules.keys(), end='')"
    )
    packed = pickle.dumps(plan(chain([PUSH, PUSH]), CELL))
    done = subprocess.run([sys.executable, "-c", code], input=packed, capture_output=True)
    assert (done.returncode, done.stdout) == (0, b"")
