"""NumPy, HDF5 and MATLAB files as tables. Nothing is unpickled, and no other file is opened."""

import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from itertools import count
from pathlib import Path
from typing import IO, Any

import numpy as np

from robot_io.recordings.format import RecordingFormat
from robot_io.recordings.formats.stored import Stored, check_array_count, container_of
from robot_io.recordings.formats.trees import arrays_in, check_depth, within
from robot_io.recordings.table import Container, check_unpacked_size, parsing
from skills.errors import InvalidInputError

_MATLAB_COMPRESSED = 15
_MATLAB_CELLS = "#refs#"  # the group in which version 7.3 keeps what cells refer to


def open_npy(path: Path, format: RecordingFormat) -> Container:
    with parsing("NumPy file"):
        return container_of("NumPy file", [_numpy_array("", lambda: path.open("rb"))], format)


def open_npz(path: Path, stack: ExitStack, format: RecordingFormat) -> Container:
    with parsing("NumPy archive"):
        archive = stack.enter_context(zipfile.ZipFile(path))
        names = [name for name in archive.namelist() if name.endswith(".npy")]
        if not names:
            raise InvalidInputError(
                "is a ZIP archive or a workbook with no NumPy arrays; unpack it, or save it as CSV"
            )
        check_array_count(len(names))
        arrays = [_numpy_array(name[:-4], partial(archive.open, name)) for name in names]
        return container_of("NumPy archive", arrays, format)


def _numpy_array(name: str, open_file: Callable[[], IO[bytes]]) -> Stored:
    def load() -> Any:
        with open_file() as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    with open_file() as file:
        if np.lib.format.read_magic(file) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    return Stored(name, shape, dtype, load)


def open_hdf5(path: Path, stack: ExitStack, format: RecordingFormat, *, matlab: bool) -> Container:
    import h5py

    kind = "MATLAB file" if matlab else "HDF5 file"
    left_out: list[str] = []
    visits = count(1)
    cells = matlab and not any("refs" in name for name in format.names)

    def in_group(group: Any, prefix: str, episode: str, depth: int) -> Iterator[Stored]:
        links: list[tuple[str, Any]] = []
        group.visititems_links(lambda name, link: links.append((name, link)))
        for name, link in links:
            check_array_count(next(visits))
            if not isinstance(link, h5py.HardLink):
                left_out.append(f"{prefix}{name} is a link, and links are not followed")
            elif not (cells and name.startswith(_MATLAB_CELLS)) and is_data(data := group[name]):
                yield from in_dataset(data, prefix + name, episode, depth)

    def is_data(item: Any) -> bool:
        return isinstance(item, h5py.Dataset) and bool(item.shape)

    def in_dataset(data: Any, name: str, episode: str, depth: int) -> Iterator[Stored]:
        check_depth(depth)
        if data.external or data.is_virtual:
            left_out.append(f"{name} is stored in other files, which are not opened")
        elif cells and h5py.check_ref_dtype(data.dtype) is h5py.Reference:
            check_array_count(data.size)
            for index, reference in enumerate(data[()].ravel()):
                check_array_count(next(visits))
                item, place = file[reference], within(episode, index) if data.size > 1 else episode
                if isinstance(item, h5py.Group):
                    yield from in_group(item, f"{name}/", place, depth + 1)
                elif is_data(item):
                    yield from in_dataset(item, name, place, depth + 1)
        elif matlab:  # MATLAB stores its axes in reverse
            yield Stored(name, data.shape[::-1], data.dtype, lambda: data[()].T, episode)
        else:
            yield Stored(name, data.shape, data.dtype, lambda: data[()])

    with parsing(kind):
        file = stack.enter_context(h5py.File(path, "r", locking=False))
        return container_of(kind, list(in_group(file, "", "", 0)), format, left_out)


def open_matlab(path: Path, format: RecordingFormat) -> Container:
    from scipy.io import loadmat

    with parsing("MATLAB file"), path.open("rb") as file:
        check_unpacked_size(sum(_matlab_sizes(file)))
        file.seek(0)
        variables = loadmat(file, squeeze_me=True, struct_as_record=False)
        tree = {name: _plain(v, 0) for name, v in variables.items() if not name.startswith("__")}
        return container_of("MATLAB file", arrays_in(tree), format)


def _matlab_sizes(file: IO[bytes]) -> Iterator[int]:
    """The unpacked size of each variable, from its tag alone."""
    tag = struct.Struct("<II" if file.read(128).endswith(b"IM") else ">II")
    while len(start := file.read(tag.size)) == tag.size:
        kind, size = tag.unpack(start)
        end = file.tell() + size
        if kind == _MATLAB_COMPRESSED:
            _, size = tag.unpack(zlib.decompressobj().decompress(file.read(512), tag.size))
        yield size
        file.seek(end)


def _plain(value: Any, depth: int) -> Any:
    """Structs as dicts, and cell arrays and arrays of structs as tuples."""
    check_depth(depth)
    if hasattr(value, "_fieldnames"):
        return {name: _plain(getattr(value, name), depth + 1) for name in value._fieldnames}
    if isinstance(value, np.ndarray) and value.dtype == object:
        items = value if value.ndim else [value.item()]
        return tuple(_plain(item, depth + 1) for item in items)
    return value
