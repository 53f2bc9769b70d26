"""Files that hold several demonstrations."""

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from robot_io.recordings import parse_format, read_recording
from skills.demonstration import COLUMNS
from skills.errors import InvalidInputError, TooLargeError
from tests.robot_io.recordings.formats.test_arrays import ARRAYS, save_hdf5
from tests.robot_io.recordings.samples import CLEAN, HEADER, assert_same, read, table

SHORT = {name: values[:30] for name, values in ARRAYS.items()}


def cell(*items):
    array = np.empty(len(items), object)
    for index, item in enumerate(items):
        array[index] = item
    return array


def save_matlab_73(path, variables):
    """As MATLAB does: each item of a cell is a reference into one group."""

    def put(group, name, value):
        if isinstance(value, dict):
            inner = group.create_group(name)
            for key, item in value.items():
                put(inner, key, item)
        elif value.dtype == object:
            items = [put(refs, f"r{id(item)}", item).ref for item in value]
            group.create_dataset(name, data=[items], dtype=h5py.ref_dtype)
        else:
            group[name] = value.T
        return group[name]

    with h5py.File(path, "w", userblock_size=512) as file:
        refs = file.create_group("#refs#")
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


@pytest.mark.parametrize("save", [savemat, save_matlab_73])
@pytest.mark.parametrize(
    ("variables", "format"),
    [
        ({"demos": cell(SHORT, ARRAYS)}, ""),
        ({name: cell(SHORT[name], ARRAYS[name]) for name in ARRAYS}, ""),
        ({"Data": cell(CLEAN[:30].T, CLEAN.T)}, f"columns = {list(COLUMNS)}"),
        ({"trial0": SHORT, "trial1": ARRAYS}, ""),
    ],
    ids=["structs in a cell", "a cell for each quantity", "matrices in a cell", "numbered structs"],
)
def test_matlab(tmp_path, save, variables, format):
    save(tmp_path / "log.mat", variables)
    first = read_recording(tmp_path / "log.mat", parse_format(format))
    assert_same(first, CLEAN[:30])
    assert first.episodes == ("0", "1")
    assert "holds 2 episodes, and only the first was read" in first.warnings[0]
    second = read_recording(tmp_path / "log.mat", parse_format(f"episode = 1\n{format}"))
    assert_same(second)
    assert (second.warnings, second.demonstration.name[-9:]) == ((), "log.mat#1")


def test_cells_in_cells(tmp_path):
    savemat(tmp_path / "log.mat", {"tasks": cell(cell(SHORT, SHORT), cell(ARRAYS, SHORT))})
    assert_same(read_recording(tmp_path / "log.mat", parse_format("episode = '1/0'")))


@pytest.mark.parametrize(
    "log",
    [
        cell(*({name: values[i] for name, values in ARRAYS.items()} for i in range(60))),
        np.array([COLUMNS, *CLEAN.tolist()], object),
        cell(ARRAYS),
    ],
    ids=["a struct for each sample", "a sheet with its header", "one cell"],
)
def test_cells_that_are_one_recording(tmp_path, log):
    savemat(tmp_path / "log.mat", {"log": log})
    recording = read_recording(tmp_path / "log.mat")
    assert_same(recording)
    assert recording.warnings == ()


def test_a_cell_that_holds_itself_is_refused(tmp_path):
    save_matlab_73(tmp_path / "log.mat", {"demos": cell(CLEAN)})
    with h5py.File(tmp_path / "log.mat", "r+") as file:
        file["demos"][0, 0] = file["demos"].ref
    with pytest.raises(TooLargeError, match="nested more than"):
        read_recording(tmp_path / "log.mat")


def test_numbered_groups_are_chosen_by_number_or_by_name(tmp_path):
    demos = {"demo_10": ARRAYS, "demo_2": SHORT}
    path = tmp_path / "log.h5"
    save_hdf5(path, {f"{demo}/obs/{k}": v for demo in demos for k, v in demos[demo].items()})
    assert read_recording(path).episodes == ("2", "10")
    for format in ("episode = 10", "pose.source = 'demo_10'\nwrench.source = 'demo_10'"):
        assert_same(read_recording(path, parse_format(format)))
    with pytest.raises(InvalidInputError, match=r"no episode 3; .* can be '2' or '10'"):
        read_recording(path, parse_format("episode = 3"))


def test_a_column_numbers_the_episodes(tmp_path):
    text = table(f"trial,{HEADER}", [1] * 30 + [2] * 60, np.vstack([CLEAN[:30], CLEAN]))
    assert_same(read(tmp_path, text), CLEAN[:30])
    assert_same(read(tmp_path, text, "episode = 2"))


def test_episodes_under_one_clock_stay_one_recording(tmp_path):
    text = table(f"trial,{HEADER}", [1] * 30 + [2] * 30, CLEAN)
    whole = read(tmp_path, text)
    assert_same(whole)
    assert "read as one recording" in whole.warnings[0]
    assert_same(read(tmp_path, text, "episode = 2"), CLEAN[30:])


def test_a_file_without_episodes_has_no_second(tmp_path):
    with pytest.raises(InvalidInputError, match="has no episode 1"):
        read(tmp_path, table(), "episode = 1")
