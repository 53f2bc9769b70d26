"""The command line, as a user types it."""

import json
import signal
import subprocess
import sys

import numpy as np
import pytest

from compliant_skills.v1 import run_pb2
from robot_io.recordings import read_recording, write_csv
from service.store.database import FILE_NAME
from service.store.store import Store
from skills.demonstration import Demonstration
from tests.service.harness import cskill, eventually
from tests.service.recordings import straight_move

RISE = """steps:
  - name: rise
    move: {by_m: {z: %s}, frame: base, speed_m_per_s: %s}
"""


@pytest.fixture
def recording(tmp_path):
    write_csv(Demonstration(straight_move(direction=(0, 0, -1))), tmp_path / "up.csv")
    return tmp_path / "up.csv"


def output_of(done):
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "service.cli", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"jax", "grpc", "mujoco", "matplotlib", "numpy"}


def test_the_demo_inserts_the_peg_and_saves_a_plot(tmp_path):
    printed = output_of(cskill("demo", cwd=tmp_path))
    for words in ("push along +z", "goal reached", "the peg is seated"):
        assert words in printed
    assert (tmp_path / "cskill-demo-peg.png").read_bytes().startswith(b"\x89PNG")


def test_learn_prints_the_fixed_json_and_needs_no_server(recording):
    primitive = json.loads(output_of(cskill("learn", recording, "--json")))["primitive"]
    assert primitive["translation"]["direction"] == pytest.approx(
        {"x": 0, "y": 0, "z": -1}, abs=0.05
    )
    assert primitive["translation"]["compliant_axes"] == []
    assert "direction" not in primitive["rotation"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["learn", "absent.csv"], "absent.csv"),
        (["learn", "up.csv", "--center", "1,2"], "--center"),
        (["learn", "--report", "up.csv", "up.csv"], "--report"),
        (["learn", "up.csv", "--frame", "world"], "--frame"),
        (["inspect", "up.csv", "--save-csv", "."], "is a folder"),
        (["inspect", "up.csv", "--save-csv", "x" * 250], "cannot be written"),
        (["demo", "moon"], "choose one of"),
        (["serve", "--config", "up.csv"], "up.csv"),
        (["import-skills", "up.csv"], "up.csv"),
    ],
)
def test_bad_input_exits_with_2_and_a_message(recording, arguments, words):
    done = cskill(*arguments, cwd=recording.parent)
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr
    assert "Traceback" not in done.stderr


def test_from_a_file_to_a_run_and_back(server, recording, tmp_path):
    def do(*arguments):
        return output_of(server.cskill(*arguments, cwd=tmp_path))

    assert "push along -z" in do("learn", recording, "--save", "lift", "--job", "lift.yaml")
    assert "lift" in do("list", "primitives")
    assert "push along -z" in do("show", "primitive", "lift")
    assert "No problems" in do("run", "lift.yaml", "--check")
    result = json.loads(do("run", "lift", "--run-name", "<b>lifted", "--json"))
    assert result["outcome"] == "OUTCOME_GOAL_REACHED"
    assert "No problems" in do("run", "lift", "--check")
    assert "primitive lift version 1" in do("show", "run", "<b>lifted", "--csv", "run.csv")
    table = np.genfromtxt(tmp_path / "run.csv", delimiter=",", names=True)
    assert table["z"][-1] - table["z"][0] > 0.04
    assert len(read_recording(tmp_path / "run.csv").demonstration) == len(table)
    do("report", "run", "<b>lifted")
    assert "&lt;b&gt;lifted" in (tmp_path / "report.html").read_text()
    do("export-skills", "skills.json", "--primitive", "lift")
    assert "lift is version 1 here" in do("import-skills", "skills.json")

    (tmp_path / "restored").mkdir()
    do("backup", f"restored/{FILE_NAME}")
    restored = Store(tmp_path / "restored")
    (id,) = restored.primitives.get("lift").demonstration_ids
    assert len(restored.demonstrations.get(id)) == 300
    assert len(restored.runs.trace("<b>lifted").rows) == len(table)
    restored.database.close()


def test_the_servers_refusal_gets_the_files_line(server, tmp_path):
    (tmp_path / "fast.yaml").write_text(RISE % (0.01, 1.9))
    done = server.cskill("run", tmp_path / "fast.yaml")
    assert done.returncode == 2
    assert "fast.yaml, line 3" in done.stderr


def test_ctrl_c_cancels_the_run(paced, tmp_path):
    (tmp_path / "slow.yaml").write_text(RISE % (0.2, 0.001))
    command = [sys.executable, "-m", "service.cli", "run", tmp_path / "slow.yaml"]
    with subprocess.Popen(
        [*command, "--run-name", "ctrl-c", "--server", paced.address],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as client:
        assert "rise" in client.stderr.readline()
        client.send_signal(signal.SIGINT)
        assert "Traceback" not in client.stderr.read()
    assert client.returncode == 130
    eventually(lambda: paced.run("ctrl-c").result.outcome == run_pb2.OUTCOME_CANCELLED)
