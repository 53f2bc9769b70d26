"""Each way in which a caller or a process can fail while the tool presses on a surface."""

import pytest

from benchmarks.loop.cell import EmulatedCell
from benchmarks.loop.faults import react
from compliant_skills.v1 import commissioning_service_pb2 as commissioning_pb
from compliant_skills.v1 import skill_service_pb2 as pb
from robot_io.emulator.values import EmulatorSettings
from tests.service.harness import refused


@pytest.fixture(scope="module")
def cell(tmp_path_factory):
    """Without a sensor, so that the controller's estimate is tried too."""
    settings = EmulatorSettings(lock_step=True, cycle_s=0.01, estimate_sign=-1)
    with EmulatedCell(tmp_path_factory.mktemp("cell"), settings, with_sensor=False) as cell:
        yield cell


@pytest.mark.parametrize(
    ("event", "outcome", "held_by", "within_s"),
    [
        ("cancel", "cancelled", "hold", 1.0),
        ("deadline", "cancelled", "hold", 1.0),
        ("client killed", "cancelled", "hold", 1.0),
        ("client frozen", "cancelled", "hold", 2.5),
        ("client's link dead", "cancelled", "hold", 2.5),
        ("drop-measurements", "fault", "controller", 0.05),
        ("control process killed", "fault", "controller", 0.05),
        ("service SIGTERM", "cancelled", "controller", 1.0),
        ("service SIGKILL", "interrupted", "controller", 1.0),
    ],
)
def test_the_arm_lets_go_stays_still_and_can_run_again(cell, event, outcome, held_by, within_s):
    reaction = react(cell, event)
    assert (reaction.outcome, reaction.held_by) == (outcome, held_by), reaction.reason
    assert reaction.let_go_s < within_s
    assert reaction.drift_m < 0.0005
    assert reaction.left_n < 3.0


def test_without_a_sensor_a_recording_says_what_is_lost(cell):
    *_, last = cell.skills.RecordDemonstration(pb.RecordDemonstrationRequest(duration_s=0.3))
    assert last.demonstration.samples > 10
    assert "forces are assumed" in last.warnings[0]


def test_without_a_sensor_nothing_is_calibrated(cell):
    with refused("FAILED_PRECONDITION", "no sensor"):
        list(cell.commissioning.CalibrateTool(commissioning_pb.CalibrateToolRequest()))
    with refused("INVALID_ARGUMENT", "duration_s"):
        cell.commissioning.CheckCell(commissioning_pb.CheckCellRequest(duration_s=0.0))
