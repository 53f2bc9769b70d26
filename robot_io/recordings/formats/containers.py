"""Opening a recording by what it holds, whatever its name says."""

import re
from contextlib import ExitStack
from pathlib import Path

from robot_io.recordings.format import RecordingFormat
from robot_io.recordings.formats import arrays, bag_storage
from robot_io.recordings.formats.bags import open_bag
from robot_io.recordings.formats.json_text import is_json, open_json
from robot_io.recordings.formats.parquet import PARQUET_MAGIC, open_parquet
from robot_io.recordings.formats.text.blocks import read_start
from robot_io.recordings.formats.text.table import open_text
from robot_io.recordings.table import Container, Progress
from skills.errors import InvalidInputError

_HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
_BAG_MAGICS = (
    bag_storage.ROS1_MAGIC,
    bag_storage.MCAP_MAGIC,
    bag_storage.SQLITE_MAGIC,
    bag_storage.ZSTD_MAGIC,
)
_PICKLE_MAGICS = (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")
_LFS_POINTER = b"version https://git-lfs"
_STORAGE_NAME = re.compile(r".*\.(db3|mcap)(\.zstd)?")


def open_container(
    path: Path, stack: ExitStack, format: RecordingFormat, progress: Progress, *, alone: bool
) -> Container:
    """Open a file, or the folder of a ROS 2 bag. `stack` closes it.

    Args:
        alone: Open nothing outside `path`.
    """
    if path.is_dir():
        return open_bag(_storage_files(path), stack, format, progress)
    if path.exists() and not path.is_file():
        raise InvalidInputError("is a pipe or a device; save the recording to a file first")
    with path.open("rb") as file:
        start = file.read(520)
    if start.startswith(_BAG_MAGICS):
        return open_bag([path], stack, format, progress)
    if start.startswith(b"\x93NUMPY"):
        return arrays.open_npy(path, format)
    if start.startswith(b"PK\x03\x04"):
        return arrays.open_npz(path, stack, format)
    if _HDF5_MAGIC in (start[:8], start[512:]):
        return arrays.open_hdf5(path, stack, format, matlab=start.startswith(b"MATLAB"))
    if start.startswith(b"MATLAB") and start[126:128] in (b"IM", b"MI"):
        return arrays.open_matlab(path, format)
    if start.startswith(PARQUET_MAGIC) and not start[4:5].decode("latin-1").isprintable():
        return open_parquet(path, stack, format, alone)
    if start.startswith(_PICKLE_MAGICS):
        raise InvalidInputError("is a pickle, which could run code; save it with numpy.savez")
    if start.startswith(_LFS_POINTER):
        raise InvalidInputError("is a Git LFS pointer; fetch the recording with `git lfs pull`")
    if is_json(read_start(path)):
        return open_json(path, format, progress)
    return open_text(path, format.columns, progress)


def _storage_files(folder: Path) -> list[Path]:
    files = [path for path in folder.iterdir() if _STORAGE_NAME.fullmatch(path.name)]
    # Playing a compressed bag leaves an unpacked copy beside each file.
    files = [path for path in files if path.with_suffix("") not in files and path.is_file()]
    if not files:
        raise InvalidInputError("is a folder, but not a ROS 2 bag: it has no .db3 or .mcap file")
    if (
        len({re.sub(r"_\d+$", "", path.name.split(".db3")[0].split(".mcap")[0]) for path in files})
        > 1
    ):
        raise InvalidInputError("is a folder with several bags; name one of them")
    return sorted(files, key=lambda path: (len(path.name), path.name))
