import json
import subprocess
import sys

import numpy as np
import pytest
from typer.testing import CliRunner

from compliant_skills.v1 import inspection_pb2
from robot_io.recordings import Inspection, read_recording
from service.cli.main import app
from service.cli.reading import ReadingOptions, read_files
from service.messages import from_message, to_message
from tests.robot_io.recordings.samples import (
    CLEAN,
    FORCE,
    HEADER,
    POSITION,
    QUATERNION,
    WRENCH_IN_BASE,
    assert_same,
    read,
    table,
)
from tests.shared_files import shared


def cskill(*arguments):
    code = "from service.cli.main import main; main()"
    command = [sys.executable, "-X", "importtime", "-c", code, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def inspect(*arguments):
    return CliRunner().invoke(app, ["inspect", *map(str, arguments)])


def test_json_has_the_promised_figures_and_jax_stays_unloaded(tmp_path):
    (tmp_path / "log.csv").write_text(table() + "1.2,0.4")
    done = cskill("inspect", tmp_path / "log.csv", "--json")
    found = json.loads(done.stdout)
    assert found["samples"] == 60
    assert found["duration_s"] == pytest.approx(1.18)
    steps_m = np.linalg.norm(np.diff(POSITION, axis=0), axis=1)
    assert found["path_length_m"] == pytest.approx(steps_m.sum())
    assert found["median_force_n"] == pytest.approx(np.median(np.linalg.norm(FORCE, axis=1)))
    assert "warning: " in done.stderr
    assert " numpy\n" in done.stderr
    assert " jax\n" not in done.stderr


def test_an_ambiguous_file_exits_with_2_and_a_format_to_start_from(tmp_path):
    (tmp_path / "log.csv").write_text(table(None))
    done = cskill("inspect", tmp_path / "log.csv", "--json")
    assert (done.returncode, done.stdout) == (2, "")
    assert "version = 1" in done.stderr
    assert "Traceback" not in done.stderr


def test_flags_override_the_format_file_and_the_result_can_be_saved(tmp_path):
    (tmp_path / "pose.txt").write_text(table(None, POSITION * 1e3, QUATERNION[:, [3, 0, 1, 2]]))
    (tmp_path / "wrench.csv").write_text(table(HEADER[-17:], -WRENCH_IN_BASE))
    (tmp_path / "rig.toml").write_text("time.column = 't'\npose.position_unit = 'mm'")
    flags = "--columns x,y,z,q0,q1,q2,q3 --rate 50 --orientation-form wxyz --end 0.5"
    done = inspect(
        *(tmp_path / "pose.txt", "--wrench-file", tmp_path / "wrench.csv"),
        *("--format", tmp_path / "rig.toml", "--save-csv", tmp_path / "plain.csv"),
        *("--wrench-frame", "base", "--wrench-sign", "by-tool", *flags.split()),
    )
    assert "base axes (given), by the tool (given)" in done.stdout
    assert_same(read_recording(tmp_path / "plain.csv"), CLEAN[:26])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--rate 0", "--rate: must be at least"),
        ("--position-unit N", "--position-unit: 'N' is not a unit of length"),
        ("--start 2 --end 1", "--end: must be after"),
        ("--wrench-file a --wrench-file b", "--wrench-file: is given 2 times"),
        ("--start 0 --start 1", "--start: is given 2 times for 1 recording;"),
        ("--save-csv log.csv", "--save-csv: would replace the recording"),
    ],
)
def test_a_wrong_flag_is_named(tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "log.csv").write_text(table())
    assert message in str(inspect("log.csv", *flags.split()).exception)


def test_an_inspection_round_trips_through_its_message(tmp_path):
    inspection = read(tmp_path, table(HEADER, np.delete(CLEAN, range(20, 30), axis=0))).inspection
    assert inspection.gaps
    assert from_message(to_message(inspection, inspection_pb2.Inspection), Inspection) == inspection


def inspect_case(arguments, monkeypatch):
    monkeypatch.chdir(shared("cases/recordings"))
    return inspect(*arguments.split())


@pytest.mark.parametrize(
    "arguments",
    [
        "7a-cell.mat",
        "7a-cell.mat --episode 1",
        "7b-no-torque.csv",
        "7c-records.json",
        "7d-row-per-channel.csv",
        "9a-pose.dat --wrench-file 9a-wrench.dat --columns t,x,y,z,qx,qy,qz,qw "
        "--wrench-columns t,fx,fy,fz,tx,ty,tz",
        "9b-case.csv",
        "9b-case.csv --format 9b.toml",
        "9c-times.h5",
    ],
)
def test_one_slide_in_many_layouts(arguments, monkeypatch):
    found = json.loads(inspect_case(f"{arguments} --json", monkeypatch).stdout)
    assert (found["samples"], found["duration_s"]) == (100, pytest.approx(1.98))
    assert [found["net_travel_m"][a] for a in "xyz"] == pytest.approx([0.099, 0, 0], abs=1e-4)
    assert found["median_force_n"] == pytest.approx(10.4, abs=0.05)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            "9a-pose.dat --wrench-file 9a-wrench.dat --columns t,x,y,z,qx,qy,qz,qw",
            "9a-wrench.dat has 7 columns, but no header that names them.\nGive wrench.columns",
        ),
        ("9d-plain.npy", "column1 to column14, and can be\n# picked singly"),
        ("10a-velocity.csv", "found no pose (x_dot to yaw_dot [rad] are velocities"),
        ("10b-base-suffix.csv", "suggests that it is not in tool axes.\nGive wrench.frame"),
    ],
)
def test_a_question_says_what_answers_it(arguments, message, monkeypatch):
    assert message in str(inspect_case(arguments, monkeypatch).exception)


@pytest.mark.parametrize(
    ("flags", "spans"),
    [
        ({"start": [0.19, 0.59], "end": [0.41, 1.01]}, [(10, 21), (30, 51)]),
        ({"start": [0.19, 0.59], "end": [1.01]}, [(10, 51), (30, 51)]),
    ],
)
def test_each_file_can_have_its_own_span(tmp_path, flags, spans):
    (tmp_path / "log.csv").write_text(table())
    (tmp_path / "rig.toml").write_text("time.end_s = 0.1")
    reading = ReadingOptions(tmp_path / "rig.toml", (), flags)
    for recording, span in zip(read_files([tmp_path / "log.csv"] * 2, reading), spans, strict=True):
        assert_same(recording, CLEAN[slice(*span)])


@pytest.mark.parametrize(("episode", "expected"), [("all", "012"), ("2,0", "20")])
def test_several_episodes_of_one_file(tmp_path, episode, expected):
    rows = np.vstack([CLEAN[:20], CLEAN[:30], CLEAN[:40]])
    path = tmp_path / "log.csv"
    path.write_text(table(f"episode,{HEADER}", [0] * 20 + [1] * 30 + [2] * 40, rows))
    found = read_files([path], ReadingOptions(None, (), {"episode": [episode]}))
    assert [each.inspection.samples for each in found] == [20 + 10 * int(e) for e in expected]
