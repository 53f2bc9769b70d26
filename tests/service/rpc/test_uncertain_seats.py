"""A job or a cell counts an uncertain seat as a failure."""

from dataclasses import replace

from compliant_skills import Client
from compliant_skills.results import Grade, deciding_attempt, grade_of
from compliant_skills.v1 import primitive_pb2, run_pb2
from compliant_skills.v1.job_pb2 import Job
from service.messages import to_message
from tests.sequencer.practice.pin import PIN
from tests.service.harness import Server

CERTAIN = to_message(PIN, primitive_pb2.Primitive)
UNCERTAIN = to_message(replace(PIN, seat=replace(PIN.seat, depth_m=None)), primitive_pb2.Primitive)


def fit(client, primitive, **fields):
    client.sim.reset("pin-plain")
    insert = {
        "name": "insert",
        "primitive": primitive,
        "on_failure": {"retrace": True, "retries": 2},
    }
    steps = [insert, {"name": "go on", "wait": {"duration_s": 0.01}}]
    return client.run(Job(steps=steps, **fields), check=False)


def test_a_job_ends_at_an_uncertain_seat_and_leaves_the_part_there(client):
    assert grade_of(fit(client, UNCERTAIN)) is Grade.DOUBTFUL
    result = fit(client, UNCERTAIN, fail_uncertain_seats=True)
    assert (grade_of(result), result.cause) == (Grade.FAILED, run_pb2.CAUSE_UNCERTAIN_SEAT)
    assert [attempt.step for attempt in result.attempts] == ["insert"]
    assert deciding_attempt(result).doubt
    assert client.sim.truth().success


def test_a_cell_does_so_whatever_the_job_says(tmp_path):
    with (
        Server(tmp_path / "data", config="fail_uncertain_seats = true") as server,
        Client(server.address) as client,
    ):
        assert grade_of(fit(client, UNCERTAIN, fail_uncertain_seats=False)) is Grade.FAILED
        assert grade_of(fit(client, CERTAIN)) is Grade.GOOD
