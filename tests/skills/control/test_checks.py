"""What is refused before the arm moves."""

from dataclasses import replace

import numpy as np
import pytest

from robot_io.control.direct import run_program
from robot_io.sim.robot import SimSettings
from robot_io.sim.values import SceneSetup
from skills.cell import Cell, Dynamics, Limits
from skills.conditions import Condition, ForceCondition, TorqueCondition
from skills.control.checks import check_action, check_cell
from skills.errors import InvalidInputError
from skills.primitive import Channel, Gains, Primitive, Rocking
from skills.program import Action, OneAction

X, Y, Z = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
LATER = Condition(elapsed_s=3.0)
PUSH = Primitive(
    translation=Channel(direction=Z, compliant_axes=(X,)),
    rotation=Channel(compliant_axes=(Y,)),
    goal=LATER,
)
REAL = Cell()


def force(**given):
    return Condition(force=ForceCondition(**given))


def refusal(cell=REAL, limits=None, **changes):
    action = Action(task=replace(PUSH, **changes), timeout_s=9.0, limits=limits or Limits())
    try:
        check_action(action, cell)
    except InvalidInputError as error:
        return error
    return None


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"goal": None}, "goal"),
        ({"uncapped": True}, "uncapped"),
        ({"force_cap_n": 100.0}, "force_cap_n"),
        ({"limits": Limits(max_force_n=14.0)}, "force_cap_n"),
        ({"limits": Limits(max_force_n=140.0)}, "limits.max_force_n"),
        ({"torque_cap_nm": 6.0, "rocking": Rocking(torque_nm=4.0)}, "torque_cap_nm"),
        ({"force_cap_n": 50.0, "center_in_tool_m": (0.0, 0.0, 0.2)}, "center_in_tool_m"),
        ({"speed_m_per_s": 0.6}, "speed_m_per_s"),
        ({"gains": Gains(damping_ns_per_m=900.0)}, "gains.damping_ns_per_m"),
        ({"gains": Gains(stiffness_nm_per_rad=200.0)}, "gains.damping_nms_per_rad"),
        ({"center_in_tool_m": (0.0, 0.0, 0.5)}, "gains.damping_nms_per_rad"),
        ({"goal": force(min_n=15.0)}, "goal.force.min_n"),
        ({"goal": force(max_n=-16.0, axis=Z)}, "goal.force.max_n"),
        ({"goal": force(min_n=5.0, axis=X)}, "goal.force.min_n"),
        ({"goal": Condition(torque=TorqueCondition(min_nm=2.0))}, "goal.torque.min_nm"),
        ({"goal": Condition(all_of=(LATER, force(min_n=20.0)))}, "goal.all_of[1].force.min_n"),
        ({"goal": Condition(none_of=(force(max_n=20.0),))}, "goal.none_of[0].force.max_n"),
        (
            {"cell": Cell(simulated=True), "uncapped": True, "goal": force(min_n=120.0)},
            "goal.force.min_n",
        ),
    ],
)
def test_refused(changes, field):
    assert refusal(**changes).field == field


@pytest.mark.parametrize(
    "changes",
    [
        {"goal": force(min_n=14.0)},
        {"goal": force(max_n=1.0)},
        {"goal": force(max_n=-10.0, axis=Z)},
        {"goal": force(min_n=10.0, axis=Y)},
        {"goal": force(min_n=10.0, axis=(0.0, 0.0, -1.0))},
        {"goal": Condition(any_of=(LATER, force(min_n=20.0)))},
        {"goal": Condition(none_of=(force(min_n=20.0),))},
        {"abort": force(min_n=50.0)},
        {"cell": Cell(simulated=True), "uncapped": True, "goal": force(min_n=80.0)},
    ],
)
def test_accepted(changes):
    assert refusal(**changes) is None


def test_a_goal_with_the_wrong_sign_says_so():
    assert "reverse the axis" in refusal(goal=force(min_n=10.0, axis=Z)).problem


def test_a_cell_whose_own_gains_are_unstable_is_refused():
    check_cell(Cell(cycle_s=0.01))
    with pytest.raises(InvalidInputError, match="unstable at a cycle of 50 ms"):
        check_cell(Cell(cycle_s=0.05, dynamics=Dynamics()))


@pytest.mark.parametrize("cycle_s", [0.001, 0.002, 0.01])
@pytest.mark.parametrize("stiffness", [300.0, 3000.0])
@pytest.mark.parametrize("pick", [min, max])
def test_the_most_extreme_gains_accepted_settle_in_contact(cycle_s, stiffness, pick):
    settings = SimSettings(
        setup=SceneSetup(scene="valley", offset_m=(0, 0, -0.064)), cycle_s=cycle_s
    )
    candidates = (
        Gains(stiffness_n_per_m=stiffness, damping_ns_per_m=damping)
        for damping in np.geomspace(1.0, 2000.0, 200).tolist()
    )
    accepted = [gains for gains in candidates if not refusal(settings.cell(), gains=gains)]
    gains = pick(accepted, key=lambda each: each.damping_ns_per_m)
    primitive = Primitive(
        translation=Channel(direction=Z),
        gains=gains,
        goal=Condition(elapsed_s=5.0),
    )
    action = Action(task=primitive, timeout_s=9.0)
    _, trace = run_program(settings.open(), settings.cell(), OneAction(action))
    last = trace.rows[(trace.rows[:, 0] > 4.0) & (trace.rows[:, 0] < 5.0)]
    assert np.ptp(last[:, 1:4], axis=0).max() < 1e-4
    assert last[:, 10].mean() == pytest.approx(-15.0, abs=1.2)
