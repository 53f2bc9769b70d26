"""Each ordinary way of saving a table gives the clean result, or an error that names the cause."""

import gzip
import io
import re

import numpy as np
import pytest

from robot_io.recordings import read_recording, write_csv
from robot_io.recordings import table as limits
from robot_io.recordings.formats.text import blocks
from robot_io.recordings.formats.text.cells import decimal_mark, parse_number
from skills.demonstration import Demonstration
from skills.errors import InvalidInputError, TooLargeError
from tests.robot_io.recordings.samples import (
    CLEAN,
    FORCE,
    HEADER,
    POSITION,
    QUATERNION,
    TIME,
    TORQUE,
    WRENCH,
    assert_same,
    read,
    table,
)

TEXT = table()
LINES = TEXT.splitlines()
BODY = TEXT.partition("\n")[2]
EUROPEAN = TEXT.replace(",", ";").replace(".", ",")
NOTED = table(HEADER + ",note", CLEAN, ["Jürgen µ"] * 60)
IN_MM = (
    "Time (ms),X [mm],Y [mm],Z [mm],qx,qy,qz,qw,Fx [N],Fy [N],Fz [N],Mx [N·mm],My [N·mm],Mz [N·mm]"
)
MM_BLOCKS = (TIME * 1e3, POSITION * 1e3, QUATERNION, FORCE, TORQUE * 1e3)
SECONDS = TIME[:, 0]


def with_line(index, line):
    return "\n".join([*LINES[:index], line, *LINES[index:]]) + "\n"


def with_cell(row, column, cell):
    cells = CLEAN.astype(object)
    cells[row, column] = cell
    return table(HEADER, cells)


def saved_by_numpy(**options):
    file = io.StringIO()
    np.savetxt(file, CLEAN, **options)
    return file.getvalue()


def timed(name, cells):
    return table(name + HEADER[1:], cells, CLEAN[:, 1:])


def grouped_thousands():
    rows = np.hstack([TIME * 1e3, CLEAN[:, 1:]])
    body = "\n".join(";".join(f"{value:,.9f}" for value in row) for row in rows)
    return ("t [ms]" + HEADER[1:]).replace(",", ";") + "\n" + body.translate({44: 46, 46: 44})


FORMS = {
    "plain": TEXT,
    "no last line end": TEXT.rstrip(),
    "windows": TEXT.replace("\n", "\r\n"),
    "old mac": TEXT.replace("\n", "\r"),
    "doubled line ends": TEXT.replace("\n", "\r\r\n"),
    "mark": TEXT.encode("utf-8-sig"),
    "utf-16": NOTED.encode("utf-16"),
    "utf-16 without a mark": NOTED.encode("utf-16-be"),
    "utf-32": NOTED.encode("utf-32"),
    "cp1252": table(IN_MM, *MM_BLOCKS).encode("cp1252"),
    "cp1251": ("Запись датчика силы\n" + TEXT).encode("cp1251"),
    "shift-jis": ("力覚センサーの記録\n" + TEXT).encode("cp932"),
    "gbk": table(HEADER + ",温度 [°]", CLEAN, TIME).encode("gbk"),
    "gzip": gzip.compress(TEXT.encode(), mtime=0),
    "padded with nulls": TEXT.encode() + bytes(5000),
    "capitals": TEXT.upper(),
    "decimal commas": EUROPEAN,
    "decimal commas and tabs": EUROPEAN.replace(";", "\t"),
    "decimal commas and spaces": EUROPEAN.replace(";", " "),
    "decimal commas in quotes": re.sub(r"[^;\n]+", r'"\g<0>"', EUROPEAN).replace(";", ","),
    "thousands": grouped_thousands(),
    "semicolons": TEXT.replace(",", ";"),
    "excel's hint": "sep=;\n" + EUROPEAN,
    "tabs": TEXT.replace(",", "\t"),
    "aligned with tabs": re.sub(r"([^,\n]+),", lambda c: c[1] + "\t" * (2 - len(c[1]) // 8), TEXT),
    "aligned": re.sub(r"([^,\n]+),?", lambda cell: f"{cell[1]:>16}", TEXT),
    "spaces after commas": TEXT.replace(",", ", "),
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', TEXT),
    "minus signs": TEXT.replace("-", "−"),
    "titles": "Trial 3\nRate,50,Hz\nOffsets,0.1,0.2,0.3\n\n" + TEXT,
    "padded title": "Trial 3" + "," * 13 + "\n" + TEXT,
    "comments": "# a, b\n" + with_line(20, "# paused, 1, 2, 3") + "// end\n",
    "comment after the header": with_line(1, "# " + ",".join("abcdefghijklmn")),
    "comment after a row": TEXT.replace(LINES[9], LINES[9] + " # touch"),
    "empty rows": "\n\n" + with_line(20, "," * 13).replace("\n", "\n\n") + "  \n",
    "repeated header": with_line(30, HEADER),
    "delimiters at the ends": TEXT.replace("\n", ",\n"),
    "delimiters at the rows' ends": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "delimiter at the header's end": HEADER + ",\n" + BODY,
    "reordered": table(",".join(HEADER.split(",")[::-1]), CLEAN[:, ::-1]),
    "pandas index": table("," + HEADER, range(60), CLEAN),
    "notes": table(HEADER + ",note", CLEAN, ['"a, b"', "", '"two\nlines"', '5" peg'] * 15),
    "other quantities": table(HEADER + ",vx,vy,vz,vel_x,vel_y,vel_z", CLEAN, WRENCH),
    "commands": table(HEADER + HEADER[-18:].replace(",", ",command_"), CLEAN, -WRENCH),
    "savetxt": saved_by_numpy(header=HEADER.replace(",", " ")),
    "savetxt with commas in the header": saved_by_numpy(header=HEADER),
    "units": table(IN_MM, *MM_BLOCKS),
    "units and spaces": table(IN_MM, *MM_BLOCKS).replace(",", " "),
    "units as suffixes": table(
        "time_ms,x_mm,y_mm,z_mm,qx,qy,qz,qw,fx_N,fy_N,fz_N,tx_mNm,ty_mNm,tz_mNm", *MM_BLOCKS
    ),
    "units in a row": table(HEADER + "\nms,mm,mm,mm,-,-,-,-,N,N,N,Nmm,Nmm,Nmm", *MM_BLOCKS),
    "long names": table(
        "Timestamp,Position X,Position Y,Position Z,QuatX,QuatY,QuatZ,QuatW,"
        "force.x,force.y,force.z,Torque_X,Torque_Y,Torque_Z"
    ),
    "lists in cells": table(
        "t,position,quat_xyzw,wrench",
        TIME,
        *([f'"{row}"' for row in block.tolist()] for block in (POSITION, QUATERNION, WRENCH)),
    ),
    "epoch s": timed("t", 1.7e9 + TIME),
    "epoch ms": timed("timestamp", [1_700_000_000_000 + 20 * i for i in range(60)]),
    "epoch ns": timed("t", [1_700_000_000 * 10**9 + 20_000_000 * i for i in range(60)]),
    "split stamps": timed(
        "secs,nsecs", [f"{170 + i // 50},{i % 50 * 20_000_000}" for i in range(60)]
    ),
    "iso": timed("t", [f"2026-03-04T10:00:{s:06.3f}Z" for s in SECONDS]),
    "iso across summer time": timed(
        "time",
        [f"2026-03-29 01:59:{59 + s:06.3f}+01:00" for s in SECONDS[:50]]
        + [f"2026-03-29 03:00:{s - 1:06.3f}+02:00" for s in SECONDS[50:]],
    ),
    "date and time between spaces": timed(
        "time", [f"2026-03-04,10:00:{s:06.3f}" for s in SECONDS]
    ).replace(",", " "),
    "local dates across midnight": timed(
        "Zeit",
        [f"04.03.2026 23:59:{59 + s:06.3f}" for s in SECONDS[:50]]
        + [f"05.03.2026 00:00:{s - 1:06.3f}" for s in SECONDS[50:]],
    ),
}


@pytest.fixture(params=[1024**2, 4096], ids=["one block", "many blocks"])
def _blocks(request, monkeypatch):
    monkeypatch.setattr(blocks, "_BLOCK_BYTES", request.param)


@pytest.mark.usefixtures("_blocks")
@pytest.mark.parametrize("form", FORMS)
def test_an_ordinary_form_reads_as_the_clean_one(tmp_path, form):
    recording = read(tmp_path, FORMS[form])
    assert_same(recording)
    assert recording.warnings == ()


@pytest.mark.parametrize(
    "end", ["1.2,0.46,-0.1", "1.2,0.46,", "1.2" + ",1" * 12 + ",1e-", "Total,60"]
)
def test_a_cut_line_or_a_footer_is_left_out_with_a_warning(tmp_path, end):
    recording = read(tmp_path, TEXT + end)
    assert_same(recording)
    assert "left out the end: line 62" in recording.warnings[0]


def test_a_last_line_cut_anywhere_never_spoils_the_rest(tmp_path):
    for length in range(1, len(LINES[-1])):
        samples = read(tmp_path, TEXT[: -1 - length]).demonstration.samples
        assert np.array_equal(samples[:59], CLEAN[:59])
        assert np.array_equal(samples[59:, :13], CLEAN[59 : len(samples), :13])


BAD = {
    "is empty": "\n \n",
    "has no samples": HEADER + "\n",
    "has only one sample": "\n".join(LINES[:2]),
    r"lacks the column 'tz'": table(HEADER[:-3], CLEAN[:, :13]),
    r"lacks the column 'qw'": TEXT.replace("qw", "other"),
    "has a column twice": table(HEADER + ",fx", CLEAN, TIME),
    r"fx is nan at sample 40 \(line 42\)": with_cell(40, 8, "NaN"),
    r"z is inf at sample 3 \(line 5\)": with_cell(3, 3, "inf"),
    r"x is 1e\+300 at sample 3": with_cell(3, 1, 1e300),
    r"fy is empty or nan at sample 7": with_cell(7, 9, ""),
    r"line 2: t is 'n/a'": with_cell(0, 0, "n/a"),
    r"line 7: t is '#DIV/0!'": with_cell(5, 0, "#DIV/0!"),
    r"line 61: fz is 'oops'": with_cell(59, 10, "oops"),
    r"time runs backwards at sample 31 \(line 33\)": with_cell(30, 0, 9.0),
    r"quaternion at sample 12 \(line 14\) has length 0": with_cell(12, slice(4, 8), 0),
    "line 21 has 3 values, but the others have 14": with_line(20, "0.37,1,2"),
    "line 21 has 15 values": with_line(20, LINES[19] + ",1"),
    "decimal comma need quotes": TEXT.replace(".", ","),
    "'furlong' is not a unit of length": TEXT.replace("t,x,", "t,x [furlong],"),
    "never advances": timed("t", ["1.7E+09"] * 60),
    "steps by 20, and its unit is not given": timed("time", range(0, 1200, 20)),
    "found no time column": table(HEADER[2:], CLEAN[:, 1:]),
    "no header that names them": BODY,
    "is not text": bytes(range(256)) * 20,
    "is a pickle": b"\x80\x04\x95",
    "damaged": gzip.compress(TEXT.encode(), mtime=0)[:500],
}


@pytest.mark.usefixtures("_blocks")
@pytest.mark.parametrize("message", BAD)
def test_bad_input_names_the_file_and_the_cause(tmp_path, message):
    with pytest.raises(InvalidInputError, match=rf"log\.csv: .*{message}"):
        read(tmp_path, BAD[message])


@pytest.mark.parametrize(
    ("others", "cell", "value"),
    [
        ("0.5", "1,234", 1234.0),
        ("0,5", "1,234", 1.234),
        ("0,5", "1.234", 1234.0),
        ("0", "1,5", 1.5),
    ],
)
def test_a_mark_means_what_the_other_numbers_prove(others, cell, value):
    assert parse_number(cell, decimal_mark([others, "1,234", "1.234"])) == value


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InvalidInputError, match=r"absent\.csv: cannot be read: No such file"):
        read_recording(tmp_path / "absent.csv")
    with pytest.raises(InvalidInputError, match="is a folder, but not a ROS 2 bag"):
        read_recording(tmp_path)


def test_a_file_past_the_size_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_UNPACKED_BYTES + 1)
    with pytest.raises(TooLargeError, match="limit of 2 GiB"):
        read_recording(tmp_path / "huge.csv")


@pytest.mark.parametrize(
    ("limit", "value", "content", "message"),
    [
        ("MAX_SAMPLES", 59, TEXT, "more samples than"),
        ("MAX_COLUMNS", 13, TEXT, "more columns than"),
        ("MAX_UNPACKED_BYTES", 5000, FORMS["gzip"], "more data than"),
        ("MAX_SAMPLES", 10**6, "1," * 2 * 10**6, "line longer than"),
    ],
    ids=["samples", "columns", "gzip", "line"],
)
def test_limits(tmp_path, monkeypatch, limit, value, content, message):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(TooLargeError, match=message):
        read(tmp_path, content)


def test_what_is_written_reads_back_bit_for_bit(tmp_path):
    samples = CLEAN + np.random.default_rng(0).normal(0.0, 1e-5, CLEAN.shape)
    samples[:, 0] += 1.7e9
    write_csv(Demonstration(samples), tmp_path / "out.csv")
    assert np.array_equal(read_recording(tmp_path / "out.csv").demonstration.samples, samples)
