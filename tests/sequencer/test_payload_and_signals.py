import math

import pytest

from robot_io.sim.values import Parts
from skills.control.signals import NoMeasurement
from skills.program import Outcome, Verdict
from tests.sequencer.cell import INSERT, NAMES, SimulatedCell

CENTER_M = (0.02, 0.0, 0.1)
HEAVY = Parts(mass_kg=2.0, center_in_tool_m=CENTER_M)
GRIP = "steps:\n- set_signal: {name: gripper}\n- await_signal: {name: closed}\n"
LIFT = "- move: {by_m: [0, 0, 0.03], frame: base, guard_force_n: 30}\n"


def test_with_two_kilograms_a_lift_a_hold_and_an_insertion_go_as_with_none():
    def cycle(parts, mass_kg):
        cell = SimulatedCell(parts=parts, offset_m=(0.0006, 0.0, 0.0))
        result = cell.run(
            f"""{GRIP}- payload: {{mass_kg: {mass_kg}, center_in_tool_m: {list(CENTER_M)}}}
- move: {{by_m: [0, 0, 0.03], by_rad: [0.3, 0, 0], frame: base}}
- wait: {{duration_s: 0.5}}
- move: {{by_m: [0, 0, -0.03], by_rad: [-0.3, 0, 0], frame: base}}
- primitive: {INSERT}
- payload: {{mass_kg: 0}}
- set_signal: {{name: gripper, value: false}}
- await_signal: {{name: closed, value: false}}"""
        )
        assert result.outcome is Outcome.GOAL_REACHED, result.reason
        return result.attempts[3:7], cell.robot.truth()

    (light, empty), (heavy, truth) = cycle(None, 0), cycle(HEAVY, 2)
    assert truth.measures["parts_seated"] == 1
    assert truth.peak_force_n < empty.peak_force_n + 5.0
    for a, b in zip(light, heavy, strict=True):
        assert math.dist(a.final.pose.position_m, b.final.pose.position_m) < 0.0015
        assert math.dist(a.final.wrench.force_n, b.final.wrench.force_n) < 2.0
        assert math.dist(a.final.wrench.torque_nm, b.final.wrench.torque_nm) < 0.25


def test_weighing_finds_the_mass_and_the_level_centre_and_moves_nothing():
    cell = SimulatedCell(parts=HEAVY)
    cell.run(GRIP + LIFT)
    before_m = cell.offset_m
    assert cell.run("steps: [payload: {weigh: true}]").outcome is Outcome.GOAL_REACHED
    carried = cell.controller.carried
    assert carried.mass_kg == pytest.approx(2.0, abs=0.02)
    assert carried.moment_kg_m[0] / 2.0 == pytest.approx(0.02, abs=0.004)
    assert math.dist(cell.offset_m, before_m) < 0.002
    assert math.hypot(*cell.tool.wrench.force_n) < 0.7


@pytest.mark.parametrize(
    ("payload", "words"),
    [("mass_kg: 2", "holds less than 2 kg"), ("weigh: true, min_kg: 1", "under the least")],
)
def test_a_payload_that_is_not_there_fails_and_is_not_kept(payload, words):
    cell = SimulatedCell()
    result = cell.run(f"steps: [payload: {{{payload}}}]")
    assert result.outcome is Outcome.JAMMED
    assert words in result.reason
    assert cell.controller.carried.mass_kg == 0.0
    assert cell.furthest_m < 0.008


def test_a_part_that_still_hangs_cannot_be_declared_gone():
    cell = SimulatedCell(parts=HEAVY)
    result = cell.run(f"{GRIP}- payload: {{mass_kg: 2}}\n{LIFT}- payload: {{mass_kg: 0}}")
    assert "holds more than 0 kg" in result.reason
    assert cell.controller.carried.mass_kg == 2.0


def test_a_tare_removes_drift_and_leaves_the_payload_alone():
    cell = SimulatedCell(parts=HEAVY, sensor_drift_n_per_s=(0.5, 0.0, 0.0))
    cell.run(f"{GRIP}- payload: {{mass_kg: 2, center_in_tool_m: {list(CENTER_M)}}}\n{LIFT}")
    assert cell.tool.wrench.force_n[0] > 0.7
    cell.run("steps: [tare: {}]")
    assert math.hypot(*cell.tool.wrench.force_n) < 0.7
    assert abs(cell.controller.tare.force_n[2]) < 0.3


@pytest.mark.parametrize(
    "task",
    [
        "move: {by_m: [0.1, 0, 0]}",
        "primitive: {translation: {direction: [1, 0, 0]}, goal: {elapsed_s: 5}}",
    ],
)
def test_losing_the_part_aborts_a_step(task):
    cell = SimulatedCell(parts=Parts(mass_kg=0.1))
    result = cell.run(
        f"""{GRIP}- set_signal: {{name: gripper, value: false}}
- {{{task}, abort: {{signal: {{name: part, value: false}}}}}}"""
    )
    assert result.outcome is Outcome.LIMIT_EXCEEDED
    assert "input 'part' is off" in result.reason
    assert 0.05 < result.attempts[-1].end_s - result.attempts[-1].start_s < 0.15


@pytest.mark.parametrize(
    ("stop", "outputs"),
    [
        (None, 0b101),
        (Verdict(Outcome.CANCELLED, "stop"), 0b000),
        (Verdict(Outcome.CANCELLED, "stop", may_set=NAMES.any_stop_bits), 0b001),
    ],
)
def test_outputs_are_set_only_once_a_stopped_job_holds(stop, outputs):
    cell, seen = SimulatedCell(), set()

    def stop_when(cell):
        if cell.controller.run is not None and cell.offset_m[2] > 0.005:
            seen.add(cell.controller.outputs)
            return stop is not None
        return False

    off = "on_stop: [{name: spindle, value: false}, {name: gripper, value: false}]\n"
    cell.run(f"{off}{GRIP}- set_signal: {{name: spindle}}\n{LIFT}", stop_when, stop)
    assert (seen, cell.controller.outputs) == ({0b101}, outputs)


def test_a_lost_link_leaves_no_output_to_be_set_when_it_comes_back():
    cell = SimulatedCell()

    def lose_link(cell):
        if cell.offset_m[2] > 0.005:
            cell.controller.miss(NoMeasurement("the link is lost", fault=True))

    result = cell.run(f"on_stop: [{{name: gripper, value: false}}]\n{GRIP}{LIFT}", lose_link)
    assert "on_stop was not carried out" in result.reason
    assert cell.controller.outputs == 1
