import zipfile

import h5py
import numpy as np
import pytest
from scipy.io import loadmat, savemat

from robot_io.recordings import parse_format, read_recording
from robot_io.recordings import table as limits
from skills.demonstration import COLUMNS
from skills.errors import InvalidInputError, TooLargeError
from tests.robot_io.recordings.samples import (
    CLEAN,
    POSITION,
    QUATERNION,
    TIME,
    TURN,
    WRENCH,
    assert_same,
    motion,
    transforms,
)
from tests.shared_files import shared

ARRAYS = {"time": TIME, "position": POSITION, "quat_xyzw": QUATERNION, "wrench": WRENCH}


def save_npz(path, arrays):
    with path.open("wb") as file:
        np.savez_compressed(file, **arrays)


def save_hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        for name, values in arrays.items():
            file.create_dataset(f"run/{name}", data=values, compression="gzip")


def save_matlab(path, arrays):
    savemat(path, {"log": arrays, "note": "text"}, do_compression=True)


def save_matlab_73(path, arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in arrays.items():
            file[name] = values.T
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


SAVERS = [save_npz, save_hdf5, save_matlab, save_matlab_73]


@pytest.mark.parametrize("save", SAVERS)
@pytest.mark.parametrize("axis", [0, -1], ids=["samples first", "samples last"])
@pytest.mark.parametrize(
    ("arrays", "format"),
    [
        (ARRAYS, ""),
        (dict(zip(COLUMNS, CLEAN.T, strict=True)), ""),
        ({"t": TIME, "pose": transforms(), "ft": WRENCH}, ""),
        (
            {"t": TIME, "pos": POSITION, "R": TURN.as_matrix(), "ft": WRENCH},
            'pose.orientation_form = "matrix"',
        ),
        ({"data": CLEAN, "gains": np.ones(6)}, f"columns = {list(COLUMNS)}"),
    ],
    ids=["blocks", "columns", "transforms", "matrices", "one array"],
)
def test_arrays_in_either_orientation(tmp_path, save, axis, arrays, format):
    save(tmp_path / "log.bin", {name: np.moveaxis(a, 0, axis) for name, a in arrays.items()})
    assert_same(read_recording(tmp_path / "log.bin", parse_format(format)))


def test_records_name_their_columns_and_a_bare_array_does_not(tmp_path):
    np.save(tmp_path / "records.npy", np.rec.fromarrays(CLEAN.T, names=COLUMNS))
    assert_same(read_recording(tmp_path / "records.npy"))
    np.save(tmp_path / "bare.npy", CLEAN.T)
    with pytest.raises(InvalidInputError, match="has 14 columns, but no header"):
        read_recording(tmp_path / "bare.npy")


def test_dates_are_times(tmp_path):
    dates = np.datetime64("2026-03-04") + np.arange(60) * np.timedelta64(20, "ms")
    save_npz(tmp_path / "log.npz", ARRAYS | {"time": dates})
    assert_same(read_recording(tmp_path / "log.npz"))


@pytest.mark.parametrize("wrench_count", [60, 200])
def test_groups_with_their_own_times_are_joined(tmp_path, wrench_count):
    wrench = motion(np.linspace(0.05, 1.3, wrench_count))
    arrays = {
        "arm/t": TIME,
        "arm/pose": transforms(),
        "ati/t": wrench[:, 0],
        "ati/ft": wrench[:, 8:],
    }
    save_hdf5(tmp_path / "log.h5", arrays)
    recording = read_recording(tmp_path / "log.h5")
    assert_same(recording, motion(recording.demonstration.time_s), atol=1e-3)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_nothing_is_unpickled(tmp_path):
    save_npz(tmp_path / "log.npz", ARRAYS | {"wrench": np.array([Trap(tmp_path / "ran")] * 60)})
    with pytest.raises(InvalidInputError, match="wrench holds objects, which are never loaded"):
        read_recording(tmp_path / "log.npz")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("way", ["link", "external", "virtual"])
def test_hdf5_never_reads_another_file(tmp_path, way):
    save_hdf5(tmp_path / "other.h5", ARRAYS)
    WRENCH.tofile(tmp_path / "other.bin")
    save_hdf5(tmp_path / "log.h5", {k: v for k, v in ARRAYS.items() if k != "wrench"})
    with h5py.File(tmp_path / "log.h5", "a") as file:
        if way == "link":
            file["wrench"] = h5py.ExternalLink(tmp_path / "other.h5", "run/wrench")
        elif way == "external":
            file.create_dataset("wrench", (60, 6), "f8", external=tmp_path / "other.bin")
        else:
            layout = h5py.VirtualLayout((60, 6), "f8")
            layout[:] = h5py.VirtualSource(tmp_path / "other.h5", "run/wrench", (60, 6))
            file.create_virtual_dataset("wrench", layout)
        assert np.array_equal(file["wrench"][()], WRENCH)
    with pytest.raises(InvalidInputError, match=r"found no wrench.*\nLeft out: wrench is"):
        read_recording(tmp_path / "log.h5")


def test_an_archive_that_claims_too_much_is_refused_by_its_header(tmp_path):
    with zipfile.ZipFile(tmp_path / "log.npz", "w") as archive, archive.open("a.npy", "w") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**10, 14)}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(TooLargeError, match="more samples than the limit of 4000000"):
        read_recording(tmp_path / "log.npz", parse_format(f"columns = {list(COLUMNS)}"))


@pytest.mark.parametrize("save", SAVERS)
def test_the_limit_is_on_the_unpacked_size(tmp_path, monkeypatch, save):
    save(tmp_path / "log.bin", {name: np.repeat(a, 100, axis=0) for name, a in ARRAYS.items()})
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 500_000)
    with pytest.raises(TooLargeError, match="more data than"):
        read_recording(tmp_path / "log.bin")


@pytest.mark.parametrize("save", SAVERS)
def test_a_file_cut_short_is_named_as_damaged(tmp_path, save):
    path = tmp_path / "log.bin"
    save(path, ARRAYS)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(InvalidInputError, match=r"log\.bin: is a damaged or unsupported"):
        read_recording(path)


def test_matlab_cells_that_are_named_d():
    path = shared("faults/files/cells-named-D.mat")
    stored = loadmat(path, simplify_cells=True)["D"][1]
    expected = np.column_stack([stored[name] for name in COLUMNS])
    assert_same(read_recording(path, parse_format("episode = 1")), expected)
