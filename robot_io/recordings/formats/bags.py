"""ROS 1 bags, ROS 2 bags and MCAP files as tables, one per topic, with no ROS installed."""

import array
import json
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from robot_io.recordings.format import RecordingFormat
from robot_io.recordings.formats.bag_storage import Topic, open_storage
from robot_io.recordings.formats.transforms import FrameTree
from robot_io.recordings.formats.trees import as_number, follow, leaves, spell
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


def open_bag(
    files: Sequence[Path], stack: ExitStack, format: RecordingFormat, progress: Progress
) -> Container:
    """One bag, or the files into which one was split, in order."""
    parts: dict[str, list[Topic]] = {}
    with parsing("bag"):
        for path in files:
            kind, topics = open_storage(path, stack)
            for topic in topics:
                parts.setdefault(topic.name, []).append(topic)
    tables, left_out, count = [], [], 0
    transforms: list[Topic] = []
    for name, topics in parts.items():
        if topics[0].type.lower().endswith("/tfmessage"):
            transforms += topics
            if not any(re.search(r"transforms|^/?tf$", given) for given in format.names) or (
                topics[0].type.endswith("/TFMessage")
            ):
                continue  # but a format may name the columns of the older `tf/tfMessage`
        try:
            with parsing(f"topic ({topics[0].type})"):
                tables.append(_table(kind, topics, progress))
        except InvalidInputError as error:
            left_out.append(f"{name} {error}")
        else:
            check_column_count(count := count + len(tables[-1].columns))
    frames = partial(_frames, kind, transforms) if transforms else None
    return Container(kind, tables, left_out, frames=frames)


def _table(kind: str, parts: Sequence[Topic], progress: Progress) -> Table:
    topic = parts[0]
    if topic.type.startswith("sensor_msgs/") and topic.type.endswith(("Image", "PointCloud2")):
        raise InvalidInputError("holds images")
    decode = _decoder(topic)
    first = next(topic.messages(), None)
    if first is None:
        raise InvalidInputError("has no messages")
    fields = list(leaves(decode(first[1])))
    total = sum(part.count for part in parts)

    def read(indices: Sequence[int]) -> Rows:
        check_sample_count(total)
        ways = [fields[i - 1][0] if i else None for i in indices]
        values = array.array("d")
        count = 0
        with parsing(kind):
            for count, (time_ns, data) in enumerate((m for p in parts for m in p.messages()), 1):
                message = decode(data)
                values.extend(
                    [time_ns / 1e9 if w is None else as_number(follow(message, w)) for w in ways]
                )
                if count % 4096 == 0:
                    check_sample_count(count)
                    progress(min(1.0, count / max(total, 1)))
        warnings = tuple({part.warning for part in parts if part.warning})
        return Rows(np.frombuffer(values).reshape(count, len(indices)), warnings=warnings)

    return Table(
        [f"{topic.name}.{RECEIVE_TIME}", *(topic.name + spell(steps) for steps, _ in fields)],
        read,
        units={0: "s"},
        first_text={i: value for i, (_, value) in enumerate(fields, 1) if isinstance(value, str)},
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


def _frames(kind: str, topics: Sequence[Topic]) -> FrameTree:
    def messages() -> Iterator[tuple[int, Any, bool]]:
        for topic in topics:
            decode, static = _decoder(topic), topic.name.endswith("_static")
            yield from ((time_ns, decode(data), static) for time_ns, data in topic.messages())

    with parsing(kind):
        return FrameTree(messages())
