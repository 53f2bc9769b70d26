"""The Python client, against a real service."""

import codecs
import os
import signal
import threading
import time

import grpc
import pytest

from compliant_skills import (
    Client,
    ClientError,
    Credentials,
    RefusedError,
    RunFailedError,
    UnavailableError,
)
from compliant_skills.v1 import run_pb2
from compliant_skills.v1 import skill_service_pb2 as pb
from compliant_skills.v1.primitive_pb2 import Primitive
from robot_io.recordings import write_csv
from skills.demonstration import Demonstration
from tests.service import harness
from tests.service.link import Link
from tests.service.recordings import straight_move

ENDLESS, BRIEF = Primitive(**harness.ENDLESS), Primitive(**harness.BRIEF)


@pytest.fixture
def client(paced):
    with Client(paced.address, Credentials()) as connected:
        yield connected


def stored(client, kind):
    listed = getattr(client.stub, f"List{kind.title()}")
    return list(getattr(listed(getattr(pb, f"List{kind.title()}Request")(page_size=1000)), kind))


def test_it_teaches_learns_and_runs(server):
    with Client(server.address) as client:
        shown = [client.sim.teach("peg", tilt_rad=(tilt, 0, 0)) for tilt in (0.3, -0.3)]
        client.learn(shown, "by the client", {"symmetry_axis_in_tool": {"z": 1}})
        client.sim.reset("peg", tilt_rad=(0, 0.2, 0))
        seen = []
        result = client.run("by the client", on_progress=seen.append)
        assert client.sim.truth().success
        assert {progress.run_name for progress in seen} == {result.run_name}
        assert client.run("by the client", run_name=result.run_name).replayed


def test_a_failed_run_raises_unless_told_not_to(client):
    unmet = Primitive(**harness.BRIEF | {"goal": {"force": {"min_n": 5}}})
    with pytest.raises(RunFailedError, match="OUTCOME_TIMED_OUT") as caught:
        client.run(unmet, timeout_s=0.05)
    again = client.run(unmet, timeout_s=0.05, run_name=caught.value.result.run_name, check=False)
    assert again.outcome == run_pb2.OUTCOME_TIMED_OUT


def test_a_refusal_has_its_code_and_its_field(client):
    with pytest.raises(RefusedError, match=r"^limits\.max_force_n") as caught:
        client.start(BRIEF, limits={"max_force_n": 900})
    assert caught.value.code is grpc.StatusCode.INVALID_ARGUMENT
    with pytest.raises(RefusedError, match="no primitive or job"):
        client.run("never stored")
    with pytest.raises(ClientError, match="required"):
        client.run("")


def test_closing_cancels_and_leaves_the_arm_ready(paced):
    with Client(paced.address) as client:
        run = client.start(ENDLESS)
    assert run.result.outcome == run_pb2.OUTCOME_CANCELLED
    assert not paced.state().run_name


def test_ctrl_c_cancels_even_if_the_program_goes_on(client):
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    run = client.start(ENDLESS)
    threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            run.wait()
    finally:
        signal.signal(signal.SIGINT, previous)
    assert run.result.outcome == run_pb2.OUTCOME_CANCELLED


def test_another_thread_can_cancel(client):
    run = client.start(ENDLESS)
    threading.Timer(0.1, run.cancel).start()
    assert run.wait(check=False).outcome == run_pb2.OUTCOME_CANCELLED


def test_after_a_broken_call_it_finds_its_run_and_starts_no_other(client, paced):
    before = len(stored(client, "runs"))
    with Link(paced.address) as link, Client(link.address) as distant:
        run = distant.start(ENDLESS)
        link.cut()
        result = run.wait(check=False)
    assert (result.run_name, result.outcome) == (run.name, run_pb2.OUTCOME_CANCELLED)
    assert not result.replayed
    assert len(stored(client, "runs")) == before + 1


def test_a_run_that_outlives_the_break_is_followed_and_can_still_be_cancelled(client, paced):
    """As behind a proxy, which keeps its own call to the service open."""
    with Link(paced.address) as link, Client(link.address) as distant:
        run = distant.start(ENDLESS)
        link.cut_near_ends()
        assert any(progress.elapsed_s > 0.6 for progress in run)
        assert "caller cancelled" in run.cancel().reason


def test_a_request_that_was_lost_on_its_way_is_not_sent_again(client, paced):
    with Link(paced.address) as link, Client(link.address) as distant:
        link.cut_at = b"never arrives"
        with pytest.raises(UnavailableError, match="not sent again"):
            distant.run(ENDLESS, run_name="never arrives")
    with pytest.raises(RefusedError, match="no run"):
        client.watch("never arrives")


def test_if_the_service_stays_away_the_error_names_the_run(client, paced):
    with Link(paced.address) as link, Client(link.address, reconnect_s=0.3) as distant:
        run = distant.start(ENDLESS)
        link.up = False
        link.cut()
        with pytest.raises(UnavailableError, match="may have moved") as caught:
            run.wait()
        with pytest.raises(UnavailableError) as unsent:
            distant.run(BRIEF)
    assert not unsent.value.run_name
    assert client.watch(caught.value.run_name).outcome == run_pb2.OUTCOME_CANCELLED


def test_heartbeats_go_on_while_the_program_is_busy(client):
    run = client.start(ENDLESS, goal={"elapsed_s": 1.5}, heartbeat_timeout_s=1.0)
    time.sleep(1.5)
    assert run.wait().outcome == run_pb2.OUTCOME_GOAL_REACHED


def test_a_recording_ends_by_its_time_or_when_told(client):
    assert client.record(0.3, "timed").duration_s == pytest.approx(0.3, abs=0.05)
    with client.start_recording("told") as recording:
        assert any(progress.elapsed_s > 0.3 for progress in recording)
        assert recording.finish().name == "told"


def test_samples_and_files_are_stored_whole_or_not_at_all(client, tmp_path):
    samples = straight_move(4500)
    write_csv(Demonstration(samples), tmp_path / "up.csv")
    assert client.upload(samples).samples == 4500
    assert client.import_recording(tmp_path / "up.csv").demonstration.samples == 4500
    before = stored(client, "demonstrations")
    with pytest.raises(ClientError, match="14 values"):
        client.upload([*samples, (1.0, 2.0)])
    with pytest.raises(ClientError, match=r"absent\.csv: cannot be read"):
        client.import_recording(tmp_path / "absent.csv")
    assert stored(client, "demonstrations") == before


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_token_file_may_come_from_any_editor(tmp_path, encoding):
    (tmp_path / "token").write_bytes(codecs.encode("0123456789abcdef\r\n", encoding))
    assert Credentials(token_file=tmp_path / "token")._token() == "0123456789abcdef"


def test_a_token_never_shows():
    credentials = Credentials(token="secret\nx-other: header")
    with pytest.raises(ClientError) as caught:
        credentials.for_channel()
    assert "secret" not in f"{credentials!r} {caught.value}"
