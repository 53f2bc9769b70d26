"""Whatever a file or a format holds, the answer is a recording or one of our errors."""

import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from robot_io.recordings import parse_format, read_recording
from skills.errors import SkillError
from tests.robot_io.recordings.formats import test_arrays, test_bags, test_json_text, test_parquet
from tests.robot_io.recordings.formats.text import test_channels
from tests.robot_io.recordings.formats.text.test_forms import FORMS, LINES
from tests.robot_io.recordings.interpret.test_conventions import AMBIGUOUS, ORIENTATIONS, oriented
from tests.robot_io.recordings.samples import assert_same, read

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TEXTS = [
    *(
        form if isinstance(form, bytes) else form.encode()
        for form in (*FORMS.values(), *test_channels.FORMS.values(), *test_json_text.TEXTS.values())
    ),
    *(oriented(names, values).encode() for names, values, _ in ORIENTATIONS.values()),
    *(text.encode() for text, *_ in AMBIGUOUS.values()),
]
PIECES = st.binary(max_size=4) | st.sampled_from(
    [*(bytes([c]) for c in b',;\t "\n\r#[](0.-e:'), b"nan", b"1e999", b"1e19", b"[mm]", b"", b"0,0"]
)
EDITS = st.lists(
    st.tuples(
        st.integers(0, 300) | st.integers(0, 20_000), st.sampled_from([0, 1, 3, 50, 10**6]), PIECES
    ),
    max_size=4,
)
KEYS = {
    "time": "column unit rate_hz start_s end_s max_gap_s",
    "pose": "source position position_unit orientation orientation_form euler angle_unit",
    "wrench": "source force force_unit torque frame time_column time_unit rate_hz time_offset_s",
    "tool": "position_m orientation",
    "sensor": "position_m force_offset_n tare_s",
    "payload": "weight_n up_in_base",
}
VALUES = """0 1e-9 0.5 50 1e300 nan true [] '' 't' 'x' 'ms' 'mm' 'deg' 'kuka' 'base' 'wxyz' 'euler'
    'matrix' 'transform' 'q0..3' 'q9..0' ['x','y','z'] ['t','t','t'] ['t','x'] [0,0,0] [0,0,1]
    {x=0,y=0,z=0,w=0} {x=1,y=0,z=0,w=0}"""
SETTINGS = st.lists(
    st.builds(
        "{} = {}".format,
        st.sampled_from([f"{part}.{key}" for part, keys in KEYS.items() for key in keys.split()]),
        st.sampled_from(VALUES.split()),
    ),
    max_size=2,
)


def edited(content, edits):
    for at, length, piece in edits:
        at %= len(content) + 1
        content = content[:at] + piece + content[at + length :]
    return content


def read_or_refuse(content, format=""):
    with tempfile.TemporaryDirectory() as folder, suppress(SkillError):
        path = Path(folder) / "log"
        path.write_bytes(content)
        assert read_recording(path, parse_format(format)).inspection.duration_s > 0.0


@settings(max_examples=200)
@given(st.sampled_from(TEXTS), EDITS)
def test_damaged_text(content, edits):
    read_or_refuse(edited(content, edits))


@settings(max_examples=200)
@given(st.sampled_from(TEXTS), SETTINGS)
def test_any_format(content, lines):
    read_or_refuse(content, "\n".join(lines))


@given(st.binary(max_size=200) | st.text(max_size=200).map(str.encode))
def test_any_bytes(content):
    read_or_refuse(content)


@cache
def binary_files():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        test_arrays.save_npz(folder / "a.npz", test_arrays.ARRAYS)
        test_arrays.save_matlab(folder / "a.mat", test_arrays.ARRAYS)
        test_arrays.save_hdf5(folder / "a.h5", test_arrays.ARRAYS)
        test_parquet.save(folder / "a.parquet", test_parquet.LISTS)
        test_bags.ros1_bag(folder / "a.bag")
        test_bags.ros2_bag(folder / "b", "SQLITE3")
        test_bags.ros2_bag(folder / "c", "MCAP")
        return [path.read_bytes() for path in sorted(folder.rglob("*.*")) if path.suffix != ".yaml"]


@given(st.integers(0, 6), EDITS)
def test_damaged_binary_files(kind, edits):
    read_or_refuse(edited(binary_files()[kind], edits))


@given(
    order=st.permutations(range(14)),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    title=st.sampled_from(["", "Prüfstand 2", "# 50 Hz; 3 trials, 1 tool"]),
    case=st.sampled_from([str.lower, str.upper, str.title]),
)
def test_ordinary_forms_combine(order, marks, line_end, encoding, title, case):
    rows = [marks[0].join(line.split(",")[i] for i in order) for line in LINES]
    text = line_end.join([title, *rows]).replace(".", marks[1])
    with tempfile.TemporaryDirectory() as folder:
        assert_same(read(Path(folder), case(text).encode(encoding)))
