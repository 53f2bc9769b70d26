import numpy as np
import pytest

from skills.demonstration import COLUMNS
from skills.errors import InvalidInputError
from tests.robot_io.recordings.samples import CLEAN, HEADER, assert_same, motion, read, table


def text(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]).lstrip() + "\n"


TURNS = [
    row for s in CLEAN for row in ([s[0], "tool_pose_xyzw", *s[1:8]], [s[0], "wrench", *s[8:]])
]
VALUES = "time,channel," + ",".join(f"value{i}" for i in range(1, 8))
SCALARS = [
    [s[0], name, value] for s in CLEAN for name, value in zip(COLUMNS[1:], s[1:], strict=True)
]
ACROSS = [[name, *values] for name, values in zip(COLUMNS, CLEAN.T, strict=True)]
FORMS = {
    "rows of two lengths": text(VALUES, TURNS),
    "padded rows": text(VALUES, [row + [""] * (9 - len(row)) for row in TURNS]),
    "decimal commas": text(VALUES, TURNS).replace(",", ";").replace(".", ","),
    "a title": "Test rig 2\n# pose, then wrench\n\n" + text(VALUES, TURNS),
    "a row of units": text(f"{VALUES}\ns,-,-,-,-,-,-,-,-", TURNS),
    "columns in any order": text(
        ",".join(VALUES.split(",")[::-1]), [(row + [""] * (9 - len(row)))[::-1] for row in TURNS]
    ),
    "a row counter": text(f"row,{VALUES}", [[i, *row] for i, row in enumerate(TURNS)]),
    "no header": text("", TURNS).replace(",", " "),
    "the name first": text("", [[name, t, *values] for t, name, *values in TURNS]),
    "lists": text("t,topic,data", [[t, name, f'"{list(map(float, v))}"'] for t, name, *v in TURNS]),
    "named values": text(
        "t,sensor,x,y,z,w",
        [
            [s[0], name, *s[columns]]
            for s in CLEAN
            for name, columns in zip(
                ["position", "orientation", "force", "torque"],
                np.split(np.arange(1, 14), [3, 7, 10]),
                strict=True,
            )
        ],
    ),
    "one number a row": text("time,signal,value", SCALARS),
    "sorted by channel": text("time,variable,value", sorted(SCALARS, key=lambda row: row[1])),
    "a column of units": text(
        "time,signal,value,unit",
        [[t, n, v * 1e3, "mm"] if n in "xyz" else [t, n, v, "-"] for t, n, v in SCALARS],
    ),
    "whole channels": text("", ACROSS),
    "whole channels, from pandas": text(",".join(["", *map(str, range(60))]), ACROSS),
    "a mode is no channel": table(f"{HEADER},type", CLEAN, ["force", "position"] * 30),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_layout_reads_the_same(tmp_path, form):
    recording = read(tmp_path, FORMS[form])
    assert_same(recording)
    assert recording.warnings == ()


def test_channels_at_their_own_rates_are_joined(tmp_path):
    rows = [[s[0], "pose_xyzw", *s[1:8]] for s in motion(np.arange(31) / 30)]
    rows += [[s[0], "ft", *s[8:]] for s in motion(np.arange(201) / 200)]
    recording = read(tmp_path, text(VALUES, sorted(rows)))
    assert_same(recording, motion(np.arange(201) / 200), atol=1e-4)


def test_whole_channels_without_names(tmp_path):
    assert_same(read(tmp_path, text("", CLEAN.T), f"columns = {list(COLUMNS)}"))


@pytest.mark.parametrize("header", [True, False])
def test_a_wide_table_is_not_taken_for_whole_channels(tmp_path, header):
    samples = motion(np.arange(70) / 50)
    names = ",".join([HEADER, *(f"taxel{i}" for i in range(1500))])
    format = (
        ""
        if header
        else """
        time.column = "column1"
        pose = { position = "column2..4", orientation = "column5..8", orientation_form = "xyzw" }
        wrench = { force = "column9..11", torque = "column12..14" }
    """
    )
    text = table(names if header else None, samples, np.full((70, 1500), 1 / 3))
    assert_same(read(tmp_path, text, format), samples)


def test_only_the_last_row_may_be_cut(tmp_path):
    recording = read(tmp_path, text(VALUES, [*TURNS[:-1], TURNS[-1][:4]]))
    assert_same(recording, CLEAN[:-1])
    assert "line 121 has fewer values" in recording.warnings[0]
    with pytest.raises(InvalidInputError, match=r"line 11 has fewer values than .* 'wrench'"):
        read(tmp_path, text(VALUES, [*TURNS[:9], TURNS[9][:4], *TURNS[10:]]))


@pytest.mark.parametrize("row", [0, 8])
def test_a_cell_that_is_no_number_is_named(tmp_path, row):
    rows = [*TURNS[:row], [*TURNS[row][:3], "#N/A", *TURNS[row][4:]], *TURNS[row + 1 :]]
    with pytest.raises(InvalidInputError, match=rf"xyzw\[1\] is nan at .* \(line {row + 2}\)"):
        read(tmp_path, text(VALUES, rows))
