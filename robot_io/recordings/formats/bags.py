"""ROS 1 bags, ROS 2 bags and MCAP files as tables, one per topic, with no ROS installed."""

import array
import dataclasses
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from robot_io.recordings.formats.bag_storage import Topic, open_storage
from robot_io.recordings.table import (
    Container,
    Progress,
    Rows,
    Table,
    check_column_count,
    check_sample_count,
    parsing,
)
from skills.errors import InvalidInputError

RECEIVE_TIME = "receive_time"
_LONGEST_LIST = 64
_Steps = tuple[str | int, ...]


def open_bag(files: Sequence[Path], stack: ExitStack, progress: Progress) -> Container:
    """One bag, or the files into which one was split, in order."""
    parts: dict[str, list[Topic]] = {}
    with parsing("bag"):
        for path in files:
            kind, topics = open_storage(path, stack)
            for topic in topics:
                parts.setdefault(topic.name, []).append(topic)
    tables, left_out, count = [], [], 0
    for name, topics in parts.items():
        try:
            with parsing(f"topic ({topics[0].type})"):
                tables.append(_table(kind, topics, progress))
        except InvalidInputError as error:
            left_out.append(f"{name} {error}")
        else:
            check_column_count(count := count + len(tables[-1].columns))
    return Container(kind, tables, left_out)


def _table(kind: str, parts: Sequence[Topic], progress: Progress) -> Table:
    topic = parts[0]
    if topic.type.endswith("/TFMessage"):
        raise InvalidInputError("holds chains of transforms, which are not composed")
    if topic.type.startswith("sensor_msgs/") and topic.type.endswith(("Image", "PointCloud2")):
        raise InvalidInputError("holds images")
    decode = _decoder(topic)
    first = next(topic.messages(), None)
    if first is None:
        raise InvalidInputError("has no messages")
    leaves = list(_leaves(decode(first[1]), ()))
    total = sum(part.count for part in parts)

    def read(indices: Sequence[int]) -> Rows:
        check_sample_count(total)
        getters = [_getter(leaves[i - 1][0]) if i else None for i in indices]
        values = array.array("d")
        count = 0
        with parsing(kind):
            for count, (time_ns, data) in enumerate((m for p in parts for m in p.messages()), 1):
                message = decode(data)
                values.extend([get(message) if get else time_ns / 1e9 for get in getters])
                if count % 4096 == 0:
                    check_sample_count(count)
                    progress(min(1.0, count / max(total, 1)))
        warnings = tuple({part.warning for part in parts if part.warning})
        return Rows(np.frombuffer(values).reshape(count, len(indices)), warnings=warnings)

    return Table(
        [f"{topic.name}.{RECEIVE_TIME}", *(topic.name + _spell(steps) for steps, _ in leaves)],
        read,
        units={0: "s"},
        first_text={i: value for i, (_, value) in enumerate(leaves, 1) if isinstance(value, str)},
    )


def _decoder(topic: Topic) -> Callable[[bytes], Any]:
    if topic.encoding == "json":
        return json.loads
    if topic.encoding not in ("ros1", "cdr"):
        raise InvalidInputError(f"is encoded as {topic.encoding}; ros1, cdr and json are read")
    store = _types(topic.type, topic.definition, topic.idl)
    if topic.type not in store.types:
        raise InvalidInputError(
            f"is a {topic.type}, which the bag does not define; convert the bag to MCAP"
        )
    decode = store.deserialize_ros1 if topic.encoding == "ros1" else store.deserialize_cdr
    return partial(decode, typename=topic.type)


def _types(name: str, definition: str, idl: bool) -> Any:
    from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore

    if not definition:
        return _standard_types()
    types = {} if idl else get_types_from_msg(definition, name)
    for part in definition.split("=" * 80 + "\n") if idl else ():
        if part.strip():
            types |= get_types_from_idl(part.partition("\n")[2] if part[:4] == "IDL:" else part)
    store = get_typestore(Stores.EMPTY)
    store.register(types)
    return store


@cache
def _standard_types() -> Any:
    """Bags from before ROS 2 Iron carry no definitions."""
    from rosbags.typesys import Stores, get_typestore

    return get_typestore(Stores.ROS2_HUMBLE)


def _leaves(value: Any, steps: _Steps) -> Iterator[tuple[_Steps, Any]]:
    """Every number and text in a message, with the way to it."""
    if isinstance(value, int | float | str | np.number):
        yield steps, value
    elif isinstance(value, dict):
        for key, item in value.items():
            yield from _leaves(item, (*steps, key))
    elif dataclasses.is_dataclass(value):
        for spec in dataclasses.fields(value):
            if spec.default is dataclasses.MISSING:
                yield from _leaves(getattr(value, spec.name), (*steps, spec.name))
    elif isinstance(value, list | np.ndarray) and len(value) <= _LONGEST_LIST:
        for index, item in enumerate(value):
            yield from _leaves(item, (*steps, index))


def _spell(steps: _Steps) -> str:
    return "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in steps)


def _getter(steps: _Steps) -> Callable[[Any], float]:
    def get(value: Any) -> float:
        try:
            for step in steps:
                keyed = isinstance(step, int) or isinstance(value, dict)
                value = value[step] if keyed else getattr(value, str(step))
            return float(value)
        except (LookupError, TypeError, ValueError):
            return float("nan")

    return get
