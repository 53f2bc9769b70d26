import gzip
import json
import tempfile
import tracemalloc
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from robot_io.recordings.formats import json_text
from skills.demonstration import COLUMNS
from skills.errors import InvalidInputError, SkillError, TooLargeError
from tests.robot_io.recordings.samples import CLEAN, assert_same, motion, read, table

ROWS = CLEAN.tolist()
RECORDS = [dict(zip(COLUMNS, row, strict=True)) for row in ROWS]
POSES = [{"position": row[1:4], "quat_xyzw": row[4:8]} for row in ROWS]
BLOCKS = {
    "time": CLEAN[:, 0].tolist(),
    "ee_pos": CLEAN[:, 1:4].tolist(),
    "ee_quat_xyzw": CLEAN[:, 4:8].tolist(),
    "wrench": CLEAN[:, 8:].T.tolist(),
}


def axes(values):
    return dict(zip("xyzw", values, strict=False))


def ros_message(index, row):
    stamp = {"sec": 100 + index // 50, "nanosec": index % 50 * 20_000_000}
    return {
        "header": {"stamp": stamp, "frame_id": "base"},
        "pose": {"position": axes(row[1:4]), "orientation": axes(row[4:8])},
        "sensor": {
            "header": {"frame_id": ""},
            "wrench": {"force": axes(row[8:11]), "torque": axes(row[11:])},
        },
    }


def lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


def by_turns(pose, wrench):
    return [record for row in ROWS for record in (pose(row), wrench(row))]


DOCUMENTS = {
    "records": RECORDS,
    "records under a key": {"meta": {"robot": "ur5", "gains": [1, 2, 3]}, "samples": RECORDS},
    "nested": [ros_message(index, row) for index, row in enumerate(ROWS)],
    "columns": dict(zip(COLUMNS, CLEAN.T.tolist(), strict=True)),
    "blocks": BLOCKS,
    "records beside columns": {"t": BLOCKS["time"], "tool": POSES, "ft": BLOCKS["wrench"]},
    "pandas columns": {name: dict(enumerate(CLEAN[:, i])) for i, name in enumerate(COLUMNS)},
    "pandas index": dict(enumerate(RECORDS)),
    "pandas split": {"columns": COLUMNS, "index": list(range(60)), "data": ROWS},
    "a row of names": [COLUMNS, *ROWS],
    "keyed by time": {r[0]: p | {"wrench": r[8:]} for r, p in zip(ROWS, POSES, strict=True)},
    "numbers as text": [{key: str(value) for key, value in r.items()} for r in RECORDS],
    "dates": [r | {"t": f"2026-03-04T10:00:{r['t']:06.3f}Z"} for r in RECORDS],
    "an optional key": [r | ({"event": "touch"} if r["t"] == 0.5 else {}) for r in RECORDS],
    "a long list in each": [r | {"taxels": [0] * 100, "gripper": [1, 1]} for r in RECORDS],
}
TEXTS = {name: json.dumps(document) for name, document in DOCUMENTS.items()} | {
    "indented": json.dumps(RECORDS, indent=2),
    "lines": lines(RECORDS),
    "lines under a line of settings": lines([{"robot": "ur5", "rate": 50}, *RECORDS]),
    "lines that take turns": lines(
        by_turns(
            lambda row: {"t": row[0], "pos": row[1:4], "quat_xyzw": row[4:8]},
            lambda row: {"t": row[0], "pos": None, "wrench": row[8:]},
        )
    ),
    "lines by topic": lines(
        by_turns(
            lambda row: {"topic": "pose_xyzw", "t": row[0], "data": row[1:8]},
            lambda row: {"topic": "wrench", "t": row[0], "data": row[8:]},
        )
    ),
    "a comment": "// trial 2\n" + lines(RECORDS),
    "blocks as text": json.dumps({key: np.array(BLOCKS[key], str).tolist() for key in BLOCKS}),
    "utf-16": json.dumps(RECORDS).encode("utf-16"),
    "byte-order mark": lines(RECORDS).replace("\n", "\r\n").encode("utf-8-sig"),
    "gzip": gzip.compress(lines(RECORDS).encode()),
    "settings above delimited text": '{"robot": "ur5"}\n' + table(),
}


@pytest.mark.parametrize("form", TEXTS)
def test_every_layout_reads_the_same(tmp_path, form):
    recording = read(tmp_path, TEXTS[form])
    assert_same(recording)
    assert recording.warnings == ()


@pytest.mark.parametrize("text", [json.dumps(ROWS), lines(ROWS)], ids=["list", "lines"])
def test_bare_rows_need_names(tmp_path, text):
    with pytest.raises(InvalidInputError, match="has 14 columns, but no header"):
        read(tmp_path, text)
    assert_same(read(tmp_path, text, f"columns = {list(COLUMNS)}"))


def test_one_line_may_be_longer_than_a_line_of_text(tmp_path):
    samples = motion(np.arange(5000) / 1000)
    text = json.dumps(dict(zip(COLUMNS, samples.T.tolist(), strict=True)))
    assert len(text) > 2**20
    assert_same(read(tmp_path, text), samples)


@pytest.mark.parametrize(
    "document",
    [[RECORDS[:30], RECORDS], {"demos": [{"steps": RECORDS[:30]}, {"steps": RECORDS}]}],
)
def test_a_list_of_episodes(tmp_path, document):
    assert read(tmp_path, json.dumps(document)).episodes == ("0", "1")
    assert_same(read(tmp_path, json.dumps(document), "episode = 1"))


def test_only_the_last_line_may_be_cut(tmp_path):
    recording = read(tmp_path, lines(RECORDS)[:-40])
    assert_same(recording, CLEAN[:-1])
    assert "line 60 is cut short" in recording.warnings[0]
    with pytest.raises(InvalidInputError, match=r"not valid JSON at line 32"):
        read(tmp_path, lines(RECORDS[:30]) + '{"t": 1\n' + lines(RECORDS[30:]))


@pytest.mark.parametrize("value", [None, "lost", float("nan")])
@pytest.mark.parametrize("row", [0, 20])
def test_a_value_that_is_no_number_is_named(tmp_path, value, row):
    records = [*RECORDS[:row], RECORDS[row] | {"fy": value}, *RECORDS[row + 1 :]]
    with pytest.raises(InvalidInputError, match=rf"fy is (empty or )?nan at sample {row}"):
        read(tmp_path, json.dumps(records))


@pytest.mark.parametrize("depth", [40, 100_000])
@pytest.mark.parametrize(("start", "end"), [("[", "]"), ('{"a":', "}")])
def test_nesting_is_limited(tmp_path, depth, start, end):
    with pytest.raises(TooLargeError, match="nested more than 32 deep"):
        read(tmp_path, start * depth + "[1]" + end * depth)


def test_the_limit_is_on_the_unpacked_size(tmp_path, monkeypatch):
    monkeypatch.setattr(json_text, "MAX_JSON_BYTES", 10_000)
    with pytest.raises(TooLargeError, match="save it as CSV or Parquet"):
        read(tmp_path, TEXTS["gzip"])


@pytest.mark.parametrize("item", [b"[],", b"{},", b"0,", b"{}\n"])
def test_a_small_file_that_packs_millions_of_values_is_refused_before_it_is_parsed(tmp_path, item):
    packed = gzip.compress(b"[[],") + 240 * gzip.compress(item * (10**6 // len(item)))
    tracemalloc.start()
    try:
        with pytest.raises(TooLargeError, match="parsing it would take"):
            read(tmp_path, packed)
        assert tracemalloc.get_traced_memory()[1] < 40e6
    finally:
        tracemalloc.stop()


def test_a_log_of_a_tool_at_rest_packs_well_and_is_still_within_its_budget(tmp_path, monkeypatch):
    monkeypatch.setattr(json_text, "_PARSED_ANYWAY_BYTES", 0)
    resting = [RECORDS[0] | {"t": n / 1000, "fz": 12.0 + n * n % 97 / 100} for n in range(3000)]
    packed = gzip.compress(json.dumps(resting, indent=2).encode())
    assert len(read(tmp_path, packed).demonstration) == 3000


KEYS = st.sampled_from([*COLUMNS, "columns", "data", "topic", "0", "pose", ""])
TREES = st.recursive(
    st.none() | st.floats() | st.integers() | KEYS | st.sampled_from([RECORDS, ROWS, BLOCKS]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=6,
)


@settings(max_examples=30)
@given(TREES)
def test_any_tree_is_read_or_refused(tree):
    with tempfile.TemporaryDirectory() as folder, suppress(SkillError):
        assert read(Path(folder), json.dumps(tree)).inspection.duration_s > 0.0
