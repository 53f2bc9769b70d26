"""Reflection, load, and requests that are too large or malformed."""

import threading

import grpc
import pytest
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)
from hypothesis import given
from hypothesis import strategies as st

from compliant_skills.v1 import run_pb2
from compliant_skills.v1 import skill_service_pb2 as pb
from service.rpc import wire_guard
from service.rpc.gateway import LANE_SIZES, Lane, service_of
from skills.errors import SkillError, TooLargeError
from tests.service.harness import BRIEF, ENDLESS, eventually, refused, result_of, under_way
from tests.service.recordings import inline, straight_move

SERVICE = service_of(pb)


def raw(server, method, data):
    return list(server.channel.unary_stream(f"/{SERVICE.full_name}/{method}")(data))


def field(number, body):
    length, size = bytearray(), len(body)
    while size >= 0x80:
        length.append(size & 0x7F | 0x80)
        size >>= 7
    return bytes([number << 3 | 2, *length, size]) + body


def test_reflection_describes_the_api(server):
    database = ProtoReflectionDescriptorDatabase(server.channel)
    assert {SERVICE.full_name, "grpc.health.v1.Health"} <= set(database.get_services())
    assert database.FindFileContainingSymbol(SERVICE.full_name).name == pb.DESCRIPTOR.name


NEEDS_NOTHING = ("List", "Stop", "GetRobotState", "ClearFault", "Tare", "Backup", "ExportSkills")
NEEDS_NOTHING += ("Hold", "ClearHold", "ReleaseArm", "TakeArm", "ExportRuns")
NEEDS_A_RUN = ("Pause", "Resume", "FinishRecording", "WatchRun", "RecordDemonstration", "FloatArm")


@pytest.mark.parametrize(
    "method",
    [m.name for m in SERVICE.methods if not m.name.startswith(NEEDS_NOTHING + NEEDS_A_RUN)],
)
def test_an_empty_request_is_an_invalid_argument(server, method):
    with refused("INVALID_ARGUMENT"):
        raw(server, method, b"")


def test_oversized_nested_and_malformed_requests_are_refused(server):
    nested = b""
    for _ in range(5000):
        nested = field(7, nested)
    for method, data, code, words in (
        ("ExecutePrimitive", field(5, nested), "RESOURCE_EXHAUSTED", "nests"),
        ("LearnPrimitive", field(1, b"") * 15_000_000, "RESOURCE_EXHAUSTED", "fields"),
        ("SavePrimitive", field(1, b"x" * (2 << 20)), "RESOURCE_EXHAUSTED", "1 MiB"),
        ("GetRun", b"\xff" * 40, "INVALID_ARGUMENT", "not a valid"),
        ("GetRun", field(1, b"\xff\xfe"), "INVALID_ARGUMENT", "not a valid"),
        ("GetRun", field(1, "é".encode() * 200_000), "NOT_FOUND", "no run"),
    ):
        with refused(code, words):
            raw(server, method, data)
    assert result_of(server.execute(primitive=BRIEF)).outcome == run_pb2.OUTCOME_GOAL_REACHED


def test_excess_load_is_refused_while_stop_is_answered(paced):
    stream = under_way(paced.execute(primitive=ENDLESS))
    release = threading.Event()
    silent = paced.channel.stream_unary(f"/{SERVICE.full_name}/LearnPrimitive")
    stalled = [silent.future(iter(release.wait, True)) for _ in range(LANE_SIZES[Lane.HEAVY])]

    def learning_is_refused():
        try:
            paced.skills.LearnPrimitive(pb.LearnPrimitiveRequest())
        except grpc.RpcError as error:
            return error.code() is grpc.StatusCode.RESOURCE_EXHAUSTED

    try:
        eventually(lambda: any(call.done() for call in stalled) or learning_is_refused())
        paced.skills.Stop(pb.StopRequest())
        assert result_of(stream).outcome == run_pb2.OUTCOME_CANCELLED
    finally:
        release.set()
    eventually(lambda: not learning_is_refused())


VALID = pb.LearnPrimitiveRequest(demonstrations=[inline(straight_move(3))], settings={"frame": 2})


@given(st.integers(0, VALID.ByteSize()), st.binary(max_size=12), st.integers(0, 12))
def test_any_bytes_parse_as_protobuf_would_or_give_our_error(at, insert, cut):
    data = VALID.SerializeToString()
    data = data[:at] + insert + data[at + cut :]
    try:
        parsed = wire_guard.parse(data, pb.LearnPrimitiveRequest)
    except SkillError:
        assert insert or cut
    else:
        expected = pb.LearnPrimitiveRequest.FromString(data)
        assert parsed.SerializeToString() == expected.SerializeToString()


def test_the_field_limit_is_exact():
    wire_guard.parse(field(1, b"") * wire_guard.MAX_FIELDS, pb.LearnPrimitiveRequest)
    with pytest.raises(TooLargeError):
        wire_guard.parse(field(1, b"") * (wire_guard.MAX_FIELDS + 1), pb.LearnPrimitiveRequest)
