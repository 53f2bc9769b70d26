"""At the arm, and a job's arguments, through a real service and the Python client."""

import json

import pytest

from compliant_skills import Client, RefusedError
from compliant_skills.v1 import run_pb2
from compliant_skills.v1 import skill_service_pb2 as pb
from service.formats.job_file import parse_job
from tests.service.harness import Server, eventually

CELL = "[signals]\noutputs = {gripper = 0, spindle = 2}\ninputs = {closed = 0}\n"
JOB = """poses: [pocket]
on_stop: [{name: spindle, value: false}]
steps:
- {name: spin, set_signal: {name: spindle}}
- {name: there, move: {relative_to: pocket, speed_m_per_s: 0.2}}
- {name: up, move: {by_m: [0, 0, 0.04], frame: base}}
"""
POCKET = (0.52, 0.01, 0.27, 1.0, 0.0, 0.0, 0.0)


@pytest.fixture(scope="module")
def cell(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("manual") / "data", config=CELL) as running:
        running.skills.SaveJob(pb.SaveJobRequest(name="place", job=parse_job(JOB).message))
        yield running


@pytest.fixture
def client(cell):
    with Client(cell.address) as connected:
        connected.sim.reset("pin-chamfered")
        yield connected


def position(client):
    at = client.state().tool.pose.position_m
    return at.x, at.y, at.z


def test_a_run_takes_its_poses_and_records_its_call(cell, client):
    done = cell.cskill("run", "place", "--pose", f"pocket={','.join(map(str, POCKET))}", "--json")
    assert done.returncode == 0, done.stderr
    assert position(client) == pytest.approx((0.52, 0.01, 0.31), abs=0.0015)
    run = cell.run(json.loads(done.stdout)["run_name"])
    assert (run.job_name, run.job_version) == ("place", 1)
    assert run.poses["pocket"].position_m.x == 0.52


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ({}, "needs the pose 'pocket'"),
        ({"poses": {"pocket": (0.5, 0, 0.3, 0, 0, 0, 0)}}, "unit quaternion"),
        ({"poses": {"pocket": (float("nan"), *POCKET[1:])}}, "finite"),
        ({"poses": {"pocket": POCKET}, "from_step": "upp"}, "did you mean 'up'"),
    ],
)
def test_a_wrong_call_moves_nothing(client, call, words):
    before = position(client)
    with pytest.raises(RefusedError, match=words):
        client.run("place", **call)
    assert position(client) == before


def test_a_stopped_job_goes_on_from_what_the_store_knows(client):
    client.sim.reset("pin-chamfered", real_time_factor=2.0)
    with client.start("place", poses={"pocket": POCKET}) as run:
        next(p for p in run if p.step == "up" and p.tool.pose.position_m.z > 0.275)
        client.stop()
        assert run.wait(check=False).outcome == run_pb2.OUTCOME_CANCELLED
    assert not client.state().named_outputs["spindle"]
    client.run("place", poses={"pocket": POCKET}, from_step="up")
    assert position(client)[2] == pytest.approx(0.31, abs=0.002)


def test_jog_save_and_go_back(cell, client):
    home = position(client)
    client.save_waypoint("home")
    with pytest.raises(RefusedError, match="already"):
        client.save_waypoint("home")
    assert cell.cskill("jog", "--mm", "10,0,20", "--deg", "0,0,30").returncode == 0
    assert position(client) == pytest.approx((home[0] + 0.01, home[1], home[2] + 0.02), abs=0.001)
    assert " A 29." in (shown := cell.cskill("state").stdout) or " A 30." in shown
    client.go_to("home")
    assert position(client) == pytest.approx(home, abs=0.001)
    with pytest.raises(RefusedError, match="outside the workspace"):
        client.go_to((5.0, *POCKET[1:]))
    with pytest.raises(RefusedError, match="did you mean 'home'"):
        client.go_to("hom")
    client.delete_waypoint("home")
    assert client.waypoints() == {}


def test_a_learned_job_goes_to_its_start_only_when_asked(client):
    shown = [client.sim.teach("pin-chamfered", fixture_offset_m={"x": x}) for x in (5e-4, -5e-4)]
    learned = client.learn_sequence(shown, "taught")
    client.sim.reset("pin-chamfered", offset_m=(0.02, 0.0, 0.02))
    assert not any(step.HasField("move") for step in learned.job.steps)
    client.go_to(learned.ref)
    assert position(client) == pytest.approx((0.5, 0.0, 0.255), abs=0.004)
    with pytest.raises(RefusedError, match="no taught_start"):
        client.go_to(client.find("place"))


def test_an_idle_speed_override_slows_later_runs(client):
    fast = client.jog((0.0, 0.0, 0.05))
    assert client.set_speed_override(0.25).speed_override == 0.25
    slow = client.jog((0.0, 0.0, 0.05))
    client.set_speed_override(1.0)
    assert slow.duration_s > 2.0 * fast.duration_s


def test_outputs_are_set_when_idle_or_floating_and_a_recording_keeps_them(client):
    assert client.set_output("gripper").named_outputs["gripper"]
    client.sim.reset("pin-chamfered", real_time_factor=1.0)
    with client.start_floating() as floating:
        client.set_output(0, False)
        eventually(lambda: not client.state().named_inputs["closed"])
        floating.request_finish()
        floating.wait()
    with client.start_recording() as recording:
        next(progress for progress in recording if progress.elapsed_s > 0.2)
        client.set_output("gripper")
        shown = recording.finish()
    (change,) = shown.signals
    assert (change.name, change.index, change.value) == ("gripper", 0, True)
    assert 0.2 < change.time_s <= shown.duration_s + 0.01
