from dataclasses import replace

import pytest

from robot_io.control.direct import run_program
from robot_io.sim.robot import SimSettings
from skills.conditions import Condition, TravelCondition
from skills.control.checks import check_action
from skills.errors import InvalidInputError
from skills.primitive import Channel, Cruise, Primitive
from skills.program import Action, OneAction
from skills.spatial import Frame

LIFT = Primitive(
    frame=Frame.BASE,
    translation=Channel(direction=(0.0, 0.0, 1.0)),
    speed_m_per_s=0.02,
    goal=Condition(travel=TravelCondition(min_m=0.04)),
    cruise=Cruise(factor=4.0, until_m=0.03),
)


def lifted(number):
    settings, action = SimSettings(), Action(task=LIFT, timeout_s=10.0, number=number)
    result, trace = run_program(settings.open(), settings.cell(), OneAction(action))
    before, last = trace.rows[trace.rows[:, 0] <= result.duration_s][[-26, -1]]
    return result.duration_s, (last[3] - before[3]) / (last[0] - before[0])


def test_a_cruise_saves_time_and_ends_at_the_ordinary_speed_but_a_retry_has_none():
    cruising_s, final_m_per_s = lifted(1)
    assert cruising_s < 1.2
    assert final_m_per_s == pytest.approx(0.02, abs=0.005)
    assert lifted(2)[0] > 2.0


def test_a_cruise_keeps_under_the_speed_limit():
    action = Action(task=replace(LIFT, speed_m_per_s=0.2), timeout_s=10.0)
    with pytest.raises(InvalidInputError, match="cruise"):
        check_action(action, SimSettings().cell())
