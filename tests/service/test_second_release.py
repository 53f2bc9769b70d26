"""What the second release learned and stored still does its job. The fixtures never change."""

import math
from dataclasses import replace
from pathlib import Path

import pytest

from compliant_skills.v1 import skill_service_pb2 as pb
from robot_io.control.direct import run_program
from robot_io.sim.robot import SimSettings
from robot_io.sim.scenes import SCENES_VARIABLE, add_folder, lesson, random_setup
from sequencer.chaining import chain
from sequencer.job import Job
from sequencer.program import plan
from service.formats.archive_file import read_archive
from service.formats.job_file import read_job
from service.messages import from_message
from skills.primitive import Primitive
from skills.program import Outcome
from tests.service.harness import Server

V2 = Path(__file__).parents[1] / "fixtures" / "v2"


def exported(name):
    (stored,) = (
        stored for stored in read_archive(V2 / "export.json").jobs if stored.ref.name == name
    )
    return from_message(stored.job, Job)


def run(job, setup):
    """Whether it was reported done, and the scene's verdict."""
    settings = SimSettings(setup=setup)
    robot, program = settings.open(), plan(job, settings.cell())
    result, _ = run_program(robot, settings.cell(), program, program.limits)
    return result.outcome is Outcome.GOAL_REACHED, robot.truth()


@pytest.mark.parametrize("name", ["plug-latching", "corner-block", "slope-wipe", "key-turn"])
def test_an_exported_job_is_done_on_a_fixture_that_has_moved(name):
    reported, truth = run(exported(name), random_setup(name, 4))
    assert truth.success, truth.description
    assert reported


def test_a_stored_click_is_still_required():
    once = chain([step.primitive for step in exported("plug-latching").steps], retries=0)
    reported, truth = run(once, replace(random_setup("plug-latching", 4), defect="no-click"))
    assert not reported
    assert not truth.success


def test_the_papers_primitive_seats_a_tilted_peg():
    (stored,) = read_archive(V2 / "export.json").primitives
    setup = lesson("peg").try_from
    assert math.hypot(*setup.tilt_rad) > 0.1
    reported, truth = run(chain([from_message(stored.primitive, Primitive)]), setup)
    assert truth.success, truth.description
    assert reported


@pytest.mark.parametrize("name", ["plug-latching", "corner-block"])
def test_a_job_file_is_the_job_that_was_exported(name):
    assert read_job(V2 / f"{name}.yaml").job == exported(name)


def test_the_scene_is_still_taught_and_judged(monkeypatch):
    monkeypatch.setenv(SCENES_VARIABLE, "")
    robot, setup = SimSettings().open(), random_setup(add_folder(V2 / "scene"), 1)
    robot.teach(setup)
    assert robot.truth().success
    robot.teach(replace(setup, defect="obstacle"))
    assert not robot.truth().success


def test_the_export_is_imported_whole(tmp_path):
    archive = read_archive(V2 / "export.json")
    with Server(tmp_path / "data") as cell:
        imported = cell.skills.ImportSkills(pb.ImportSkillsRequest(archive=archive))
        for ref, stored in zip(imported.jobs, archive.jobs, strict=True):
            assert cell.skills.GetJob(pb.GetJobRequest(ref=ref)).stored.job == stored.job
        assert len(imported.primitives) == 1
