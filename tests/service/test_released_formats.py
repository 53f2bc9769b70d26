"""What users stored with a release opens whole in this one. The fixtures never change.

`answers.json` holds calls made of the release that wrote the database, and its answers.
"""

import json
import re
import shutil
from pathlib import Path

import pytest
from google.protobuf import json_format

from compliant_skills.features import first_features, unknown_part
from compliant_skills.v1 import run_pb2
from compliant_skills.v1 import simulation_service_pb2 as sim_pb
from compliant_skills.v1 import skill_service_pb2 as pb
from service.cli.exchange import download_demonstration, download_trace
from service.formats.archive_file import read_archive
from service.formats.job_file import read_job
from service.store.saving import import_skills
from service.store.store import Store
from tests.service.harness import BRIEF, Server, refused, result_of

V1 = Path(__file__).parents[1] / "fixtures" / "v1"
# Records in other systems hold these, so no release may change them.
FINGERPRINTS = {"learned": "e0940206f212", "all steps": "b6be353e6e9d"}


@pytest.fixture(scope="module")
def restored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("v1")
    shutil.copyfile(V1 / "skills.sqlite", folder / "skills.sqlite")
    with Server(folder, config="[traces]\nkeep_days = 36500") as running:
        yield running


def assert_runs(server, **job):
    server.sim.ResetScene(sim_pb.ResetSceneRequest())
    result = result_of(server.skills.ExecuteSequence(pb.ExecuteSequenceRequest(**job)))
    assert result.outcome == run_pb2.OUTCOME_GOAL_REACHED, result.reason
    steps = [attempt.step for attempt in result.attempts]
    assert steps == ["zero", "grip", "gripped", "lift", "creep", "aside", "rest"]


def as_first_known(message):
    """Without the fields that later releases have added, as a program of that time reads it."""
    while part := unknown_part(message, first_features()):
        *path, field = re.findall(r"\w+", part)
        inner = message
        for step in path:
            inner = inner[int(step)] if step.isdigit() else getattr(inner, step)
        inner.ClearField(field)
    return message


def test_the_database_gives_the_answers_that_it_gave(restored):
    for method, request, answer in json.loads((V1 / "answers.json").read_text("utf-8")):
        given = getattr(restored.skills, method)(getattr(pb, f"{method}Request")(**request))
        assert as_first_known(given) == json_format.ParseDict(answer, type(given)())
    for info in restored.skills.ListDemonstrations(pb.ListDemonstrationsRequest()).demonstrations:
        end_m = download_demonstration(restored.skills, info.id).position_m[-1]
        assert end_m == pytest.approx((0.0, 0.0, -0.0298))
    assert download_trace(restored.skills, "first").rows.shape == (160, 20)
    with refused("FAILED_PRECONDITION", "deleted"):
        list(restored.execute(primitive=BRIEF, run_name="deleted"))
    assert_runs(restored, stored={"name": "all steps"})


def fingerprints(server):
    return {job.name: job.fingerprint for job in server.skills.ListJobs(pb.ListJobsRequest()).jobs}


def test_its_versions_get_fingerprints_and_its_runs_are_found_by_them(restored):
    assert fingerprints(restored).items() >= FINGERPRINTS.items()
    wanted = {"skill_name": "by hand", "skill_version": 1, "fingerprint": "aa426ec89f23"}
    wanted["outcomes"] = [run_pb2.OUTCOME_GOAL_REACHED]
    (run,) = restored.skills.ListRuns(pb.ListRunsRequest(filter=wanted)).runs
    assert (run.name, run.kind) == ("first", run_pb2.RUN_KIND_PRIMITIVE)


def test_the_job_file_is_the_job_that_was_saved_from_it(restored):
    job = read_job(V1 / "job.yaml")
    assert_runs(restored, job=job.message)
    ref = restored.skills.SaveJob(pb.SaveJobRequest(name="again", job=job.message)).ref
    now, then = (
        restored.skills.GetJob(pb.GetJobRequest(ref=each)).stored.job
        for each in (ref, {"name": "all steps"})
    )
    assert now == then


def test_the_export_runs_in_another_cell(tmp_path):
    archive = read_archive(V1 / "export.json")
    with Server(tmp_path / "data") as cell:
        imported = cell.skills.ImportSkills(pb.ImportSkillsRequest(archive=archive))
        assert (len(imported.primitives), len(imported.jobs)) == (2, 2)
        for ref, exported in zip(imported.primitives, archive.primitives, strict=True):
            stored = cell.skills.GetPrimitive(pb.GetPrimitiveRequest(ref=ref)).stored
            assert (stored.primitive, stored.learned) == (exported.primitive, exported.learned)
        assert_runs(cell, stored={"name": "all steps"})
        assert fingerprints(cell)["all steps"] == FINGERPRINTS["all steps"]


def test_a_database_of_version_3_keeps_its_latches_labels_and_requests(tmp_path):
    shutil.copyfile(V1.with_name("v3") / "skills.sqlite", tmp_path / "skills.sqlite")
    request = {"job": {"steps": [{"wait": {"duration_s": 0.01}}]}, "labels": {"serial": "A1"}}
    with Server(tmp_path) as cell:
        assert (cell.state().hold.note, cell.state().HasField("released")) == ("kept", True)
        (run,) = cell.skills.ListRuns(pb.ListRunsRequest(filter={"labels": request["labels"]})).runs
        again = pb.ExecuteSequenceRequest(run_name=run.name, **request)
        assert result_of(cell.skills.ExecuteSequence(again)).replayed


def test_a_database_of_version_4_keeps_its_pin_and_agrees_with_its_export(tmp_path):
    v4 = V1.with_name("v4")
    shutil.copyfile(v4 / "skills.sqlite", tmp_path / "skills.sqlite")
    store = Store(tmp_path)
    (run,), _ = store.runs.page(0, "", run_pb2.RunFilter(skill_name="fit"))
    active = store.jobs.listing("fit")
    assert (active.version, active.pinned, active.fingerprint) == (1, True, run.fingerprint)
    imported = import_skills(store, read_archive(v4 / "export.json"))
    assert (imported.jobs[0].version, list(imported.waypoints)) == (1, ["tray"])
    store.database.close()
