import shutil
import sqlite3
import time
from contextlib import closing
from functools import partial
from pathlib import Path

import pytest

from compliant_skills.v1 import library_pb2, limits_pb2, run_pb2
from service.store.database import FILE_NAME
from service.store.runs import Retention, RunRecord
from service.store.schema import SCHEMA_VERSION
from service.store.store import Store
from skills.demonstration import Demonstration
from skills.errors import NotReadyError
from tests.service.recordings import straight_move
from tests.shared_files import shared


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (f"PRAGMA user_version = {SCHEMA_VERSION + 1}", "use a newer release"),
        ("PRAGMA application_id = 7", "another program"),
    ],
)
def test_a_database_that_is_not_for_this_release_is_refused_untouched(tmp_path, change, words):
    Store(tmp_path).database.close()
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as connection:
        connection.execute(change)
    before = (tmp_path / FILE_NAME).read_bytes()
    with pytest.raises(NotReadyError, match=words):
        Store(tmp_path)
    assert (tmp_path / FILE_NAME).read_bytes() == before


def test_the_first_release_s_runs_can_be_found_by_subject(tmp_path):
    shutil.copyfile(Path(__file__).parents[2] / "fixtures/v1" / FILE_NAME, tmp_path / FILE_NAME)
    store = Store(tmp_path)
    run = store.runs.get("first").run
    assert run.subject
    assert run in store.runs.ended(run.subject, 10)
    assert store.database.query("PRAGMA user_version") == [(SCHEMA_VERSION,)]
    store.database.close()


def test_a_journal_that_a_kill_left_is_rolled_back(tmp_path):
    for file in shared("faults/files/hot-journal").iterdir():
        shutil.copyfile(file, tmp_path / file.name)
    store = Store(tmp_path)
    assert store.database.query("PRAGMA user_version") == [(SCHEMA_VERSION,)]
    assert store.database.query("PRAGMA integrity_check") == [("ok",)]
    store.database.close()


def test_one_label_is_found_in_as_few_steps_among_many_runs_as_among_few(tmp_path):
    store, steps = Store(tmp_path), []
    for numbers in (range(300), range(300, 6000)):
        with store.database.writing():
            for number in numbers:
                run = run_pb2.Run(name=str(number), labels={"lot": "A", "serial": str(number)})
                store.runs.begin(RunRecord(run, limits_pb2.Limits(), None))
        counted = []
        store.database._connection().set_progress_handler(partial(counted.append, 1), 10)
        found, _ = store.runs.page(0, "", run_pb2.RunFilter(labels={"lot": "A", "serial": "7"}))
        assert [run.name for run in found] == ["7"]
        steps.append(len(counted))
    assert steps[1] < 1.2 * steps[0]
    store.database.close()


def test_a_file_that_is_no_database_is_named(tmp_path):
    (tmp_path / FILE_NAME).write_text("notes " * 100)
    with pytest.raises(NotReadyError, match=FILE_NAME):
        Store(tmp_path)


def test_retention_deletes_old_traces_and_nothing_else(tmp_path):
    store = Store(tmp_path)
    id = store.demonstrations.add(Demonstration(straight_move())).id
    store.primitives.add("p", library_pb2.StoredPrimitive(demonstration_ids=[id]))
    ages_days = {"ancient": 40, "old": 3, "recent": 2, "latest": 1}
    for name, age in ages_days.items():
        run = run_pb2.Run(name=name, start_time={"seconds": int(time.time()) - age * 86400})
        store.runs.begin(RunRecord(run, limits_pb2.Limits(), None))
        store.runs.add_trace(name, bytes(160 * 4096))

    def kept(**retention):
        store.runs.prune_traces(Retention(**retention))
        return [name for name in ages_days if len(store.runs.trace(name).rows)]

    assert kept() == ["old", "recent", "latest"]
    assert kept(keep_mib=1.3) == ["recent", "latest"]
    assert kept(keep_mib=0.01) == ["latest"]
    assert kept(keep_days=0.5) == []
    assert len(store.runs.page(0, "")[0]) == 4
    assert store.primitives.get("p").demonstration_ids == [id]
    assert len(store.demonstrations.get(id)) == 300
    store.database.close()


def test_an_old_sqlite_is_named_before_anything_is_written(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    with pytest.raises(NotReadyError, match=r"SQLite 3\.35 or later"):
        Store(tmp_path / "data")
    assert not (tmp_path / "data").exists()
