import random
from dataclasses import replace
from types import SimpleNamespace

import pytest
from scipy import stats

from robot_io.control.direct import run_program
from robot_io.sim.robot import SimSettings
from robot_io.sim.scenes import random_setup
from robot_io.sim.values import SceneSetup
from sequencer.job import Job, Step
from sequencer.practice.drift import drifts
from sequencer.practice.evidence import chance_of_lower, chance_of_more_failures, measure
from sequencer.practice.memory import recall, seats_after
from sequencer.program import plan
from skills.assembly import RECALLED
from skills.control.plans.insert.search import Searcher
from skills.program import Outcome
from tests.sequencer.practice.pin import PIN

JOB = Job(steps=(Step(primitive=PIN),))


def runs(count, failed=0, time_s=4.0, force_n=20.0, seed=0):
    gauss = random.Random(seed).gauss
    return [
        SimpleNamespace(
            succeeded=n >= failed, duration_s=gauss(time_s, 0.4), peak_force_n=gauss(force_n, 1.0)
        )
        for n in range(count)
    ]


@pytest.mark.parametrize(
    ("change", "flagged"),
    [
        ({}, []),
        ({"failed": 1}, []),
        ({"failed": 4}, ["success"]),
        ({"time_s": 5.0}, ["duration_s"]),
        ({"time_s": 3.0}, []),
        ({"force_n": 24.0}, ["peak_force_n"]),
        ({"force_n": 16.0}, ["peak_force_n"]),
    ],
)
def test_a_drift_is_flagged_and_noise_is_not(change, flagged):
    assert [each.measure for each in drifts(runs(50), runs(20, seed=1, **change))] == flagged


def test_the_statistics_agree_with_scipy():
    low, high = ([run.duration_s for run in runs(n, time_s=t)] for n, t in ((7, 3.7), (12, 4.0)))
    welch = stats.ttest_ind(low, high, equal_var=False, alternative="less")
    assert chance_of_lower(low, high) == pytest.approx(welch.pvalue)
    fisher = stats.fisher_exact([[4, 6], [1, 14]], alternative="greater")
    assert chance_of_more_failures(runs(10, 4), runs(15, 1)) == pytest.approx(fisher.pvalue)
    assert measure(runs(14)).least_success_rate == pytest.approx(0.05 ** (1 / 14))


@pytest.fixture
def cell(monkeypatch):
    settings, find = SimSettings(), Searcher.find
    robot, cell = settings.open(), SimpleNamespace(searches=0)

    def counted(searcher):
        cell.searches += 1
        return find(searcher)

    def run(job, setup):
        cell.searches = 0
        robot.reset(setup)
        return run_program(robot, settings.cell(), plan(job, settings.cell()))[0]

    monkeypatch.setattr(Searcher, "find", counted)
    cell.run, cell.truth = run, robot.truth
    return cell


def test_a_remembered_hole_needs_no_search_and_hides_no_fault(cell):
    setup = SceneSetup(scene="pin-plain", fixture_offset_m=(0.002, -0.002, 0.0))
    first = cell.run(JOB, setup)
    assert cell.searches
    knowing = recall(JOB, seats := seats_after(JOB, first))
    second = cell.run(knowing, replace(setup, seed=1))
    assert (second.outcome, cell.truth().success, cell.searches) == (Outcome.GOAL_REACHED, True, 0)

    unfelt = replace(second, attempts=(replace(second.attempts[0], doubt=RECALLED),))
    assert seats_after(knowing, unfelt) == seats

    moved = cell.run(knowing, random_setup("pin-plain", 1))
    assert (moved.outcome, cell.truth().success) == (Outcome.GOAL_REACHED, True)

    blocked = cell.run(knowing, replace(setup, defect="obstacle"))
    assert (blocked.outcome, cell.truth().success) == (Outcome.JAMMED, False)
    assert seats_after(knowing, blocked) == {}


def test_a_seat_beyond_the_search_s_range_is_not_gone_to(cell):
    setup = SceneSetup(scene="pin-plain")
    plain = cell.run(JOB, setup)
    ((name, seat),) = seats_after(JOB, plain).items()
    x, y, z = seat.position_m
    far = cell.run(recall(JOB, {name: replace(seat, position_m=(x + 0.02, y, z))}), setup)
    assert far == plain
