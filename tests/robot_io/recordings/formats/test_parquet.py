import json
import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from robot_io.recordings import parse_format, read_recording, read_upload
from robot_io.recordings import table as limits
from skills.demonstration import COLUMNS
from skills.errors import InvalidInputError, TooLargeError
from tests.robot_io.recordings.formats.test_json_text import DOCUMENTS
from tests.robot_io.recordings.samples import CLEAN, WRENCH, assert_same

FLAT = dict(zip(COLUMNS, CLEAN.T, strict=True))
LISTS = {
    "timestamp": CLEAN[:, 0],
    "observation.image": [{"bytes": b"\x89PNG", "path": "a.png"}] * 60,
    "observation.ee_pose_xyzw": pa.array(CLEAN[:, 1:8].tolist(), pa.list_(pa.float32(), 7)),
    "observation.wrench": WRENCH.tolist(),
    "action.ee_pose_xyzw": CLEAN[::-1, 1:8].tolist(),
    "next.done": [False] * 60,
}
DATES = np.datetime64("2026-03-04", "ns") + np.arange(60) * np.timedelta64(20, "ms")


def save(path, columns):
    pq.write_table(pa.table(columns), path, row_group_size=25)
    return path


@pytest.mark.parametrize(
    "columns",
    [FLAT, FLAT | {"t": DATES}, LISTS, pa.Table.from_pylist(DOCUMENTS["nested"])],
    ids=["flat", "dates", "lists", "structs"],
)
def test_every_layout_reads_the_same(tmp_path, columns):
    assert_same(read_recording(save(tmp_path / "log", columns)), atol=1e-5)


def test_an_empty_list_is_a_missing_reading_and_a_short_one_an_error(tmp_path):
    wrenches = WRENCH.tolist()
    wrenches[30] = None
    path = save(tmp_path / "log", LISTS | {"observation.wrench": wrenches})
    assert_same(read_recording(path), atol=1e-2)
    wrenches[30] = [1.0]
    with pytest.raises(InvalidInputError, match="wrench has 1 values at sample 30, but 6"):
        read_recording(save(path, LISTS | {"observation.wrench": wrenches}))


def test_a_lerobot_data_set_names_its_state_but_not_for_an_upload(tmp_path):
    folder = tmp_path / "data" / "chunk-000"
    folder.mkdir(parents=True)
    (tmp_path / "meta").mkdir()
    features = {name: {"names": COLUMNS[1:]} for name in ("observation.state", "action")}
    (tmp_path / "meta" / "info.json").write_text(json.dumps({"features": features}))
    rows = np.vstack([CLEAN[:20], CLEAN])
    columns = {
        "action": rows[::-1, 1:].tolist(),
        "observation.state": rows[:, 1:].tolist(),
        "timestamp": rows[:, 0],
        "episode_index": [4] * 20 + [5] * 60,
    }
    path = save(folder / "file-000.parquet", columns)
    assert_same(read_recording(path), CLEAN[:20])
    assert_same(read_recording(path, parse_format("episode = 5")))
    with pytest.raises(InvalidInputError, match=r"(?s)found no pose.*name\[0\.\.2\]"):
        read_upload(folder, path.name)


def test_without_pyarrow_the_extra_is_named(tmp_path, monkeypatch):
    path = save(tmp_path / "log", FLAT)
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(InvalidInputError, match=r"pip install 'compliant-skills\[parquet\]'"):
        read_recording(path)


def test_limits_hold_for_values_that_pack_to_nothing(tmp_path, monkeypatch):
    pq.write_table(pa.table({name: np.zeros(50_000) for name in COLUMNS}), tmp_path / "log")
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1_000_000)
    with pytest.raises(TooLargeError, match="more data than"):
        read_recording(tmp_path / "log")
    monkeypatch.setattr(limits, "MAX_SAMPLES", 1000)
    with pytest.raises(TooLargeError, match="more samples than"):
        read_recording(tmp_path / "log")


def test_a_file_cut_short_is_named_as_damaged(tmp_path):
    path = save(tmp_path / "log", FLAT)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(InvalidInputError, match="damaged or unsupported Parquet file"):
        read_recording(path)
