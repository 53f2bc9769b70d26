import json
import os
import shutil
import signal
from pathlib import Path

import grpc
import pytest

from compliant_skills.v1 import practice_pb2, primitive_pb2, run_pb2
from compliant_skills.v1 import practice_service_pb2 as pb
from compliant_skills.v1 import simulation_service_pb2 as sim_pb
from compliant_skills.v1 import skill_service_pb2 as skills_pb
from compliant_skills.v1.practice_service_pb2_grpc import PracticeServiceStub
from service.messages import to_dict, to_message
from service.practice.skill import adopt
from service.store.store import Store
from tests.sequencer.practice.pin import PIN
from tests.service.harness import Server, eventually, refused, result_of

V2 = Path(__file__).parents[2] / "fixtures" / "v2"
FINISHED, STOPPED = practice_pb2.PRACTICE_STATE_FINISHED, practice_pb2.PRACTICE_STATE_STOPPED
LIFT = {
    "frame": "FRAME_BASE",
    "translation": {"direction": {"z": 1}},
    "speed_m_per_s": 0.02,
    "goal": {"travel": {"min_m": 0.012}},
}
BACK = {"steps": [{"move": {"by_m": {"z": -0.012}, "frame": "FRAME_BASE"}}]}
QUICK = {"runs": 12}


def saved(server, name, primitive=LIFT):
    server.skills.SavePrimitive(skills_pb.SavePrimitiveRequest(name=name, primitive=primitive))
    return {"primitive": {"name": name}}


def practise(server, **fields):
    return PracticeServiceStub(server.channel).Practice(pb.PracticeRequest(**fields))


def outcome(stream):
    return list(stream)[-1].result


def latest(server, name):
    return server.skills.GetPrimitive(skills_pb.GetPrimitiveRequest(ref={"name": name})).stored


def until_moving(stream):
    return next(u.progress for u in stream if u.progress.elapsed_s > 0.05)


def test_a_candidate_changes_nothing_until_it_is_adopted(server, tmp_path):
    name, page = "<b>lift</b>", tmp_path / "report.html"
    skill, stub = saved(server, name), PracticeServiceStub(server.channel)
    done = server.cskill("practice", name, "--runs", 12, "--json", "--report", page)
    assert done.returncode == 0, done.stderr
    record = json.loads(done.stdout)
    assert record["finding"]["better"], record["reason"]
    assert done.stderr.count(" N\n") == len(record["trials"]) == 12
    assert "cruise.factor" in page.read_text()
    assert name not in page.read_text()
    assert latest(server, name).ref.version == 1
    figures = stub.GetSkillStatistics(pb.GetSkillStatisticsRequest(skill=skill)).statistics
    assert figures.measures.runs == 0
    for _ in range(2):
        adopted = stub.AdoptPractice(pb.AdoptPracticeRequest(id=record["id"])).practice
        assert adopted.adopted_version == latest(server, name).ref.version == 2
    assert to_dict(latest(server, name).primitive) == record["candidate_primitive"]
    result = result_of(server.execute(stored={"name": name}))
    assert result.duration_s < 0.8 * record["finding"]["original"]["median_duration_s"]
    figures = stub.GetSkillStatistics(pb.GetSkillStatisticsRequest(skill=skill)).statistics
    assert (figures.measures.runs, figures.measures.median_duration_s) == (1, result.duration_s)


def test_a_job_is_practised_with_a_reset_and_a_newer_version_is_not_set_aside(server):
    saved(server, "lift of a job")
    job = {"steps": [{"stored": {"name": "lift of a job"}}, {"wait": {"duration_s": 0.01}}]}
    save = skills_pb.SaveJobRequest(name="practised job", job=job)
    server.skills.SaveJob(save)
    start_m = server.state().tool.pose.position_m.z
    skill = {"job": {"name": "practised job"}}
    stream = practise(server, skill=skill, settings=QUICK, reset_job=BACK, adopt=True)
    next(stream)
    server.skills.SaveJob(save)
    record = outcome(stream)
    assert (record.finding.better, record.adopted_version) == (True, 0)
    assert "would set aside version 2" in record.reason
    assert server.state().tool.pose.position_m.z == pytest.approx(start_m, abs=0.04)
    server.skills.DeleteJob(skills_pb.DeleteJobRequest(ref={"name": "practised job", "version": 2}))
    PracticeServiceStub(server.channel).AdoptPractice(pb.AdoptPracticeRequest(id=record.id))
    stored = server.skills.GetJob(skills_pb.GetJobRequest(ref=skill["job"])).stored
    assert (stored.ref.version, stored.job) == (3, record.candidate_job)


def test_when_nothing_is_better_nothing_is_saved(server):
    settings = QUICK | {"keep": ["speed", "cruise", "stiffness"]}
    record = outcome(
        practise(server, skill=saved(server, "as it is"), settings=settings, adopt=True)
    )
    assert (record.state, record.finding.better) == (FINISHED, False)
    assert not record.HasField("candidate_primitive")
    assert latest(server, "as it is").ref.version == 1
    with refused("FAILED_PRECONDITION", "no candidate"):
        PracticeServiceStub(server.channel).AdoptPractice(pb.AdoptPracticeRequest(id=record.id))
    with refused("FAILED_PRECONDITION", "has finished"):
        outcome(practise(server, resume_id=record.id))


def test_failures_and_a_failed_reset_end_it(server):
    hopeless = saved(server, "hopeless", LIFT | {"abort": {"travel": {"min_m": 0.002}}})
    record = outcome(practise(server, skill=hopeless))
    assert (record.state, len(record.trials)) == (STOPPED, 3)
    assert "3 trials in a row failed" in record.reason
    stuck = {"steps": [{"await_signal": {"index": 9}, "timeout_s": 0.05}]}
    record = outcome(practise(server, skill=saved(server, "unreset"), reset_job=stuck))
    assert (record.state, len(record.trials), record.reset_due) == (STOPPED, 1, True)
    assert "the reset failed" in record.reason
    assert len(outcome(practise(server, resume_id=record.id)).trials) == 1


@pytest.mark.parametrize("how", ["stop", "cancel", "slow", "silence"])
def test_whatever_stops_a_run_stops_the_practice(paced, how):
    slow = LIFT | {"speed_m_per_s": 0.01 if how == "slow" else 0.001}
    silence = {"heartbeat_timeout_s": 1.0} if how == "silence" else {}
    stream = practise(paced, skill=saved(paced, f"by {how}", slow), **silence)
    id, run_name = next(stream).started.id, until_moving(stream).run_name
    if how == "stop":
        with refused("FAILED_PRECONDITION", "practice is under way"):
            outcome(practise(paced, resume_id=id))
        paced.skills.Stop(skills_pb.StopRequest())
    elif how == "cancel":
        stream.cancel()
    elif how == "slow":
        paced.skills.SetSpeedOverride(skills_pb.SetSpeedOverrideRequest(speed_override=0.9))
    get = PracticeServiceStub(paced.channel).GetPractice
    eventually(lambda: get(pb.GetPracticeRequest(id=id)).practice.state == STOPPED)
    paced.until_mode("READY")
    assert not get(pb.GetPracticeRequest(id=id)).practice.trials
    assert paced.skills.ListRuns(skills_pb.ListRunsRequest(page_size=1)).runs[0].name == run_name
    wanted = run_pb2.OUTCOME_GOAL_REACHED if how == "slow" else run_pb2.OUTCOME_CANCELLED
    assert paced.run(run_name).result.outcome == wanted


def test_bad_requests_move_nothing(server):
    skill = saved(server, "refused")
    for code, words, fields in (
        ("INVALID_ARGUMENT", "set exactly one", {}),
        ("NOT_FOUND", "no job", {"skill": skill, "stored_reset": {"name": "absent"}}),
        ("NOT_FOUND", "no practice", {"resume_id": "absent"}),
        ("INVALID_ARGUMENT", "settings.runs", {"skill": skill, "settings": {"runs": 0}}),
        ("INVALID_ARGUMENT", "widen", {"skill": skill, "settings": {"max_force_n": 500}}),
    ):
        with refused(code, words):
            outcome(practise(server, **fields))
    listed = PracticeServiceStub(server.channel).ListPractices
    assert not listed(pb.ListPracticesRequest(skill_name="refused")).practices


def test_after_a_kill_it_goes_on_only_when_asked_and_loses_no_trial(tmp_path):
    with Server(tmp_path / "data") as server:
        stream, seen = practise(server, skill=saved(server, "lift"), settings=QUICK), []
        id = next(stream).started.id
        while len(seen) < 4:
            seen += [update.trial] if (update := next(stream)).HasField("trial") else []
        os.kill(server.process.pid, signal.SIGKILL)
        with pytest.raises(grpc.RpcError):
            list(stream)
    with Server(tmp_path / "data") as server:
        found = PracticeServiceStub(server.channel).GetPractice(pb.GetPracticeRequest(id=id))
        assert (found.practice.state, server.state().run_name) == (STOPPED, "")
        record = outcome(practise(server, resume_id=id))
        assert (record.state, list(record.trials[:4])) == (FINISHED, seen)
        runs = server.skills.ListRuns(skills_pb.ListRunsRequest()).runs
        ended = {run.name for run in runs if run.result.outcome == run_pb2.OUTCOME_GOAL_REACHED}
        assert [trial.number for trial in record.trials] == list(range(1, 13))
        assert {trial.run_name for trial in record.trials} == ended


def test_a_skill_remembers_its_hole_only_on_request(server):
    skill = saved(server, "pin", to_message(PIN, primitive_pb2.Primitive))
    remember = PracticeServiceStub(server.channel).SetHoleMemory
    setup = {"scene": "pin-plain", "fixture_offset_m": {"x": 0.002, "y": -0.002}}

    def searches():
        server.sim.ResetScene(sim_pb.ResetSceneRequest(setup=setup))
        result = result_of(server.execute(stored=skill["primitive"]))
        assert result.outcome == run_pb2.OUTCOME_GOAL_REACHED
        return "search" in [each.phase for each in result.attempts[0].phases]

    remember(pb.SetHoleMemoryRequest(skill=skill, remember=True))
    assert [searches(), searches()] == [True, False]
    remember(pb.SetHoleMemoryRequest(skill=skill, remember=False))
    assert searches()
    with refused("INVALID_ARGUMENT", "no step that searches"):
        remember(pb.SetHoleMemoryRequest(skill=saved(server, "no hole"), remember=True))


def test_a_database_of_version_2_opens_whole(tmp_path):
    shutil.copyfile(V2 / "skills.sqlite", tmp_path / "skills.sqlite")
    store = Store(tmp_path)
    ((listed,), _) = store.practices.page("lift", 0, "")
    assert len(store.practices.get(listed.id).trials) == 12
    assert adopt(store, listed.id).adopted_version == 2
    assert store.primitives.get("lift").primitive.cruise.factor > 1.0
    assert store.primitives.get("pin").primitive.seat.depth_m == 0.015
    assert store.practices.remembers_after("primitive", "pin") is not None
    assert store.database.query("SELECT name FROM waypoints") == [("home",)]
    store.database.close()
