"""One source, two forms: which is taken, and that they command the same."""

import os
import shutil
import subprocess
import sys

import pytest

from compliant_skills import Client
from compliant_skills.v1 import primitive_pb2
from compliant_skills.v1 import skill_service_pb2 as pb
from robot_io.control import compiled
from service.messages import to_message
from tests.sequencer.practice.pin import PIN
from tests.service.harness import Server


@pytest.fixture(autouse=True)
def needs_the_compiled_form():
    if (why := compiled.obstacle()) and "CI" not in os.environ:
        pytest.skip(why)


def trace_of(folder, environment, skill):
    with Server(folder, env=os.environ | environment) as server, Client(server.address) as client:
        client.sim.reset("pin-plain", fixture_offset_m={"x": 0.002, "y": -0.002}, seed=3)
        result = client.run(skill, run_name="one")
        assert client.sim.truth().success
        pieces = list(client.stub.DownloadTrace(pb.DownloadTraceRequest(run_name="one")))
        return server.wait_for("control process started")["compiled"], result.attempts, pieces


def test_both_forms_search_and_insert_alike_to_the_last_bit(tmp_path):
    skill = to_message(PIN, primitive_pb2.Primitive)
    is_compiled, *first = trace_of(tmp_path / "compiled", {}, skill)
    is_still_compiled, *second = trace_of(tmp_path / "plain", {"CSKILL_PLAIN": "1"}, skill)
    assert (is_compiled, is_still_compiled) == (True, False)
    assert first == second


def test_a_changed_source_is_never_hidden_by_the_compiled_form(tmp_path):
    def ask():
        code = (
            "from robot_io.control.compiled import activate; why = activate()\n"
            "import skills.geometry; print(skills.geometry.__file__[-3:], why)"
        )
        return subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)

    for package in ("robot_io", "skills"):
        shutil.copytree(compiled.ROOT / package, tmp_path / package)
    assert ask() == ".so \n"
    with (tmp_path / "skills/geometry.py").open("a") as source:
        source.write("# changed\n")
    assert ask().startswith(".py its source has changed")
    shutil.rmtree(tmp_path / "robot_io/control/_compiled")
    assert ask().startswith(".py it has not been compiled")
