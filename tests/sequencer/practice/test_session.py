"""The session's decisions, against a robot that is a formula."""

import math
import random
from dataclasses import replace

import pytest

from sequencer.job import Job, Reaction, Step, Then
from sequencer.practice.knobs import KNOBS, knobs_of, varied
from sequencer.practice.session import LARGEST_STEP, Session
from sequencer.practice.values import Aim, Phase, PracticeSettings, Stroke, Variant
from skills.assembly import Search, SearchStrategy, Seat
from skills.cell import Cell, CellLimits, Limits
from skills.conditions import Condition, ForceCondition, TravelCondition
from skills.errors import InvalidInputError
from skills.primitive import Channel, Gains, Primitive, Rocking
from skills.program import Attempt, Outcome, Role, RunResult
from skills.spatial import Pose, ToolState, Wrench
from skills.tasks import Move, Wait

DOWN = Channel(direction=(0.0, 0.0, 1.0))
PUSH = Primitive(
    translation=DOWN,
    rotation=Channel(compliant_axes=((1.0, 0.0, 0.0),)),
    rocking=Rocking(torque_nm=0.5),
    goal=Condition(force=ForceCondition(min_n=5.0)),
    abort=Condition(travel=TravelCondition(min_m=0.2)),
)
INSERT = Primitive(translation=DOWN, search=Search(), seat=Seat(travel_m=0.03, press_n=10.0))
JOB = Job(steps=(Step(name="push", primitive=PUSH),))
HERE = Pose(position_m=(0.0, 0.0, 0.0), orientation=(0.0, 0.0, 0.0, 1.0))


def ended(duration_s, peak_n=10.0, travel_m=0.05, outcome=Outcome.GOAL_REACHED, of_run=None):
    attempt = Attempt(
        step="push",
        number=1,
        role=Role.STEP,
        outcome=outcome,
        reason="so",
        start_s=0.0,
        end_s=duration_s,
        start=HERE,
        final=ToolState(HERE, Wrench()),
        travel_m=travel_m,
        rotation_rad=0.0,
        peak_force_n=peak_n,
        peak_torque_nm=0.0,
    )
    return RunResult(
        outcome=of_run or outcome, reason="so", duration_s=duration_s, attempts=(attempt,)
    )


def quicker(task):
    return 1.0 + 0.05 / task.speeds[0] / (task.cruise.factor if task.cruise else 1.0)


def practised(robot, job=JOB, cell=Cell(), **settings):
    session = Session(job, cell, PracticeSettings(**settings))
    while (proposal := session.propose()) and not session.keeps_failing():
        session.record(proposal, robot(proposal.program.job.steps[0].primitive, proposal))
    return session


def test_it_gets_quicker_without_hitting_harder_and_by_small_steps():
    session = practised(lambda task, _: ended(quicker(task), 500.0 * task.speeds[0]))
    finding = session.finding()
    assert finding.better, finding.reason
    assert len(session.trials) <= 60
    assert finding.candidate.median_duration_s < 0.65 * finding.original.median_duration_s
    assert finding.candidate.median_peak_force_n <= 10.3
    assert "cruise.factor" in {change.field for change in finding.changes}
    for number, trial in enumerate(session.trials[1:], 1):
        step = min(
            max(
                abs(math.log(trial.variant.factors.get(k, 1) / earlier.variant.factors.get(k, 1)))
                for k in KNOBS
            )
            for earlier in session.trials[:number]
        )
        assert step <= math.log(LARGEST_STEP) + 1e-9


def test_it_gets_gentler_when_force_is_the_aim():
    finding = practised(lambda t, _: ended(quicker(t), t.force_cap_n), aim=Aim.FORCE).finding()
    assert finding.better
    assert finding.candidate.median_peak_force_n < 0.7 * 15.0


def test_noise_is_seldom_taken_for_a_gain():
    chance = random.Random(0)
    findings = [
        practised(lambda *_: ended(chance.lognormvariate(1.0, 0.4)), runs=20, seed=seed).finding()
        for seed in range(20)
    ]
    assert sum(finding.better for finding in findings) <= 3


def test_one_failure_in_the_confirmation_loses():
    def robot(task, proposal):
        fails = proposal.phase is Phase.CONFIRM and proposal.number >= 50
        return ended(quicker(task), outcome=Outcome.JAMMED if fails else Outcome.GOAL_REACHED)

    finding = practised(robot).finding()
    assert not finding.better
    assert "less reliable" in finding.reason


def test_a_candidate_that_pushes_harder_loses_unless_that_force_is_allowed():
    def robot(task, _):
        return ended(quicker(task), 10.0 if task == PUSH else 12.0)

    assert "pushed harder" in practised(robot, runs=20).finding().reason
    assert practised(robot, runs=20, max_force_n=30.0).finding().better


def test_stopping_early_or_failing_an_accepted_step_is_no_gain():
    short = practised(lambda task, _: ended(3.0) if task == PUSH else ended(1.0, travel_m=0.04))
    assert short.keeps_failing()
    assert "stopped short" in short.trials[-1].reason
    job = Job(steps=(Step(name="push", primitive=PUSH, on_failure=Reaction(then=Then.ACCEPT)),))
    gave_up = ended(1.0, outcome=Outcome.JAMMED, of_run=Outcome.GOAL_REACHED)
    assert practised(lambda task, _: ended(3.0) if task == PUSH else gave_up, job).keeps_failing()


@pytest.mark.parametrize(("spiral_s", "chosen"), [(2.0, True), (9.0, False)])
def test_the_quicker_strategy_is_chosen(spiral_s, chosen):
    def robot(task, _):
        spirals = task.search.strategy is SearchStrategy.SPIRAL
        return ended(spiral_s if spirals else 4.0)

    finding = practised(robot, Job(steps=(Step(name="push", primitive=INSERT),))).finding()
    assert (finding.better, finding.variant.spiral) == (chosen, chosen)


def test_a_session_built_from_its_trials_goes_on_as_it_would_have():
    whole = practised(lambda task, _: ended(quicker(task)), runs=30)
    for count, trial in enumerate(whole.trials):
        again = Session(JOB, Cell(), PracticeSettings(runs=30), whole.trials[:count]).propose()
        assert (again.number, again.phase, again.variant) == (count + 1, trial.phase, trial.variant)


def test_every_trial_is_stable_and_within_the_limits():
    cell = Cell(limits=CellLimits(max_speed_m_per_s=0.06))
    barely_stable = replace(PUSH, gains=Gains(stiffness_n_per_m=2000.0, damping_ns_per_m=16.0))
    tasks = []

    def robot(task, proposal):
        tasks.append(task)
        assert proposal.program.limits.max_force_n == 16.0
        return ended(quicker(task) * 2000.0 / task.gains.stiffness_n_per_m)

    practised(robot, Job(steps=(Step(primitive=barely_stable),)), cell, max_force_n=16.0)
    assert len(set(tasks)) > 10
    assert max(task.gains.stiffness_n_per_m for task in tasks) <= 16.0 / 1.5 / 0.005
    assert max(t.speeds[0] * (t.cruise.factor if t.cruise else 1) for t in tasks) <= 0.0300001
    assert max(task.force_cap_n for task in tasks) < 16.0


def test_no_variant_touches_a_check():
    timed = replace(PUSH, goal=Condition(elapsed_s=2.0))
    job = Job(
        limits=Limits(max_force_n=50.0),
        steps=(
            Step(name="push", primitive=PUSH, limits=Limits(max_torque_nm=5.0), timeout_s=9.0),
            Step(primitive=INSERT),
            Step(primitive=timed),
            Step(move=Move(by_m=(0.0, 0.0, 0.1))),
        ),
    )
    chance = random.Random(1)
    for _ in range(50):
        factors = {name: chance.uniform(*knob) for name, knob in KNOBS.items()}
        clear = (Stroke(step="push", travel_m=0.04, rotation_rad=0.0),)
        tuned = varied(job, Variant(factors=factors, spiral=True, clear=clear), Cell())
        push, insert, press, move = tuned.steps
        assert replace(tuned, steps=job.steps) == job
        assert replace(push, primitive=PUSH) == job.steps[0]
        assert (push.primitive.goal, push.primitive.abort) == (PUSH.goal, PUSH.abort)
        assert push.primitive.rocking.torque_nm >= PUSH.rocking.torque_nm
        assert (insert.primitive.seat, insert.primitive.timeout_s) == (INSERT.seat, 30.0)
        search = insert.primitive.search
        assert (search.range_m, search.twist_rad, search.tilt_rad) == (0.005, 0.1, 0.14)
        assert press == job.steps[2]
        assert replace(move.move, speed_m_per_s=0.05, speed_rad_per_s=0.5) == job.steps[3].move


def test_what_cannot_be_practised_is_refused():
    with pytest.raises(InvalidInputError, match="nothing that practice may tune"):
        Session(Job(steps=(Step(wait=Wait(duration_s=1.0)),)), Cell())
    with pytest.raises(InvalidInputError, match="cruise"):
        Session(JOB, Cell(), PracticeSettings(keep=("cruse",)))
    with pytest.raises(InvalidInputError, match="under the limit of 10"):
        Session(JOB, Cell(), PracticeSettings(max_force_n=10.0))


def test_a_knob_that_is_kept_stays_and_a_lone_one_is_tuned():
    keep = tuple(name for name in knobs_of(JOB, Cell()) if name != "cruise")
    finding = practised(lambda task, _: ended(quicker(task)), runs=20, keep=keep).finding()
    assert finding.better
    assert {change.field for change in finding.changes} == {"cruise.factor", "cruise.until_m"}


def test_a_push_that_also_rights_the_part_may_turn_less_than_the_original_did():
    righting = replace(PUSH, rotation=Channel(direction=(1.0, 0.0, 0.0)), pitch_m_per_rad=0.1)

    def robot(task, _):
        result = ended(quicker(task))
        turned = replace(result.attempts[0], rotation_rad=0.5 if task == righting else 0.1)
        return replace(result, attempts=(turned,))

    session = practised(robot, Job(steps=(Step(name="push", primitive=righting),)))
    assert all(trial.succeeded for trial in session.trials)
