"""`cskill learn` and `cskill segment`, where a result must not pass for a good one."""

import json

from compliant_skills.v1.skill_service_pb2 import ListDemonstrationsRequest
from robot_io.recordings import write_csv
from tests.service.harness import Server, cskill
from tests.skills.learning.segmentation.phases import IDLE, PRESS, PUSH, Phase, record


def test_a_job_that_cannot_run_fails_the_command_and_is_not_written(tmp_path):
    write_csv(record(PUSH, Phase(2.0, velocity=(0, 0, -0.02))), tmp_path / "a.csv")
    flags = "--cuts", "none", "--no-assembly", "--job", "j.yaml"
    done = cskill("segment", "a.csv", *flags, cwd=tmp_path)
    assert done.returncode == 1
    assert "step 1 has no direction" in done.stderr
    assert "--cuts" in done.stderr
    assert not (tmp_path / "j.yaml").exists()


def test_the_flag_keeps_the_offset(tmp_path):
    shown = record(IDLE, PUSH, PRESS)
    shown.force_n[:, 0] += 3.0
    write_csv(shown, tmp_path / "a.csv")
    done = cskill("learn", "a.csv", "--keep-offset", "--json", cwd=tmp_path)
    assert "possible_offset" in {each["code"] for each in json.loads(done.stdout)["warnings"]}


def test_a_stored_demonstration_meets_the_cells_limits_with_and_without_saving(tmp_path):
    write_csv(record(IDLE, PUSH, PRESS), tmp_path / "a.csv")
    plain = ("--no-assembly", "--json")
    with Server(tmp_path / "data", config="version = 1\n[limits]\nmax_force_n = 25\n") as server:
        saved = server.cskill("learn", tmp_path / "a.csv", "--save", "press", *plain)
        listed = server.skills.ListDemonstrations(ListDemonstrationsRequest())
        unsaved = server.cskill("learn", "--id", listed.demonstrations[0].id, *plain)
    for done in (saved, unsaved):
        learned = json.loads(done.stdout)
        assert learned["primitive"]["force_cap_n"] == 10.0
        assert "limited_by_cell" in {each["code"] for each in learned["warnings"]}
