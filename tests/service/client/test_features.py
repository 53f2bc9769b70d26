"""Old and new together: neither side lets a field be dropped in silence."""

import subprocess
import sys
from contextlib import suppress

import pytest

from compliant_skills import Client, UnavailableError, UnsupportedError, __version__
from compliant_skills.features import first_features, unknown_part
from compliant_skills.v1 import learning_pb2, run_pb2
from compliant_skills.v1 import skill_service_pb2 as pb
from compliant_skills.v1.library_pb2 import StoredPrimitive
from compliant_skills.v1.primitive_pb2 import Primitive
from sequencer.job import PrimitiveRef
from service.messages import changes_to_message, from_message
from service.rpc.gateway import service_of
from service.store.store import Store
from skills.errors import InvalidInputError
from skills.learning.settings import LearningSettings
from tests.released import ROOT, released_environment
from tests.service.harness import BRIEF, ENDLESS, Server, refused, result_of, under_way
from tests.service.link import Link

FIELD_999 = b"\xb8\x3e\x01"


def from_the_future(message):
    message.MergeFromString(FIELD_999)
    return message


@pytest.fixture(scope="module")
def old_server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("old") / "data", env=released_environment()) as running:
        yield running


def test_the_service_lists_its_version_and_features(server):
    with Client(server.address) as client:
        listed = client.features()
    assert listed.version == __version__
    assert {"SkillService.Heartbeat", "SimulationService.Teach"} <= set(listed.features)
    assert {"Limits.max_force_n", "Frame.FRAME_BASE"} <= set(listed.features)
    assert "CommissioningService.CheckCell" not in listed.features


def test_the_first_features_are_those_of_the_first_release():
    code = (
        "import importlib, runpy\n"
        f"features_of = runpy.run_path({str(ROOT / 'protos/compliant_skills/features.py')!r})"
        "['features_of']\n"
        "for name in ('skill', 'simulation', 'commissioning', 'emulator'):\n"
        "    module = importlib.import_module(f'compliant_skills.v1.{name}_service_pb2')\n"
        "    print(*features_of([module.DESCRIPTOR]))"
    )
    listed = subprocess.check_output([sys.executable, "-Pc", code], env=released_environment())
    assert set(listed.decode().split()) == first_features()


def test_an_unknown_field_is_refused_with_its_path_however_deep(server):
    request = pb.ExecuteSequenceRequest(job={"steps": [{"primitive": BRIEF}] * 2})
    from_the_future(request.job.steps[1].primitive.goal)
    with refused("INVALID_ARGUMENT", "job.steps[1].primitive.goal.(field 999): is unknown"):
        list(server.skills.ExecuteSequence(request))
    with refused("INVALID_ARGUMENT", "(field 999)"):
        server.skills.ValidateJob(pb.ValidateJobRequest(job=request.job))
    with refused("INVALID_ARGUMENT", "primitive.frame = 77"):
        server.skills.SavePrimitive(pb.SavePrimitiveRequest(name="p", primitive={"frame": 77}))


ONLY_READS_OR_STOPS = ("Hold", "Get", "List", "Watch", "Download", "Stop", "Pause", "Heartbeat")
ONLY_READS_OR_STOPS += ("ExportRuns",)


def test_every_call_that_can_move_or_store_refuses_unknown_fields(server):
    for method in service_of(pb).methods:
        if not method.name.startswith(ONLY_READS_OR_STOPS):
            call = server.channel.unary_stream(f"/{service_of(pb).full_name}/{method.name}")
            with refused("INVALID_ARGUMENT", "(field 999)"):
                list(call(FIELD_999))


def test_nothing_unknown_gets_in_the_way_of_a_stop(paced):
    stream = under_way(paced.execute(primitive=ENDLESS))
    paced.skills.GetRobotState(from_the_future(pb.GetRobotStateRequest()))
    paced.skills.Pause(from_the_future(pb.PauseRequest()))
    paced.skills.Stop(from_the_future(pb.StopRequest()))
    assert result_of(stream).outcome == run_pb2.OUTCOME_CANCELLED


def test_what_a_newer_release_stored_does_not_run_without_its_new_fields(tmp_path):

    store = Store(tmp_path)
    store.primitives.add("newer", StoredPrimitive(primitive=from_the_future(Primitive(**BRIEF))))
    with pytest.raises(InvalidInputError, match="field 999"):
        store.lookup(PrimitiveRef(name="newer"))
    store.database.close()


def test_a_new_enum_value_counts_like_a_new_field():
    assert unknown_part(Primitive(**BRIEF), first_features()) is None
    older = first_features() - {"Frame.FRAME_BASE"}
    assert unknown_part(Primitive(**BRIEF), older) == "frame = FRAME_BASE"


def test_the_first_release_is_sent_only_what_it_understands(old_server):
    with Client(old_server.address) as client:
        assert client.features().version == "0.1.0"
        with pytest.raises(UnsupportedError, match=r"^heartbeat_timeout_s: .* version 0\.1\.0"):
            client.run(Primitive(**BRIEF), heartbeat_timeout_s=1.0)
        with pytest.raises(UnsupportedError, match=r"^primitive\.\(field 999\)"):
            client.run(from_the_future(Primitive(**BRIEF)))
        with pytest.raises(UnsupportedError, match=r"^SkillService\.Heartbeat"):
            client.stub.Heartbeat(pb.HeartbeatRequest(run_name="any"))
        with pytest.raises(UnsupportedError):
            client.stub.UploadDemonstration(
                iter([from_the_future(pb.UploadDemonstrationRequest())])
            )
        assert not client.stub.ListRuns(pb.ListRunsRequest()).runs
        assert client.run(Primitive(**BRIEF)).outcome == run_pb2.OUTCOME_GOAL_REACHED


def test_a_service_that_is_rolled_back_under_a_client_is_noticed(server, old_server):
    request = pb.ExecutePrimitiveRequest(primitive=BRIEF, heartbeat_timeout_s=60)
    with Link(server.address) as link, Client(link.address) as client:
        assert result_of(client.stub.ExecutePrimitive(request)).outcome
        link.target = old_server.address
        link.cut()
        with suppress(UnavailableError):  # the first call may still meet the broken connection
            client.state()
        assert client.features().version == "0.1.0"
        with pytest.raises(UnsupportedError):
            list(client.stub.ExecutePrimitive(request))


def test_default_settings_are_left_out_for_an_older_service():
    settings = LearningSettings(no_rocking=True)
    message = changes_to_message(settings, learning_pb2.LearningSettings)
    assert unknown_part(message, first_features()) is None
    assert from_message(message, LearningSettings) == settings


def test_the_command_line_checks_too(old_server):
    assert old_server.cskill("sim", "reset", "--offset-mm", "1,0,0").returncode == 0
    done = old_server.cskill("record", "--seconds", "1", "--heartbeat-timeout", "1")
    assert (done.returncode, "upgrade the service" in done.stderr) == (2, True)
