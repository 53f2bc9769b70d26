"""A load that the arm does not know of, mostly on the emulated arm in lock-step."""

from contextlib import closing
from dataclasses import replace

import pytest

from benchmarks.loop.bench import Bench
from robot_io.control.direct import run_program
from robot_io.emulator.values import EmulatorSettings, ToolPush
from robot_io.sim.values import SceneSetup
from skills.conditions import Condition, TravelCondition
from skills.primitive import Channel, Primitive
from skills.program import Action, OneAction, Outcome
from skills.spatial import Frame
from skills.tasks import Move, Tare, Wait
from tests.point_mass import PointMassSettings

UP = Move(by_m=(0.0, 0.0, 0.05), frame=Frame.BASE)
LIFT = Primitive(
    translation=Channel(direction=(0.0, 0.0, 1.0)),
    goal=Condition(travel=TravelCondition(min_m=0.05, axis=(0.0, 0.0, 1.0))),
)


@pytest.fixture
def bench():
    settings = EmulatorSettings(setup=SceneSetup(offset_m=(0.0, 0.0, 0.15)), cycle_s=0.004)
    with closing(Bench(settings)) as bench:
        bench.run(Wait(duration_s=0.01))  # from here on, our hold has the arm
        yield bench


def hang(bench, weight_n, settle_s=1.0):
    bench.emulator.push(ToolPush(force_in_base_n=(0.0, 0.0, -weight_n), duration_s=60.0))
    bench.wait(settle_s)


def height_mm(bench):
    return 1e3 * bench.emulator.arm.position_m[2]


def lowest_mm(bench, task):
    bench.start(task)
    lowest = height_mm(bench)
    while bench.loop.controller.run is not None:
        bench.cycle()
        lowest = min(lowest, height_mm(bench))
    return lowest, bench.finish()


def test_a_weight_that_a_hold_has_borne_is_lifted(bench):
    hang(bench, 20.0)
    assert bench.run(Tare()).outcome is Outcome.GOAL_REACHED
    start_mm = height_mm(bench)
    lowest, result = lowest_mm(bench, UP)
    assert result.outcome is Outcome.GOAL_REACHED
    assert start_mm - lowest < 1.0
    assert height_mm(bench) - start_mm == pytest.approx(50.0, abs=2.0)


def test_a_weight_that_comes_during_a_lift_stops_it_within_the_sag_of_a_hold(bench):
    start_mm = height_mm(bench)
    hang(bench, 20.0, settle_s=0.0)
    lowest, result = lowest_mm(bench, UP)
    assert result.outcome is Outcome.JAMMED
    assert start_mm - lowest < 15.0


@pytest.mark.parametrize(
    ("task", "most_m"),
    [(UP, 0.018), (replace(UP, by_m=(0.05, 0.0, 0.0)), 0.018), (LIFT, 0.055)],
)
def test_nothing_runs_away_under_a_weight_that_no_sensor_shows(task, most_m):
    settings = PointMassSettings(weight_n=20.0)
    program = OneAction(Action(task=task, timeout_s=10.0))
    result, trace = run_program(settings.open(), settings.cell(), program)
    assert result.outcome is not Outcome.GOAL_REACHED
    assert "pulled down" in result.reason
    assert trace.rows[:, 3].min() > -most_m


def test_runs_that_only_wait_sag_once(bench):
    heights_mm = [height_mm(bench)]
    hang(bench, 10.0)
    for duration_s in (0.5, 0.5, 0.05, 0.5):
        bench.run(Wait(duration_s=duration_s))
        heights_mm.append(height_mm(bench))
    assert 2.0 < heights_mm[0] - heights_mm[1] < 7.0
    assert heights_mm[2:] == pytest.approx([heights_mm[1]] * 3, abs=0.3)
