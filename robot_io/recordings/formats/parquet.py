"""Parquet files as tables, with the list columns and the column names of LeRobot data sets."""

import json
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from robot_io.recordings.format import RecordingFormat
from robot_io.recordings.formats.stored import WIDEST_ARRAY, Stored, container_of
from robot_io.recordings.formats.trees import check_depth
from robot_io.recordings.table import (
    Container,
    check_column_count,
    check_sample_count,
    check_unpacked_size,
    parsing,
)
from robot_io.text import decode_text, read_bytes
from skills.errors import InvalidInputError, SkillError

PARQUET_MAGIC = b"PAR1"
_KIND = "Parquet file"
_MAX_INFO_BYTES = 1024**2
_FIRST_ROWS = 256


def open_parquet(path: Path, stack: ExitStack, format: RecordingFormat, alone: bool) -> Container:
    """`alone`: no other file may be opened, not even the one that names this one's columns."""
    try:
        import pyarrow.parquet as pq
    except ImportError:
        raise InvalidInputError(
            "is a Parquet file, and reading those needs the extra 'parquet': "
            "pip install 'compliant-skills[parquet]'"
        ) from None
    with parsing(_KIND):
        file = pq.ParquetFile(stack.enter_context(path.open("rb")), pre_buffer=False)
        check_sample_count(file.metadata.num_rows)
        check_column_count(file.metadata.num_columns)
        left_out: list[str] = []
        arrays = list(_arrays(file, {} if alone else _lerobot_names(path), left_out))
        return container_of(_KIND, arrays, format, left_out)


def _arrays(file: Any, item_names: dict[str, list[str]], left_out: list[str]) -> Iterator[Stored]:
    """One for each leaf of the schema, which is also the unit in which Parquet stores values."""
    import pyarrow as pa

    rows = file.metadata.num_rows
    groups = [file.metadata.row_group(i) for i in range(file.metadata.num_row_groups)]
    leaves = [leaf for field in file.schema_arrow for leaf in _leaves(field.name, field.type, 0)]
    for index, (name, kind) in enumerate(leaves if rows else ()):
        text = pa.types.is_string(kind) or pa.types.is_large_string(kind)
        dated = pa.types.is_timestamp(kind) or pa.types.is_duration(kind)
        number = pa.types.is_integer(kind) or pa.types.is_floating(kind)
        if not (number or dated or pa.types.is_decimal(kind) or (text and "frame_id" in name)):
            continue
        # A run of equal values is stored in a few bytes, so the count of values matters too.
        count = sum(group.column(index).num_values for group in groups)
        if count > WIDEST_ARRAY * rows:
            continue
        size_bytes = max(8 * count, sum(g.column(index).total_uncompressed_size for g in groups))
        check_unpacked_size(size_bytes)
        batches = partial(_batches, file, index)
        if text:
            first = next(batches(1))[0].to_pylist()
            yield Stored(
                name,
                (rows,),
                np.dtype(float),
                partial(np.full, rows, np.nan),
                text=str(first[0] or "") if first else "",
            )
            continue
        try:
            width = max(int(counts.max()) for _, counts in _first_filled(batches))
        except ValueError:
            left_out.append(f"{name} is empty")
            continue
        yield Stored(
            name,
            (rows, width),
            np.dtype(float),
            partial(_load, batches, name, (rows, width)),
            samples_first=True,
            item_names=item_names.get(name, ()),
            unit="s" if dated else None,
        )


def _leaves(name: str, kind: Any, depth: int) -> Iterator[tuple[str, Any]]:
    import pyarrow as pa

    check_depth(depth)
    kind = getattr(kind, "storage_type", kind)
    if pa.types.is_dictionary(kind):
        yield name, kind.value_type
    elif not kind.num_fields:
        yield name, kind
    for field in map(kind.field, range(kind.num_fields)):
        inner = f"{name}.{field.name}" if pa.types.is_struct(kind) else name
        yield from _leaves(inner, field.type, depth + 1)


def _batches(file: Any, leaf: int, size: int) -> Iterator[tuple[Any, Any]]:
    """A leaf's values, flat, and how many of them each row has."""
    import pyarrow as pa
    import pyarrow.compute as pc

    groups = range(file.metadata.num_row_groups)
    for batch in file.reader.iter_batches(size, groups, column_indices=[leaf], use_threads=False):
        values, owners = batch.column(0), np.arange(batch.num_rows)
        while (values := getattr(values, "storage", values)).type.num_fields:
            if pa.types.is_struct(values.type):
                values = values.flatten()[0]
            else:
                lengths = pc.list_value_length(values).fill_null(0).to_numpy()
                values, owners = values.flatten(), np.repeat(owners, lengths)
        yield values, np.bincount(owners, minlength=batch.num_rows)


def _first_filled(batches: Any) -> Iterator[tuple[Any, Any]]:
    for values, counts in batches(_FIRST_ROWS):
        if counts.any():
            yield values, counts
            return


def _load(batches: Any, name: str, shape: tuple[int, int]) -> Any:
    import pyarrow as pa

    loaded, start = np.ma.masked_array(np.zeros(shape), mask=True), 0
    for values, counts in batches(65_536):
        if (wrong := (counts != shape[1]) & (counts != 0)).any():
            row = int(np.argmax(wrong))
            raise InvalidInputError(
                f"{name} has {counts[row]} values at sample {start + row}, but {shape[1]} elsewhere"
            )
        per_second = {"ms": 1e3, "us": 1e6, "ns": 1e9}.get(getattr(values.type, "unit", ""), 1.0)
        if pa.types.is_temporal(values.type):
            values = values.cast(pa.int64())
        numbers = values.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False) / per_second
        missing = values.is_null().to_numpy(zero_copy_only=False)
        block = np.ma.masked_array(numbers, missing).reshape(-1, shape[1])
        loaded[start + np.flatnonzero(counts)] = block
        start += len(counts)
    return loaded


def _lerobot_names(path: Path) -> dict[str, list[str]]:
    """What `meta/info.json` calls the items of each list, for a file in `data/chunk-000/`."""
    folders = path.absolute().parents
    if len(folders) < 3 or folders[1].name != "data":
        return {}
    info, names = folders[2] / "meta" / "info.json", {}
    with suppress(SkillError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        text = decode_text(read_bytes(info, _MAX_INFO_BYTES), info.name) if info.is_file() else ""
        for key, feature in json.loads(text)["features"].items():
            items = feature.get("names")
            if isinstance(items, dict) and len(items) == 1:  # {"motors": [...]}
                (items,) = items.values()
            if isinstance(items, list) and len(items) > 1:
                names[key] = [str(item) for item in items]
    return names
