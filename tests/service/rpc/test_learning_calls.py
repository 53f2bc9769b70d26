"""Demonstrations in, primitives out, through a real server."""

import io
import math
import threading

import numpy as np
import pytest

from compliant_skills.v1 import run_pb2
from compliant_skills.v1 import simulation_service_pb2 as sim_pb
from compliant_skills.v1 import skill_service_pb2 as pb
from robot_io.recordings import write_csv
from service.cli.exchange import download_demonstration
from skills.demonstration import MAX_SAMPLES, Demonstration
from tests.service.harness import refused, result_of, under_way
from tests.service.recordings import inline, straight_move, upload_requests


def learn(server, *demonstrations, **fields):
    request = pb.LearnPrimitiveRequest(demonstrations=demonstrations, **fields)
    return server.skills.LearnPrimitive(request)


def stored_ids(server):
    page = server.skills.ListDemonstrations(pb.ListDemonstrationsRequest(page_size=1000))
    return [info.id for info in page.demonstrations]


def test_the_peg_is_taught_learned_and_inserted_from_a_new_tilt(server):
    lessons = server.sim.ListScenes(sim_pb.ListScenesRequest()).lessons
    (peg,) = (lesson for lesson in lessons if lesson.scene == "peg")
    taught = [server.sim.Teach(sim_pb.TeachRequest(setup=setup)) for setup in peg.teach_from]
    assert all(each.truth.success for each in taught)
    learned = learn(server, *({"id": each.demonstration.id} for each in taught), name="peg")
    assert learned.primitive.translation.direction.z > math.cos(math.radians(10))
    server.sim.ResetScene(sim_pb.ResetSceneRequest(setup=peg.try_from))
    assert not server.sim.GetGroundTruth(sim_pb.GetGroundTruthRequest()).truth.success
    assert result_of(server.execute(stored=learned.ref)).outcome == run_pb2.OUTCOME_GOAL_REACHED
    assert server.sim.GetGroundTruth(sim_pb.GetGroundTruthRequest()).truth.success


def test_learning_again_adds_a_version_and_an_unnamed_result_is_not_stored(server):
    before = stored_ids(server)
    assert not learn(server, inline(straight_move())).HasField("ref")
    assert stored_ids(server) == before
    first = learn(server, inline(straight_move()), name="again")
    second = learn(server, inline(straight_move(direction=(1, 0, 0))), name="again")
    assert (first.ref.version, second.ref.version) == (1, 2)
    stored = server.skills.GetPrimitive(pb.GetPrimitiveRequest(ref=first.ref)).stored
    assert stored.primitive == first.primitive
    assert stored.learned.evidence == first.evidence
    (id,) = stored.demonstration_ids
    assert np.array_equal(download_demonstration(server.skills, id).samples, straight_move())
    with refused("FAILED_PRECONDITION", "'again' version 1"):
        server.skills.DeleteDemonstration(pb.DeleteDemonstrationRequest(id=id))


def spoiled(row, columns, value):
    samples = straight_move()
    samples[row, columns] = value
    return inline(samples, "second")


@pytest.mark.parametrize(
    ("bad", "code", "words"),
    [
        ({}, "INVALID_ARGUMENT", ["demonstrations[1]", "exactly one"]),
        ({"recording": {}}, "INVALID_ARGUMENT", ["demonstrations[1]", "no samples"]),
        ({"recording": {"t": [0, 1]}}, "INVALID_ARGUMENT", ["demonstrations[1].recording.x"]),
        (inline(straight_move(3), "second"), "INVALID_ARGUMENT", ["second"]),
        (spoiled(slice(None), slice(1, 4), 0.0), "INVALID_ARGUMENT", ["second", "move"]),
        (spoiled(17, 9, math.nan), "INVALID_ARGUMENT", ["second", "fy", "sample 17"]),
        (spoiled(40, 0, 0.0), "INVALID_ARGUMENT", ["second", "backwards", "sample 40"]),
        (spoiled(5, 7, 0.0), "INVALID_ARGUMENT", ["second", "quaternion", "sample 5"]),
        ({"id": "demo-none"}, "NOT_FOUND", ["demonstrations[1]", "demo-none"]),
    ],
)
def test_a_bad_demonstration_is_named_and_nothing_is_stored(server, bad, code, words):
    before = stored_ids(server)
    with refused(code, *words):
        learn(server, inline(straight_move()), bad, name="never")
    assert stored_ids(server) == before
    assert not server.skills.ListPrimitives(pb.ListPrimitivesRequest(name="never")).primitives


@pytest.mark.parametrize(
    "settings",
    [{"inlier_threshold": 1.0}, {"window_s": math.nan}, {"frame": 9}, {"work_threshold": 0.0}],
)
def test_a_setting_out_of_range_is_named(server, settings):
    with refused("INVALID_ARGUMENT", f"settings.{next(iter(settings))}"):
        learn(server, inline(straight_move()), settings=settings)


def test_a_request_past_the_usual_4_mb_is_served_and_one_past_the_stated_limit_is_not(server):
    assert learn(server, inline(straight_move(60_000, 1000.0))).primitive.HasField("translation")
    with refused("RESOURCE_EXHAUSTED"):
        learn(server, inline(straight_move(310_000, 1000.0)))
    with refused("RESOURCE_EXHAUSTED", "at most 32"):
        learn(server, *[{"id": "any"}] * 33)


def test_an_upload_is_learned_from_by_id_and_one_past_the_limit_is_refused(server):
    info = server.skills.UploadDemonstration(upload_requests(straight_move(20_000))).demonstration
    assert info.samples == 20_000
    assert learn(server, {"id": info.id}).primitive.translation.direction.z == pytest.approx(
        0.8, abs=0.03
    )
    part = next(upload_requests(straight_move(8000)))
    with refused("RESOURCE_EXHAUSTED", str(MAX_SAMPLES)):
        server.skills.UploadDemonstration(part for _ in range(MAX_SAMPLES // 8000 + 1))


def test_an_upload_that_is_cut_off_stores_nothing(server):
    before = stored_ids(server)
    for _ in range(20):
        sent, cut = threading.Event(), threading.Event()

        def requests(sent=sent, cut=cut):
            yield from upload_requests(straight_move())
            sent.set()
            cut.wait()

        call = server.skills.UploadDemonstration.future(requests())
        sent.wait()
        server.state()
        call.cancel()
        cut.set()
    assert stored_ids(server) == before


def import_files(server, files, format=""):
    requests = [
        pb.ImportRecordingRequest(
            file_name=name * (at == 0), data=data[at : at + 9999], format=format
        )
        for name, data in files.items()
        for at in range(0, len(data), 9999)
    ]
    return server.skills.ImportRecording(iter(requests))


def test_a_file_is_imported_as_it_was_saved(server):
    text = io.StringIO()
    write_csv(Demonstration(straight_move()), text)
    saved = text.getvalue().replace(",", ";").replace(".", ",").encode("utf-16")
    response = import_files(server, {"Zürich.csv": saved})
    assert (response.demonstration.name, response.inspection.samples) == ("Zürich.csv", 300)
    stored = download_demonstration(server.skills, response.demonstration.id)
    assert stored.samples == pytest.approx(straight_move())
    with refused("INVALID_ARGUMENT", "notes.csv"):
        import_files(server, {"notes.csv": b"a,b\n1,2\n"})
    with refused("INVALID_ARGUMENT", "file_name"):
        import_files(server, {"../outside.csv": saved})
    assert not list(server.data_dir.glob(".cskill-scratch-*"))


def test_a_recording_floats_until_it_is_finished(paced):
    with refused("FAILED_PRECONDITION", "nothing is being recorded"):
        paced.skills.FinishRecording(pb.FinishRecordingRequest())
    stream = under_way(paced.skills.RecordDemonstration(pb.RecordDemonstrationRequest(name="mine")))
    paced.skills.FinishRecording(pb.FinishRecordingRequest())
    *_, last = stream
    assert last.result.outcome == run_pb2.OUTCOME_GOAL_REACHED
    recorded = download_demonstration(paced.skills, last.demonstration.id)
    assert recorded.name == "mine"
    assert np.diff(recorded.time_s) == pytest.approx(paced.state().cycle_s)
    assert recorded.duration_s == pytest.approx(last.result.duration_s, abs=0.01)


def test_a_stopped_recording_gives_no_demonstration(paced):
    stream = under_way(paced.skills.RecordDemonstration(pb.RecordDemonstrationRequest()))
    paced.skills.Stop(pb.StopRequest())
    *_, last = stream
    assert last.result.outcome == run_pb2.OUTCOME_CANCELLED
    assert not last.HasField("demonstration")
