"""Finding runs by what they were of, how they ended and when, and taking them away as a table."""

import csv
import io
from datetime import UTC, datetime, timedelta

import pytest

from compliant_skills.v1 import run_pb2
from compliant_skills.v1 import skill_service_pb2 as pb
from compliant_skills.v1.job_pb2 import Job
from compliant_skills.v1.primitive_pb2 import Primitive
from tests.service.harness import BRIEF, ENDLESS, refused, refused_as

WAIT = {"wait": {"duration_s": 0.01}}
UNMET = {"name": "unmet", "await_signal": {"index": 3}, "timeout_s": 0.02}


def table(data):
    return list(csv.DictReader(io.StringIO(data.decode("utf-8-sig"), newline="")))


def test_runs_are_found_by_skill_outcome_and_time(client):
    names = []
    for steps in ([WAIT], [WAIT, UNMET], [WAIT]):
        client.stub.SaveJob(pb.SaveJobRequest(name="sought", job={"steps": steps}))
        names.append(client.run("sought", check=False, labels={"n": str(len(steps))}).run_name)
    client.run(Job(steps=[WAIT]))
    second = next(client.runs(skill="sought", version=2))
    started = second.start_time.ToDatetime(UTC)

    def found(**wanted):
        return [names.index(run.name) for run in client.runs(skill="sought", **wanted)]

    assert found() == found(until=datetime(9000, 1, 1), since=datetime(1900, 1, 1)) == [2, 1, 0]
    assert found(outcomes=[run_pb2.OUTCOME_TIMED_OUT, "OUTCOME_JAMMED"]) == [1]
    assert found(since=started) == [2, 1]
    assert found(until=started) == found(until=started, labels={"n": "1"}) == [0]
    assert found(since=started + timedelta(days=1)) == []
    assert found(fingerprint=second.fingerprint) == [1]
    assert (second.kind, second.skill_name) == (run_pb2.RUN_KIND_JOB, "sought")


def test_a_run_under_way_is_neither_interrupted_nor_in_the_table(paced, client):
    labels = {"state": "under way"}
    with client.start(Primitive(**ENDLESS), labels=labels):
        assert len(list(client.runs(labels))) == 1
        assert not list(client.runs(labels, outcomes=[run_pb2.OUTCOME_INTERRUPTED]))
        assert not table(client.run_table(labels))
    assert [row["grade"] for row in table(client.run_table(labels))] == ["STOPPED"]


@pytest.mark.parametrize(
    ("wanted", "field"),
    [
        ({"version": 2}, "skill_version"),
        ({"fingerprint": "3FA9"}, "fingerprint"),
        ({"outcomes": [0]}, "outcomes"),
        ({"since": datetime(2026, 2, 1), "until": datetime(2026, 1, 1)}, "until"),
    ],
)
def test_a_filter_that_can_find_nothing_is_refused(client, wanted, field):
    with refused_as("INVALID_INPUT") as caught:
        client.run_table(**wanted)
    assert caught.value.field == f"filter.{field}"


def test_a_timestamp_out_of_range_is_refused(client):
    with refused("INVALID_ARGUMENT"):
        client.stub.ListRuns(pb.ListRunsRequest(filter={"since": {"seconds": 2**62}}))


def test_the_table_has_the_deciding_attempt_and_keeps_text_as_text(server, client, tmp_path):
    lot = {"lot": "tabled"}
    formula = '=HYPERLINK("x"),ä;+1'
    failed = client.run(Job(steps=[WAIT, UNMET]), labels=lot | {"serial": formula}, check=False)
    good = client.run(Primitive(**BRIEF), labels=lot, run_name="@tabled")
    file = tmp_path / "runs.csv"
    done = server.cskill("list", "runs", "--label=lot=tabled", "--since=2020-01-01", "--csv", file)
    assert done.returncode == 0, done.stderr
    newer, older = table(file.read_bytes())
    assert (newer["run"], newer["grade"], newer["label.serial"]) == ("'@tabled", "GOOD", "")
    assert float(newer["peak_force_n"]) == pytest.approx(good.attempts[0].peak_force_n)
    assert older["label.serial"] == "'=HYPERLINK(\"x\"),ä;'+1"
    assert (older["run"], older["cause"], older["step"]) == (failed.run_name, "TIMED_OUT", "unmet")
    every = table(client.run_table(lot, every_attempt=True, outcomes=[failed.outcome]))
    assert [row["step_outcome"] for row in every] == ["GOAL_REACHED", "TIMED_OUT"]
    assert server.cskill("list", "runs", "--since", "yesterday").returncode == 2
