"""What a command writes never harms what was there."""

import os
import sqlite3
import stat
import threading
from contextlib import closing
from pathlib import Path

import pytest

from robot_io.recordings import write_csv
from service.cli.saving import replacing
from skills.demonstration import Demonstration
from skills.errors import InvalidInputError
from skills.trace import TRACE_COLUMNS
from tests.service.harness import BRIEF, result_of
from tests.service.recordings import straight_move

V1 = Path(__file__).parents[2] / "fixtures" / "v1"
PAGE = b"<!DOCTYPE html>\n<pre>\nsteps:\n</pre>"
FILES = {
    "backup": (V1 / "skills.sqlite").read_bytes(),
    "export": (V1 / "export.json").read_bytes(),
    "job": (V1 / "job.yaml").read_bytes(),
    "page": PAGE,
    "picture": b"\x89PNG\r\n",
    "recording": ",".join(TRACE_COLUMNS[:14]).encode() + b"\n0",
    "trace": ",".join(TRACE_COLUMNS).encode() + b"\n0",
    "settings": b"version = 1\n",
}


def save(path, data, inputs=()):
    with replacing(path, inputs) as scratch:
        scratch.write_bytes(data)


@pytest.mark.parametrize("old", FILES)
def test_only_a_file_of_the_same_kind_is_replaced(tmp_path, old):
    path = tmp_path / "out"
    path.write_bytes(FILES[old])
    for new in FILES.keys() - {old}:
        with pytest.raises(InvalidInputError, match="is there already"):
            save(path, FILES[new])
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (FILES[old], [path])
    save(path, FILES[old] + b"\n")
    assert path.read_bytes() == FILES[old] + b"\n"


def test_a_backup_does_not_replace_another_programs_database(tmp_path):
    with closing(sqlite3.connect(tmp_path / "bag.db3")) as bag:
        bag.execute("CREATE TABLE topics (name)")
    with pytest.raises(InvalidInputError, match="not a backup"):
        save(tmp_path / "bag.db3", FILES["backup"])


def test_an_input_is_known_under_any_of_its_names(tmp_path):
    (tmp_path / "in.csv").write_bytes(FILES["recording"])
    (tmp_path / "hard.csv").hardlink_to(tmp_path / "in.csv")
    with pytest.raises(InvalidInputError, match="is an input"):
        save(tmp_path / "hard.csv", FILES["recording"], [tmp_path / "in.csv"])


def test_links_and_modes_stay(tmp_path):
    real, soft, hard = (tmp_path / name for name in ("real", "soft", "hard"))
    soft.symlink_to("real")
    save(soft, PAGE)
    real.chmod(0o640)
    with replacing(soft) as scratch:
        assert not scratch.stat().st_mode & 0o077  # nobody else reads it meanwhile
        scratch.write_bytes(PAGE + b"2")
    assert (soft.is_symlink(), stat.S_IMODE(real.stat().st_mode)) == (True, 0o640)
    hard.hardlink_to(real)
    save(hard, PAGE + b"3")
    assert real.read_bytes() == PAGE + b"3"


def test_a_fifo_is_written_to(tmp_path):
    os.mkfifo(fifo := tmp_path / "fifo")
    writer = threading.Thread(target=save, args=[fifo, PAGE])
    writer.start()
    assert fifo.read_bytes() == PAGE
    writer.join()
    assert fifo.is_fifo()


def test_a_report_does_not_replace_a_recording(server, tmp_path):
    write_csv(Demonstration(straight_move()), path := tmp_path / "rec.csv")
    before, run = path.read_bytes(), result_of(server.execute(primitive=BRIEF)).run_name
    done = server.cskill("report", "run", run, "-o", path)
    assert (done.returncode, path.read_bytes()) == (2, before)
    assert "not an HTML page" in done.stderr
