"""What programs can tell from a refusal, and finding runs by their labels."""

import json

import grpc
from google.rpc import error_details_pb2, status_pb2

from compliant_skills.v1 import skill_service_pb2 as pb
from compliant_skills.v1.job_pb2 import Job
from compliant_skills.v1.library_pb2 import JobRef
from compliant_skills.v1.primitive_pb2 import Primitive
from service.errors import OverloadedError
from service.rpc.status import metadata_from_error
from tests.service.harness import BRIEF, refused_as

WAIT = {"steps": [{"wait": {"duration_s": 0.01}}]}


def test_a_refusal_names_its_reason_and_its_field_as_data(client):
    with refused_as("INVALID_INPUT") as caught:
        client.run(Job(steps=[{"wait": {"duration_s": -1}}]))
    assert caught.value.field == "job.steps[0].wait.duration_s"
    with refused_as("NOT_FOUND"):
        client.run(JobRef(name="ж" * 100))
    with refused_as("TOO_LARGE"):
        client.run(Job(**WAIT), labels={str(n): "x" for n in range(21)})


def test_only_an_overload_says_to_try_again():
    ((_, packed),) = metadata_from_error(OverloadedError("full"))
    reason, retry = error_details_pb2.ErrorInfo(), error_details_pb2.RetryInfo()
    status = status_pb2.Status.FromString(packed)
    assert status.code == grpc.StatusCode.RESOURCE_EXHAUSTED.value[0]
    assert [status.details[0].Unpack(reason), status.details[1].Unpack(retry)] == [True, True]
    assert (reason.reason, retry.retry_delay.ToMilliseconds()) == ("OVERLOADED", 200)


def test_a_name_replays_only_the_request_that_it_was_used_for(client):
    first = client.stub.SaveJob(pb.SaveJobRequest(name="named once", job=WAIT)).ref
    call = {"run_name": "part 7", "labels": {"serial": "7"}}
    assert not client.run(JobRef(name=first.name), **call).replayed
    second = client.stub.SaveJob(pb.SaveJobRequest(name=first.name, job=WAIT)).ref
    for same in (first, JobRef(name=first.name)):
        assert client.run(same, speed_override=0.5, **call).replayed
    assert client.run(first.name, **call).replayed
    for other in (second, Job(**WAIT), Primitive(**BRIEF)):
        with refused_as("RUN_NAME_TAKEN") as caught:
            client.run(other, **call)
        assert caught.value.code is grpc.StatusCode.ALREADY_EXISTS
    with refused_as("RUN_NAME_TAKEN"):
        client.run(first, run_name="part 7", labels={"serial": "8"})


def test_labels_find_runs(server, client):
    odd = "x' OR '1'='1 %"
    names = [
        client.run(skill, labels={"lot": "finding", "serial": serial}).run_name
        for skill, serial in ((Job(**WAIT), "a=1"), (Primitive(**BRIEF), odd))
    ]
    assert [run.name for run in client.runs({"lot": "finding"})] == names[::-1]
    assert [run.name for run in client.runs({"lot": "finding", "serial": odd})] == names[1:]
    assert not list(client.runs({"lot": "other", "serial": odd}))
    listed = server.cskill("list", "runs", "--label", "serial=a=1", "--json")
    assert [run["labels"] for run in json.loads(listed.stdout)["runs"]] == [
        {"lot": "finding", "serial": "a=1"}
    ]
    assert server.cskill("run", "any", "--label", "serial").returncode == 2
    for bad in ({"": "1"}, {"a=b": "1"}, {"serial": ""}, {"serial": "1\n"}):
        with refused_as("INVALID_INPUT"):
            client.run(Job(**WAIT), labels=bad)
    client.stub.DeleteRun(pb.DeleteRunRequest(run_name=names[1]))
    assert [run.name for run in client.runs({"lot": "finding"})] == names[:1]
