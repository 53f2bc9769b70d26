"""Learning a job from uncut demonstrations, over gRPC and from the command line."""

import json

import pytest

from compliant_skills.v1 import run_pb2, simulation_pb2
from compliant_skills.v1 import simulation_service_pb2 as sim_pb
from compliant_skills.v1 import skill_service_pb2 as pb
from robot_io.recordings import write_csv
from robot_io.sim.scenes import lesson
from service.formats.job_file import read_job
from service.messages import to_message
from tests.service.harness import cskill, refused, result_of
from tests.skills.learning.segmentation.phases import PRESS, PUSH, TURN, record


@pytest.fixture
def files(tmp_path):
    paths = [tmp_path / "quick.csv", tmp_path / "slow.csv"]
    for path, pace in zip(paths, (1.0, 0.5), strict=True):
        write_csv(record(PUSH, PRESS, TURN, pace=pace), path)
    return paths


def test_the_hose_is_taught_uncut_learned_and_coupled(server):
    hose = to_message(lesson("hose"), simulation_pb2.Lesson)
    shown = [
        {"id": server.sim.Teach(sim_pb.TeachRequest(setup=setup)).demonstration.id}
        for setup in hose.teach_from
    ]
    learned = server.skills.LearnSequence(pb.LearnSequenceRequest(demonstrations=shown))
    assert [len(each.segments) for each in learned.learned.demonstrations] == [2] * 4

    server.sim.ResetScene(sim_pb.ResetSceneRequest(setup=hose.try_from))
    assert not server.sim.GetGroundTruth(sim_pb.GetGroundTruthRequest()).truth.success
    result = result_of(server.skills.ExecuteSequence(pb.ExecuteSequenceRequest(job=learned.job)))
    assert result.outcome == run_pb2.OUTCOME_GOAL_REACHED
    assert len(result.attempts) == 2
    assert server.sim.GetGroundTruth(sim_pb.GetGroundTruthRequest()).truth.success

    late = {"cuts": [{"demonstration": 1, "times_s": [99.0]}]}
    with refused("INVALID_ARGUMENT", "cuts[0].times_s", "99 s is not inside"):
        server.skills.LearnSequence(
            pb.LearnSequenceRequest(demonstrations=shown, segmentation=late)
        )


def test_segment_prints_the_cuts_and_writes_a_job_and_a_report(files, tmp_path):
    job, report = tmp_path / "job.yaml", tmp_path / "job.html"
    done = cskill("segment", *files, "--json", "--job", job, "--report", report)
    assert done.returncode == 0, done.stderr
    found = [
        [(segment["start_s"], segment["end_s"]) for segment in each["segments"]]
        for each in json.loads(done.stdout)["demonstrations"]
    ]
    assert found == [
        [pytest.approx(ends_s, abs=0.2) for ends_s in ((0, 3 * slow), (3 * slow, 5 * slow))]
        for slow in (1, 2)
    ]
    assert len(read_job(job).job.steps) == 2
    assert "<html" in report.read_text(encoding="utf-8")


def test_segment_keeps_a_given_cut_and_stores_the_job(server, files):
    done = server.cskill("segment", *files, "--cuts", "auto", "--cuts", "5.25", "--save", "cut-job")
    assert done.returncode == 0, done.stderr
    assert "5.25" in done.stdout
    assert "Stored as cut-job, version 1" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--cuts", "soon"], "--cuts: must be seconds"),
        (["--cuts", "3,2"], "--cuts: must rise"),
        (["--cuts", "1"] * 3, "3 times for 2 recordings"),
        (["--min-step", "0"], "min_step_s"),
    ],
)
def test_segment_refuses_bad_options(files, arguments, words):
    done = cskill("segment", *files, *arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr
