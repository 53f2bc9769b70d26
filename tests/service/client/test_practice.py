"""Practice from Python."""

import pytest

from compliant_skills import Client
from compliant_skills.v1 import practice_pb2, run_pb2
from compliant_skills.v1.job_pb2 import Job
from tests.service.harness import eventually, refused_as
from tests.service.practice.test_practice_calls import BACK, QUICK, saved


def test_a_pinned_version_is_practised_and_stays_active_after_adopting(server):
    name = "practised from Python"
    for _ in range(2):
        saved(server, name)
    with Client(server.address, heartbeat_timeout_s=5.0) as client:
        client.library.pin(name, 1)
        with refused_as("INVALID_INPUT"):
            client.practice.run(name, {"runs": 1})
        record = client.practice.run(name, QUICK, reset=Job(**BACK))
        assert (record.skill.primitive.version, len(record.trials)) == (1, QUICK["runs"])
        assert client.practice.adopt(record.id).adopted_version == 3
        client.run(name)
        statistics = client.practice.statistics(name)
        assert (statistics.skill.primitive.version, statistics.measures.runs) == (1, 1)
        assert len(list(client.runs(skill=name))) == 1
        client.practice.delete(record.id)
        assert not list(client.practice.records(name))


def test_an_error_in_the_callback_stops_the_arm(paced, client):
    def give_up(update):
        if update.progress.elapsed_s > 0.05:
            raise KeyError(update.progress.run_name)

    saved(paced, "given up")
    with pytest.raises(KeyError) as caught:
        client.practice.run("given up", QUICK, on_update=give_up)
    assert client.watch(caught.value.args[0]).outcome == run_pb2.OUTCOME_CANCELLED
    (record,) = client.practice.records("given up")
    eventually(lambda: client.practice.get(record.id).state == practice_pb2.PRACTICE_STATE_STOPPED)
