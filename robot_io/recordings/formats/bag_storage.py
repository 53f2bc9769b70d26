"""The three ways in which bags store messages.

A ROS 2 bag's `metadata.yaml` is never read: its storage files say all that we need, a recording
that was interrupted has none, and the paths in it are not to be trusted.
"""

import bz2
import sqlite3
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from robot_io.recordings.table import check_unpacked_size
from skills.errors import InvalidInputError, TooLargeError

ROS1_MAGIC = b"#ROSBAG"
MCAP_MAGIC = b"\x89MCAP"
SQLITE_MAGIC = b"SQLite format 3"
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_LZ4_MAGIC = b"\x04\x22\x4d\x18"
_MAX_CHUNK_BYTES = 256 * 1024**2
_STEP_BYTES = 1024**2

Messages = Iterator[tuple[int, bytes]]


@dataclass(frozen=True)
class Topic:
    """The messages of one topic in one file.

    Attributes:
        count: How many messages it has; 0 if the file does not say.
        messages: Each message's time of arrival [ns] and bytes.
    """

    name: str
    type: str
    encoding: str
    definition: str
    idl: bool
    count: int
    messages: Callable[[], Messages]
    warning: str = ""


def open_storage(path: Path, stack: ExitStack) -> tuple[str, list[Topic]]:
    """The kind of file in words, and its topics."""
    start = _start(path)
    if start.startswith(ZSTD_MAGIC):
        path = _unpack(path, stack)
        start = _start(path)
    if start.startswith(ROS1_MAGIC):
        return "ROS 1 bag", _ros1_topics(path, stack)
    if start.startswith(MCAP_MAGIC):
        return "MCAP file", _mcap_topics(path)
    if start.startswith(SQLITE_MAGIC):
        return "ROS 2 bag", _sqlite_topics(path, stack)
    raise InvalidInputError("is not a ROS bag or an MCAP file")


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(16)


def _unpack(path: Path, stack: ExitStack) -> Path:
    import zstandard

    unpacked = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "storage"
    with path.open("rb") as file, unpacked.open("wb") as out:
        check_unpacked_size(zstandard.frame_content_size(file.peek(18)))
        for block in zstandard.ZstdDecompressor().read_to_iter(file):
            check_unpacked_size(out.tell() + len(block))
            out.write(block)
    return unpacked


def _unpack_message(data: bytes) -> bytes:
    """ROS 2 can compress each message; CDR itself never starts with these bytes."""
    if not data.startswith(ZSTD_MAGIC):
        return data
    import zstandard

    blocks, size_bytes = [], 0
    for block in zstandard.ZstdDecompressor().read_to_iter(data):
        _check_chunk_size(size_bytes := size_bytes + len(block))
        blocks.append(block)
    return b"".join(blocks)


def _unpack_chunk(data: bytes) -> bytes:
    """A ROS 1 chunk, with a limit that the library does not set."""
    if data.startswith(b"BZh"):
        data = bz2.BZ2Decompressor().decompress(data, _MAX_CHUNK_BYTES + 1)
    elif data.startswith(_LZ4_MAGIC):
        from lz4.frame import LZ4FrameDecompressor  # type: ignore[import-untyped]

        decompressor = LZ4FrameDecompressor()
        blocks: list[bytes] = []
        for _ in range(_MAX_CHUNK_BYTES // _STEP_BYTES + 1):
            blocks.append(decompressor.decompress(b"" if blocks else data, _STEP_BYTES))
            if decompressor.eof:
                break
        data = b"".join(blocks)
    _check_chunk_size(len(data))
    return data


def _check_chunk_size(size_bytes: int) -> None:
    if size_bytes > _MAX_CHUNK_BYTES:
        raise TooLargeError(f"has a chunk larger than the limit of {_MAX_CHUNK_BYTES >> 20} MiB")


def _ros1_topics(path: Path, stack: ExitStack) -> list[Topic]:
    from rosbags.rosbag1 import Reader

    reader = stack.enter_context(Reader(path))
    reader.chunks = {at: c._replace(decompressor=_unpack_chunk) for at, c in reader.chunks.items()}

    def messages(connections: Any) -> Messages:
        return ((time_ns, data) for _, time_ns, data in reader.messages(connections))

    return [
        Topic(
            name,
            topic.connections[0].msgtype,
            "ros1",
            topic.connections[0].msgdef.data,
            False,
            topic.msgcount,
            partial(messages, topic.connections),
        )
        for name, topic in reader.topics.items()
    ]


def _sqlite_topics(path: Path, stack: ExitStack) -> list[Topic]:
    uri = f"{path.resolve().as_uri()}?immutable=1"
    database = stack.enter_context(closing(sqlite3.connect(uri, uri=True)))
    tables = {
        row[0] for row in database.execute("SELECT name FROM sqlite_master WHERE type='table'")
    }
    if not {"topics", "messages"} <= tables:
        raise InvalidInputError("is an SQLite database, but not a ROS 2 bag")
    definitions = {}
    if "message_definitions" in tables:
        query = "SELECT topic_type, encoded_message_definition, encoding FROM message_definitions"
        definitions = {row[0]: (row[1], row[2] == "ros2idl") for row in database.execute(query)}
    counts = dict(database.execute("SELECT topic_id, count(*) FROM messages GROUP BY topic_id"))

    def messages(topic_id: int) -> Messages:
        query = "SELECT timestamp, data FROM messages WHERE topic_id = ? ORDER BY timestamp"
        return ((row[0], _unpack_message(row[1])) for row in database.execute(query, (topic_id,)))

    query = "SELECT id, name, type, serialization_format FROM topics"
    return [
        Topic(
            name,
            kind,
            encoding,
            *definitions.get(kind, ("", False)),
            counts.get(topic_id, 0),
            partial(messages, topic_id),
        )
        for topic_id, name, kind, encoding in database.execute(query)
    ]


def _mcap_topics(path: Path) -> list[Topic]:
    from mcap.reader import SeekingReader

    with path.open("rb") as file:
        file.seek(-8, 2)
        whole = file.read().startswith(MCAP_MAGIC)
        file.seek(0)
        summary = SeekingReader(file).get_summary() if whole else None
    counts: dict[int, int] = {}
    if summary and summary.channels and summary.chunk_indexes:
        _check_chunk_size(max(chunk.uncompressed_size for chunk in summary.chunk_indexes))
        channels = [(summary.schemas.get(c.schema_id), c) for c in summary.channels.values()]
        counts = summary.statistics.channel_message_counts if summary.statistics else {}
        indexed = True
    else:
        channels = list({c.id: (s, c) for s, c, _ in _scan_mcap(path, None, whole)}.values())
        indexed = False

    def messages(topic: str) -> Messages:
        with path.open("rb") as file:
            found = (
                SeekingReader(file, validate_crcs=True).iter_messages([topic])
                if indexed
                else _scan_mcap(path, [topic], whole)
            )
            yield from ((message.log_time, _unpack_message(message.data)) for *_, message in found)

    topics: dict[str, Topic] = {}
    for schema, channel in channels:
        ros = schema is not None and schema.encoding.startswith("ros")
        name = schema.name if schema else ""
        topics[channel.topic] = Topic(
            channel.topic,
            name.replace("/", "/msg/") if name.count("/") == 1 else name,
            channel.message_encoding,
            schema.data.decode() if ros else "",
            ros and schema.encoding == "ros2idl",
            counts.get(channel.id, 0),
            partial(messages, channel.topic),
            "" if whole else "the file is cut short; it was read up to its last whole chunk",
        )
    return list(topics.values())


def _scan_mcap(path: Path, topics: list[str] | None, whole: bool) -> Iterator[Any]:
    """Read from the front, as one must without an index, up to where a cut file ends."""
    from mcap.reader import NonSeekingReader

    with path.open("rb") as file:
        reader = NonSeekingReader(file, validate_crcs=True, record_size_limit=_MAX_CHUNK_BYTES)
        try:
            yield from reader.iter_messages(topics, log_time_order=False)
        except Exception:
            if whole or file.read(1):
                raise
