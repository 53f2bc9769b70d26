"""The Modbus bridge over real sockets. `tests/line` has the tray, and the kills in contact."""

import socket
import struct
from contextlib import closing

import pytest

from benchmarks.bridges import plc as at
from benchmarks.bridges.plc import CLEAR_HOLD, RELEASE_ARM, RUN, TAKE_ARM, TARE, Plc
from benchmarks.bridges.programs import modbus_bridge
from compliant_skills import Client
from compliant_skills.v1 import refusal_pb2 as why
from compliant_skills.v1 import run_pb2
from compliant_skills.v1 import skill_service_pb2 as pb
from tests.service.harness import cskill, eventually

GOOD, DOUBTFUL, FAILED, STOPPED, REFUSED, UNKNOWN = range(1, 7)
BRIEF, LONG, GO, UNMET, ABSENT = range(1, 6)
WAIT = {"wait": {"duration_s": 0.01}}
JOBS = {
    "plc brief": {"steps": [WAIT]},
    "plc long": {"steps": [WAIT, {"name": "stay", "wait": {"duration_s": 300}}]},
    "plc go": {"poses": ["there"], "steps": [{"move": {"relative_to": "there"}}]},
    "plc unmet": {"steps": [WAIT, {"await_signal": {"index": 9}, "timeout_s": 0.05}]},
}
FLAGS = [f"--job={number}={name}" for number, name in enumerate([*JOBS, "plc absent"], 1)]


@pytest.fixture(scope="module")
def port(shared_server):
    for name, job in JOBS.items():
        shared_server.skills.SaveJob(pb.SaveJobRequest(name=name, job=job))
    with modbus_bridge(shared_server.address, *FLAGS, "--plc-timeout=30") as (_, port):
        yield port


@pytest.fixture
def client(paced):
    with Client(paced.address) as connected:
        yield connected


@pytest.fixture
def plc(port, client):
    with closing(Plc(port)) as connected:
        connected.write(at.START, *[0] * 99)
        yield connected
        connected.write(at.START, *[0] * 99)
    client.clear_hold()


def newest(client):
    return next(client.runs(), None)


def words(code, *values):
    packed = struct.pack(f">{len(values)}{code}", *values)
    return struct.unpack(f">{len(packed) // 2}H", packed)


def test_a_job_runs_by_number_with_its_pose_and_serial_number(plc, client):
    pose = client.state().tool.pose
    p, q = pose.position_m, pose.orientation
    plc.write(at.POSES, *words("f", p.x, p.y, p.z + 0.01, q.x, q.y, q.z, q.w))
    plc.write(at.SERIAL, *words("I", 70000), 0x4142, 0x2D00)
    status = plc.order(RUN, GO)
    assert (status.result, status.outcome, status.busy) == (GOOD, run_pb2.OUTCOME_GOAL_REACHED, 0)
    (run,) = client.runs({"serial": "AB-70000"})
    check, duration_s = plc.floats(120, 2)
    assert (check, duration_s) == pytest.approx((1234.5678, run.result.duration_s))
    assert status.measured == 0b111  # a move has no depth
    assert plc.floats(144, 3) == pytest.approx((p.x, p.y, p.z + 0.01), abs=0.001)


def test_a_failure_gives_its_cause_and_its_step(plc):
    status = plc.order(RUN, UNMET)
    assert (status.result, status.cause, status.step) == (FAILED, run_pb2.CAUSE_TIMED_OUT, 2)


def test_one_start_is_one_run_however_often_it_is_written(plc, client):
    first = plc.order(RUN, BRIEF)
    run = newest(client)
    for _ in range(5):
        plc.write(at.START, 1)
    assert plc.scan()._replace(heartbeat=0) == first._replace(heartbeat=0)
    assert newest(client) == run

    plc.start(RUN, LONG)
    eventually(lambda: plc.scan().step == 2)
    for level in (0, 1, 0, 1):  # edges during a run are not queued
        plc.write(at.START, level)
    plc.write(at.STOP, 1)
    status = plc.until("done")
    assert (status.result, status.step, status.answers) == (STOPPED, 2, first.answers + 1)
    plc.write(at.STOP, 0)
    plc.write(at.START, 1)
    assert (plc.scan().busy, plc.scan().answers) == (0, status.answers)
    plc.write(at.START, 0)
    assert (plc.scan().done, plc.until("ready").result) == (0, STOPPED)


def test_a_new_bridge_starts_nothing_for_a_plc_that_is_still_sending_start(port, paced, client):
    before = newest(client)
    flags = [*FLAGS, "--word-order=low-first", "--plc-timeout=0.2"]
    with modbus_bridge(paced.address, *flags) as (_, port), closing(Plc(port)) as plc:
        plc.write(at.START, 1, RUN, BRIEF)
        assert plc.read(104, 3) == [1, REFUSED, 1001]
        plc.write(at.START, 0)
        plc.write(at.START, 1)  # and the heartbeat has never changed
        assert plc.read(104, 3) == [1, REFUSED, 1002]
        assert tuple(plc.read(120, 2)) == words("f", 1234.5678)[::-1]
    assert newest(client) == before


def test_the_plc_holds_and_hands_over(plc, client):
    plc.start(RUN, LONG)
    plc.until("step")
    plc.write(at.HOLD, 1)
    assert plc.until("done").result == STOPPED
    assert plc.until("held").state == 11
    assert plc.order(CLEAR_HOLD).refusal == why.REFUSAL_HELD  # its own register is still set
    plc.write(at.HOLD, 0)
    assert plc.order(RUN, BRIEF).refusal == why.REFUSAL_HELD
    assert plc.order(CLEAR_HOLD).held == 0
    assert plc.order(RELEASE_ARM).released == 1
    assert plc.order(RUN, BRIEF).refusal == why.REFUSAL_ARM_RELEASED
    assert [plc.order(command).result for command in (TAKE_ARM, TARE)] == [GOOD, GOOD]
    assert plc.order(RUN, UNMET, 2).step == 2
    assert newest(client).from_step == "step 2"


@pytest.mark.parametrize(
    ("order", "refusal"),
    [
        ((0,), why.REFUSAL_INVALID_INPUT),
        ((99,), why.REFUSAL_INVALID_INPUT),
        ((RUN, 77), 1003),
        ((RUN, ABSENT), why.REFUSAL_NOT_FOUND),
        ((RUN, BRIEF, 2), why.REFUSAL_INVALID_INPUT),
        ((RUN, BRIEF, 0, 101), why.REFUSAL_INVALID_INPUT),
        ((RUN, GO), why.REFUSAL_INVALID_INPUT),  # its pose is all zeros
    ],
)
def test_a_bad_order_is_refused_and_nothing_moves(plc, client, order, refusal):
    before = newest(client)
    status = plc.order(*order)
    assert (status.result, status.refusal, status.outcome) == (REFUSED, refusal, 0)
    assert newest(client) == before


def test_a_pose_that_is_no_number_is_refused(plc):
    plc.write(at.POSES, *words("f", float("nan"), 0, 0, 0, 0, 0, 1))
    assert plc.order(RUN, GO).refusal == why.REFUSAL_INVALID_INPUT


def test_malformed_requests_get_an_exception_and_start_nothing(plc, port):
    plc.write(at.START, 0, RUN, BRIEF)
    before = plc.scan()
    requests = {
        (1, "05 0001 ff00"): 1,  # a coil
        (1, "06 0001 0002"): 3,  # start is 0 or 1
        (1, "06 0068 0001"): 2,  # done is read-only
        (1, "03 009f 0005"): 2,  # past the end
        (1, "10 0001 0002 02 0001"): 3,  # too few bytes
        (1, "63 0001"): 1,
        (2, "06 0001 0001"): 11,  # another unit
    }
    for (unit, text), code in requests.items():
        pdu = bytes.fromhex(text)
        with socket.create_connection(("127.0.0.1", port), 10.0) as raw:
            raw.sendall(struct.pack(">HHHB", 7, 0, len(pdu) + 1, unit) + pdu)
            answer = raw.recv(64)
        assert (answer[7] & 0x80, answer[8]) == (0x80, code), text
    with socket.create_connection(("127.0.0.1", port), 10.0) as raw:
        raw.sendall(b"GET / HTTP/1.1\r\n\r\n")
    after = plc.scan()
    assert (after.busy, after.done, after.answers) == (0, 0, before.answers)


@pytest.mark.parametrize("flag", ["--job=fit", "--plc-timeout=0", "--listen=127.0.0.1:{port}"])
def test_bad_flags_end_the_command(port, shared_server, flag):
    ended = cskill("bridge", "modbus", flag.format(port=port), "--server", shared_server.address)
    assert (ended.returncode, "Traceback" in ended.stderr) == (2, False)
