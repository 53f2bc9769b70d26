"""Going on from a step never counts a way twice, whatever has happened to the job or its record."""

import pytest

from compliant_skills import Client
from compliant_skills.v1 import skill_service_pb2 as pb
from compliant_skills.v1.job_pb2 import Job
from tests.service.harness import refused_as

REST = {"wait": {"duration_s": 0.01}}
RISE = {"name": "rise", "move": {"by_m": {"z": 0.03}, "frame": "FRAME_BASE", "speed_m_per_s": 0.01}}


def height_m(client):
    return client.state().tool.pose.position_m.z


@pytest.fixture
def stopped(server):
    """The client, the start's height, and a run of RISE that has ended at about 18 mm."""
    with Client(server.address) as client:
        start_m = height_m(client)
        at_18_mm = {"abort": {"travel": {"min_m": 0.018}}}
        result = client.run(Job(steps=[RISE | at_18_mm]), check=False)
        assert 0.012 < height_m(client) - start_m < 0.022
        yield client, start_m, result.run_name


def test_a_step_that_is_appended_changes_nothing(stopped):
    client, start_m, _ = stopped
    client.run(Job(steps=[RISE, REST]), from_step="rise")
    assert height_m(client) - start_m == pytest.approx(0.03, abs=0.0015)


def test_after_another_change_to_the_job_going_on_is_refused(stopped):
    with refused_as("WRONG_STATE") as caught:
        stopped[0].run(Job(steps=[REST, RISE]), from_step="rise")
    assert caught.value.field == "from_step"


def test_after_the_run_is_deleted_going_on_is_refused_until_the_job_is_run_anew(stopped):
    client, _, name = stopped
    client.stub.DeleteRun(pb.DeleteRunRequest(run_name=name))
    with refused_as("WRONG_STATE"):
        client.run(Job(steps=[RISE]), from_step="rise")
    client.run(Job(steps=[RISE]))
    assert client.run(Job(steps=[RISE]), from_step="rise").attempts[0].travel_m > 0.028
