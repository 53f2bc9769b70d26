import json
import pickle
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from mcap.writer import Writer as McapWriter
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from robot_io.recordings import parse_format, read_recording, read_upload
from robot_io.recordings.formats import bag_storage
from skills.errors import InvalidInputError, TooLargeError
from tests.robot_io.recordings.samples import CLEAN, HEADER, assert_same, motion, table

ROS1, ROS2 = get_typestore(Stores.ROS1_NOETIC), get_typestore(Stores.ROS2_HUMBLE)
POSE, WRENCH = "geometry_msgs/msg/PoseStamped", "geometry_msgs/msg/WrenchStamped"
TOPICS = {"/arm/pose": (POSE, 50), "/ft/wrench": (WRENCH, 100)}
START_NS = 1_700_000_000 * 10**9


def messages(store, kind, rate_hz):
    """Each arrives a varying while after its stamp."""

    def make(name, *values):
        return store.types[f"geometry_msgs/msg/{name}"](*values)

    for index, row in enumerate(motion(np.arange(rate_hz + 1) / rate_hz)):
        time_ns = START_NS + index * 10**9 // rate_hz
        stamp = store.types["builtin_interfaces/msg/Time"](*divmod(time_ns, 10**9))
        fields = (index,) * (store is ROS1) + (stamp, "base" if kind == POSE else "")
        header = store.types["std_msgs/msg/Header"](*fields)
        if kind == POSE:
            body = make("Pose", make("Point", *row[1:4]), make("Quaternion", *row[4:8]))
        else:
            body = make("Wrench", make("Vector3", *row[8:11]), make("Vector3", *row[11:]))
        serialize = store.serialize_ros1 if store is ROS1 else store.serialize_cdr
        yield time_ns + index % 4 * 10**6, serialize(store.types[kind](header, body), kind)


def fill(writer, store, topics=TOPICS, part=slice(None)):
    with writer:
        for topic, (kind, rate_hz) in topics.items():
            connection = writer.add_connection(topic, kind, typestore=store)
            for time_ns, data in list(messages(store, kind, rate_hz))[part]:
                writer.write(connection, time_ns, data)


def ros1_bag(path, compression=None, topics=TOPICS):
    writer = rosbag1.Writer(path)
    if compression:
        writer.set_compression(writer.CompressionFormat[compression])
    fill(writer, ROS1, topics)
    return path


def ros2_bag(path, storage="SQLITE3", compression=None, part=slice(None)):
    writer = rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[storage])
    if compression:
        writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    fill(writer, ROS2, part=part)
    return path


def assert_joined(recording):
    assert_same(recording, motion(np.arange(101) / 100), atol=1e-5)


@pytest.mark.parametrize("compression", [None, "BZ2", "LZ4"])
def test_ros1(tmp_path, compression):
    assert_joined(read_recording(ros1_bag(tmp_path / "log.bag", compression)))


@pytest.mark.parametrize("storage", ["SQLITE3", "MCAP"])
@pytest.mark.parametrize("compression", [None, "FILE", "MESSAGE"])
def test_ros2_as_a_folder_and_as_its_file(tmp_path, storage, compression):
    folder = ros2_bag(tmp_path / "log #1?", storage, compression) if storage == "MCAP" else None
    folder = folder or ros2_bag(tmp_path / "log", storage, compression).rename(tmp_path / "a #1?")
    assert_joined(read_recording(folder))
    assert_joined(read_recording(next(folder.glob("log*"))))


def test_a_split_bag_without_metadata_or_definitions(tmp_path):
    (tmp_path / "log").mkdir()
    for number, part in ((9, slice(30)), (10, slice(30, None))):
        path = tmp_path / "log" / f"log_{number}.db3"
        next(ros2_bag(tmp_path / str(number), part=part).glob("*.db3")).rename(path)
        with closing(sqlite3.connect(path)) as database:
            database.execute("DROP TABLE message_definitions")
    assert_joined(read_recording(tmp_path / "log"))


def test_mcap_of_ros1_messages(tmp_path):
    with (tmp_path / "log.mcap").open("wb") as file:
        writer = McapWriter(file)
        writer.start("ros1")
        for topic, (kind, rate_hz) in TOPICS.items():
            definition = ROS1.generate_msgdef(kind)[0].encode()
            schema = writer.register_schema(kind.replace("/msg", ""), "ros1msg", definition)
            channel = writer.register_channel(topic, "ros1", schema)
            for time_ns, data in messages(ROS1, kind, rate_hz):
                writer.add_message(channel, time_ns, bytes(data), time_ns)
        writer.finish()
    assert_joined(read_recording(tmp_path / "log.mcap"))


def test_mcap_of_json_whole_and_cut_short(tmp_path):
    path = tmp_path / "log.mcap"
    with path.open("wb") as file:
        writer = McapWriter(file, chunk_size=1000)
        writer.start()
        channel = writer.register_channel("state", "json", 0)
        for index, row in enumerate(CLEAN.tolist()):
            message = {"position": row[1:4], "quat_xyzw": row[4:8], "wrench": row[8:]}
            writer.add_message(channel, index * 20_000_000, json.dumps(message).encode(), 0)
        writer.finish()
    assert_same(read_recording(path))
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    recording = read_recording(path)
    assert 20 < recording.inspection.samples < 60
    assert_same(recording, CLEAN[: recording.inspection.samples])
    assert "cut short" in recording.warnings[0]


def test_two_wrench_topics_need_a_choice(tmp_path):
    path = ros1_bag(tmp_path / "log.bag", topics=TOPICS | {"/ft/wrench_raw": (WRENCH, 10)})
    with pytest.raises(
        InvalidInputError, match=r"'/ft/wrench\.wrench' or '/ft/wrench_raw\.wrench'"
    ):
        read_recording(path)
    assert_joined(read_recording(path, parse_format('wrench.source = "/ft/wrench"')))


def test_the_time_of_arrival_can_be_asked_for(tmp_path):
    format = parse_format('time.column = "receive_time"')
    time_s = read_recording(ros1_bag(tmp_path / "log.bag"), format).demonstration.time_s
    assert time_s[1] - time_s[0] == pytest.approx(0.011, abs=1e-6)


@pytest.mark.parametrize("compression", ["BZ2", "LZ4"])
def test_a_chunk_that_unpacks_too_far_is_refused(tmp_path, monkeypatch, compression):
    monkeypatch.setattr(bag_storage, "_MAX_CHUNK_BYTES", 5000)
    with pytest.raises(TooLargeError, match="chunk larger than"):
        read_recording(ros1_bag(tmp_path / "log.bag", compression))


def test_an_uploaded_bags_metadata_cannot_point_elsewhere(tmp_path):
    upload = ros2_bag(tmp_path / "upload")
    other = next(ros2_bag(tmp_path / "other", part=slice(10)).glob("*.db3"))
    metadata = upload / "metadata.yaml"
    metadata.write_text(metadata.read_text().replace("upload.db3", str(other)))
    assert_joined(read_upload(upload, "metadata.yaml"))


def test_an_upload_with_a_wrench_file(tmp_path):
    (tmp_path / "pose.csv").write_text(table("t,x,y,z,qx,qy,qz,qw", CLEAN[:, :8]))
    (tmp_path / "ft.txt").write_text(table(None, -CLEAN[:, 8:]))
    format = f"[wrench]\nsign = 'by_tool'\nrate_hz = 50\ncolumns = {HEADER.split(',')[8:]}"
    recording = pickle.loads(pickle.dumps(read_upload(tmp_path, "pose.csv", format)))
    assert_same(recording)
    assert recording.inspection.name == "pose.csv"
    with pytest.raises(InvalidInputError, match=r"^pose\.csv with ft\.txt: ft\.txt has 6 columns"):
        read_upload(tmp_path, "pose.csv")
    shutil.copy(tmp_path / "ft.txt", tmp_path / "third.txt")
    with pytest.raises(InvalidInputError, match="3 files are too many"):
        read_upload(tmp_path, "pose.csv")


@pytest.mark.parametrize("name", ["../outside.csv", "link.csv"])
def test_an_upload_stays_in_its_folder(tmp_path, name):
    (tmp_path / "outside.csv").write_text(table())
    (tmp_path / "upload").mkdir()
    if name == "link.csv":
        (tmp_path / "upload" / name).symlink_to(tmp_path / "outside.csv")
    with pytest.raises(InvalidInputError, match="plain files"):
        read_upload(tmp_path / "upload", name)
