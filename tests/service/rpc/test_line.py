"""The hold and the hand-over, in simulation. `tests/line` has them on each arm."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from compliant_skills import Client, RefusedError
from compliant_skills.v1 import refusal_pb2, robot_pb2, run_pb2
from compliant_skills.v1.primitive_pb2 import Primitive
from tests.service.harness import BRIEF, ENDLESS, Server, eventually, refused_as


@pytest.fixture
def client(paced):
    with Client(paced.address) as connected:
        yield connected
        connected.clear_hold()
        connected.take_arm()


def assert_every_motion_is_refused(client, refusal):
    for motion in (
        lambda: client.run(Primitive(**BRIEF)),
        lambda: client.jog((0, 0, 0.001)),
        lambda: client.start_floating(),
        lambda: client.record(0.1),
        lambda: client.set_output(0),
        lambda: client.sim.teach("peg"),
    ):
        with refused_as(refusal):
            motion()
    state = client.state()
    assert state.mode == robot_pb2.ROBOT_MODE_NOT_READY
    assert state.refusal == refusal_pb2.Refusal.Value(f"REFUSAL_{refusal}")


def test_a_hold_ends_the_run_and_refuses_every_motion_until_it_is_cleared(client):
    with client.start(Primitive(**ENDLESS)) as run:
        held = client.hold("jam\nin the feeder" + "!" * 300)
        assert run.wait(check=False).outcome == run_pb2.OUTCOME_CANCELLED
    assert held.run_name == run.name
    assert held.state.hold.note == "jamin the feeder" + "!" * 183
    assert client.hold("again").state.hold == held.state.hold
    client.clear_fault()
    client.stop()
    assert_every_motion_is_refused(client, "HELD")
    assert not client.clear_hold().HasField("hold")
    assert client.run(Primitive(**BRIEF)).outcome == run_pb2.OUTCOME_GOAL_REACHED


def test_a_looping_client_gets_past_a_stop_but_not_past_a_hold(client):
    results = []

    def loop():
        with refused_as("HELD"):
            while True:
                results.append(client.run(Primitive(**ENDLESS), check=False))

    with ThreadPoolExecutor(1) as pool:
        looping = pool.submit(loop)
        eventually(client.stop)
        eventually(lambda: results and client.state().run_name)
        client.hold()
        looping.result(30)
    assert {result.outcome for result in results} == {run_pb2.OUTCOME_CANCELLED}


def test_a_released_arm_is_refused_and_comes_back_where_it_was_left(client):
    with client.start(Primitive(**ENDLESS)), refused_as("BUSY"):
        client.release_arm()
    assert not client.release_arm().commanding
    assert_every_motion_is_refused(client, "ARM_RELEASED")
    client.sim.reset("peg", offset_m=(0, 0, 0.03))  # as another program would move it
    left_m = client.state().tool.pose.position_m.z
    state = client.take_arm()
    assert (state.mode, state.commanding) == (robot_pb2.ROBOT_MODE_READY, True)
    assert state.tool.pose.position_m.z == pytest.approx(left_m, abs=1e-4)


def test_the_commands(paced, client):
    held = paced.cskill("hold", "--note", "lunch", "--json")
    assert json.loads(held.stdout)["hold"]["note"] == "lunch"
    refused = paced.cskill("jog", "--mm", "0,0,1")
    assert refused.returncode == 2
    assert "cskill hold --clear" in refused.stderr
    assert paced.cskill("arm", "release").returncode == 0
    assert paced.cskill("hold", "--clear").returncode == 0
    assert client.state().refusal == refusal_pb2.REFUSAL_ARM_RELEASED
    assert json.loads(paced.cskill("arm", "take", "--json").stdout)["mode"] == "ROBOT_MODE_READY"


def test_both_outlast_a_kill_and_a_per_run_cell_lets_go_after_each_run(tmp_path):
    with Server(tmp_path / "data") as first, Client(first.address) as client:
        hold, released = client.hold("why").state.hold, client.release_arm().released
        first.process.kill()
    with (
        Server(tmp_path / "data", config="take_arm_per_run = true") as second,
        Client(second.address) as client,
    ):
        assert (client.state().hold, client.state().released) == (hold, released)
        assert client.clear_hold().refusal == refusal_pb2.REFUSAL_ARM_RELEASED
        state = client.take_arm()
        assert (state.mode, state.commanding) == (robot_pb2.ROBOT_MODE_READY, False)
        with suppress(RefusedError):
            client.run(Primitive())
        assert not client.state().commanding
        assert client.jog((0, 0, 0.01)).attempts[0].travel_m == pytest.approx(0.01, abs=0.0015)
        assert not client.state().commanding
