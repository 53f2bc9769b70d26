"""Calibrate, record, learn and run, through gRPC, FRI datagrams and Net F/T records."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.loop.bench import TRUE_CALIBRATION
from benchmarks.loop.cell import EmulatedCell, result_of
from compliant_skills.v1 import commissioning_service_pb2 as commissioning_pb
from compliant_skills.v1 import library_pb2, run_pb2
from compliant_skills.v1 import skill_service_pb2 as pb
from robot_io.commissioning.calibration import CalibrationResult
from robot_io.commissioning.payload import load_calibration
from robot_io.emulator.values import EmulatorSettings
from robot_io.sim.scenes import lesson
from robot_io.sim.scenes.peg import tilted
from robot_io.sim.values import SceneSetup
from service.messages import from_message
from skills.spatial import Frame
from tests.service.harness import BRIEF, refused

FREE = SceneSetup(offset_m=(0.0, 0.0, 0.15))
QUICK = EmulatorSettings(setup=FREE, lock_step=True, speed=4.0, cycle_s=0.01)


def calibrate_by_moving(cell):
    request = commissioning_pb.CalibrateToolRequest(posing=commissioning_pb.POSING_MOVE)
    return list(cell.commissioning.CalibrateTool(request))[-1]


def calibrate_by_watching(cell):
    stream = cell.commissioning.CalibrateTool(commissioning_pb.CalibrateToolRequest(poses=4))
    for tilt_rad in ((0.5, 0.0, 0.0), (0.0, 0.5, 0.0), (-0.4, -0.4, 0.0)):
        next(stream)
        cell.runner.call(
            lambda emulator, tilt=tilt_rad: emulator.reset(replace(FREE, tilt_rad=tilt))
        )
    return list(stream)[-1]


def record(cell, scene):
    return [library_pb2.Demonstration(id=cell.record(s)) for s in lesson(scene).teach_from]


@pytest.mark.parametrize(
    ("frame", "cycle_s", "calibrate"),
    [(Frame.TOOL, 0.002, calibrate_by_watching), (Frame.BASE, 0.01, calibrate_by_moving)],
)
def test_the_peg_is_taught_and_inserted(tmp_path, frame, cycle_s, calibrate):
    settings = replace(QUICK, wrench_frame=frame, cycle_s=cycle_s)
    with EmulatedCell(tmp_path, settings, calibrated=False) as cell:
        with refused("FAILED_PRECONDITION", "not calibrated"):
            list(cell.skills.ExecutePrimitive(pb.ExecutePrimitiveRequest(primitive=BRIEF)))
        response = calibrate(cell)
        tool = from_message(response.result, CalibrationResult).tool
        assert tool == load_calibration(cell.data_dir / "tool-calibration.toml")
        assert tool.mass_kg == pytest.approx(TRUE_CALIBRATION.mass_kg, abs=0.01)
        assert np.allclose(tool.center_in_sensor_m, TRUE_CALIBRATION.center_in_sensor_m, atol=0.002)

        request = pb.LearnPrimitiveRequest(
            demonstrations=record(cell, "peg"),
            name="peg",
            settings={"symmetry_axis_in_tool": {"z": 1}},
        )
        learned = cell.skills.LearnPrimitive(request)
        cell.reset(SceneSetup(tilt_rad=tilted(15.0, 70.0)))  # neither angle was demonstrated
        result = result_of(
            cell.skills.ExecutePrimitive(pb.ExecutePrimitiveRequest(stored=learned.ref))
        )
        assert cell.runner.state().truth.success, result.reason
        assert result.outcome == run_pb2.OUTCOME_GOAL_REACHED, result.reason


def test_the_hose_is_taught_uncut_and_coupled(tmp_path):
    with EmulatedCell(tmp_path, replace(QUICK, speed=8.0)) as cell:
        request = pb.LearnSequenceRequest(demonstrations=record(cell, "hose"), name="hose")
        learned = cell.skills.LearnSequence(request)
        assert len(learned.job.steps) == 2
        cell.reset(lesson("hose").try_from)
        result = result_of(
            cell.skills.ExecuteSequence(pb.ExecuteSequenceRequest(stored=learned.ref))
        )
        assert cell.runner.state().truth.success, result.reason
        assert result.outcome == run_pb2.OUTCOME_GOAL_REACHED, result.reason
