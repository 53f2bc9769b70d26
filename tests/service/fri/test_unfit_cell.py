"""What a caller is told of a cell whose load data or workspace is wrong."""

import math
from dataclasses import replace

from benchmarks.loop import cell as cell_module
from benchmarks.loop.cell import EmulatedCell
from compliant_skills.v1 import commissioning_service_pb2 as commissioning_pb
from compliant_skills.v1 import skill_service_pb2 as pb
from robot_io.emulator.values import EmulatorSettings
from robot_io.sim.values import SceneSetup
from skills.cell import Box
from tests.service.harness import refused

FREE = SceneSetup(offset_m=(0.0, 0.0, 0.15))


def test_the_check_names_both_and_nothing_floats_or_moves(tmp_path, monkeypatch):
    beside = Box(min_m=(0.1, 0.0, 0.0), max_m=(1.0, 1.0, 1.0))
    monkeypatch.setattr(cell_module, "LIMITS", replace(cell_module.LIMITS, workspace=beside))
    settings = EmulatorSettings(setup=FREE, lock_step=True, cycle_s=0.01, payload_error=0.5)
    with EmulatedCell(tmp_path, settings) as cell:
        report = cell.commissioning.CheckCell(
            commissioning_pb.CheckCellRequest(duration_s=0.5, move=True)
        )
        failed = {
            f.subject: f.detail for f in report.findings if f.grade == commissioning_pb.GRADE_FAIL
        }
        assert (report.fit, set(failed)) == (False, {"load data", "workspace", "motion"})
        assert "outside the workspace in x" in failed["motion"]
        start_m = cell.runner.state().pose.position_m

        with refused("FAILED_PRECONDITION", "load data", "fri.max_resting_force_n"):
            list(cell.skills.RecordDemonstration(pb.RecordDemonstrationRequest()))
        for posing, words in (
            ("POSING_FLOAT", "load data"),
            ("POSING_MOVE", "outside the workspace"),
        ):
            request = commissioning_pb.CalibrateToolRequest(posing=posing)
            with refused("FAILED_PRECONDITION", words):
                list(cell.commissioning.CalibrateTool(request))
        now = cell.runner.state()
        assert not now.commanding
        assert math.dist(now.pose.position_m, start_m) < 0.001
