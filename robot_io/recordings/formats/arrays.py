"""NumPy, HDF5 and MATLAB files as tables. Nothing is unpickled, and no other file is opened."""

import math
import struct
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from robot_io.recordings.table import (
    Container,
    Rows,
    Table,
    check_column_count,
    check_sample_count,
    check_unpacked_size,
    numbered_columns,
    parsing,
)
from skills.errors import InvalidInputError

_WIDEST_ARRAY = 1000  # anything wider is an image or a point cloud
_MATLAB_COMPRESSED = 15


@dataclass(frozen=True, eq=False)
class _Stored:
    """An array that is described but not loaded yet."""

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    load: Callable[[], Any]


@dataclass(frozen=True)
class _Column:
    name: str
    array: _Stored
    field: str | None
    index: int


def open_npy(path: Path) -> Container:
    with parsing("NumPy file"):
        return _container("NumPy file", [_numpy_array("", lambda: path.open("rb"))])


def open_npz(path: Path, stack: ExitStack) -> Container:
    with parsing("NumPy archive"):
        archive = stack.enter_context(zipfile.ZipFile(path))
        names = [name for name in archive.namelist() if name.endswith(".npy")]
        if not names:
            raise InvalidInputError(
                "is a ZIP archive or a workbook with no NumPy arrays; unpack it, or save it as CSV"
            )
        check_column_count(len(names))
        arrays = [_numpy_array(name[:-4], partial(archive.open, name)) for name in names]
        return _container("NumPy archive", arrays)


def _numpy_array(name: str, open_file: Callable[[], IO[bytes]]) -> _Stored:
    def load() -> Any:
        with open_file() as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    with open_file() as file:
        if np.lib.format.read_magic(file) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    return _Stored(name, shape, dtype, load)


def open_hdf5(path: Path, stack: ExitStack, *, matlab: bool) -> Container:
    import h5py

    kind = "MATLAB file" if matlab else "HDF5 file"
    arrays: list[_Stored] = []
    left_out: list[str] = []

    def visit(name: str, link: Any) -> None:
        check_column_count(len(arrays) + len(left_out))
        if not isinstance(link, h5py.HardLink):
            left_out.append(f"{name} is a link, and links are not followed")
        elif isinstance(data := file[name], h5py.Dataset) and data.shape:
            if data.external or data.is_virtual:
                left_out.append(f"{name} is stored in other files, which are not opened")
            elif matlab:  # MATLAB stores its axes in reverse
                arrays.append(_Stored(name, data.shape[::-1], data.dtype, lambda: data[()].T))
            else:
                arrays.append(_Stored(name, data.shape, data.dtype, lambda: data[()]))

    with parsing(kind):
        file = stack.enter_context(h5py.File(path, "r", locking=False))
        links: list[tuple[str, Any]] = []
        file.visititems_links(lambda name, link: links.append((name, link)))
        for name, link in links:
            visit(name, link)
        return _container(kind, arrays, left_out)


def open_matlab(path: Path) -> Container:
    from scipy.io import loadmat

    with parsing("MATLAB file"), path.open("rb") as file:
        check_unpacked_size(sum(_matlab_sizes(file)))
        file.seek(0)
        variables = loadmat(file, simplify_cells=True)
        return _container("MATLAB file", _matlab_arrays(variables, ""))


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


def _matlab_arrays(variables: dict[str, Any], prefix: str) -> Iterator[_Stored]:
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _matlab_arrays(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray) and not name.startswith("__"):
            yield _Stored(prefix + name, value.shape, value.dtype, partial(np.asarray, value))


def _container(kind: str, arrays: Iterable[_Stored], left_out: Sequence[str] = ()) -> Container:
    by_length: dict[int, list[_Column]] = defaultdict(list)
    left_out, count = list(left_out), 0
    for array in arrays:
        if array.dtype.hasobject:
            left_out.append(
                f"{array.name or 'the array'} holds objects, which are never loaded; "
                "save plain arrays of numbers"
            )
        elif array.shape and (columns := _columns(array)):
            by_length[max(array.shape)] += columns
            check_column_count(count := count + len(columns))
    return Container(kind, [_table(kind, *entry) for entry in by_length.items()], left_out)


def _columns(array: _Stored) -> list[_Column]:
    """Samples run along the longest axis, so either orientation reads the same."""
    columns = []
    for field in array.dtype.names or (None,):
        dtype = array.dtype if field is None else array.dtype[field]
        width = math.prod(sorted(array.shape)[:-1]) * math.prod(dtype.shape)
        name = ".".join(part for part in (array.name, field) if part)
        if dtype.base.kind in "iufMm" and width <= _WIDEST_ARRAY:
            names = [f"{name}[{i}]" for i in range(width)] if width != 1 else [name]
            names = names if name else numbered_columns(width)
            columns += [_Column(text, array, field, i) for i, text in enumerate(names)]
    return columns


def _table(kind: str, length: int, columns: list[_Column]) -> Table:
    def read(indices: Sequence[int]) -> Rows:
        check_sample_count(length)
        arrays = {columns[i].array for i in indices}
        check_unpacked_size(sum(math.prod(a.shape) * a.dtype.itemsize for a in arrays))
        with parsing(kind):
            loaded = {a: np.moveaxis(a.load(), int(np.argmax(a.shape)), 0) for a in arrays}
            values = np.empty((length, len(indices)))
            for place, column in enumerate(columns[i] for i in indices):
                array = loaded[column.array]
                array = array if column.field is None else array[column.field]
                picked = array[
                    :, *np.unravel_index(column.index, array.shape[1:] or (1,))[: array.ndim - 1]
                ]
                values[:, place] = _as_numbers(picked)
        return Rows(values)

    return Table(
        [column.name for column in columns],
        read,
        units={i: "s" for i, column in enumerate(columns) if _is_time(column)},
    )


def _is_time(column: _Column) -> bool:
    dtype = column.array.dtype
    return (dtype if column.field is None else dtype[column.field]).base.kind in "Mm"


def _as_numbers(column: Any) -> Any:
    if column.dtype.kind == "M":
        column = column - np.datetime64(0, "s")
    return column / np.timedelta64(1, "s") if column.dtype.kind == "m" else column
