"""Bags whose pose is only in /tf."""

import numpy as np
import pytest
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from scipy.spatial.transform import Rotation

from robot_io.recordings import parse_format, read_recording
from skills.errors import InvalidInputError
from tests.robot_io.recordings.formats.test_bags import POSE, ROS2, START_NS, WRENCH
from tests.robot_io.recordings.samples import CLEAN, POSITION, TURN, WRENCH_IN_BASE, assert_same
from tests.robot_io.recordings.samples import WRENCH as WRENCH_IN_TOOL

TF, OLD_TF = "tf2_msgs/msg/TFMessage", "tf/msg/tfMessage"
ROS1 = get_typestore(Stores.ROS1_NOETIC)
ROS1.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", OLD_TF))
LEVEL = Rotation.identity()
SENSOR = np.array([0.0, 0.02, -0.1]), Rotation.from_rotvec([0.3, -1.0, 0.5])  # in the tool
PEDESTAL = np.array([1.0, 0.0, 0.5]), Rotation.from_rotvec([0.0, 0.0, 2.0])  # base in world
STATIC = [
    ("world", "base", *PEDESTAL),
    ("sensor", "tool0", -SENSOR[1].inv().apply(SENSOR[0]), SENSOR[1].inv()),
    ("sensor", "camera", [0.1, 0.0, 0.0], LEVEL),
]


def bag(path, frame, wrenches, *, static=STATIC, store=ROS2, kind=TF, pose_topic=None):
    """base > elbow > sensor > tool0. The elbow slides, and is published at a tenth of the rate."""

    def make(name, *values):
        return store.types[f"geometry_msgs/msg/{name}"](*values)

    def header(time_ns, frame):
        stamp = store.types["builtin_interfaces/msg/Time"](*divmod(time_ns, 10**9))
        return store.types["std_msgs/msg/Header"](*(0,) * (store is ROS1), stamp, frame)

    def links(time_ns, entries):
        return store.types[kind](
            [
                make(
                    "TransformStamped",
                    header(time_ns, parent),
                    child,
                    make("Transform", make("Vector3", *at), make("Quaternion", *turn.as_quat())),
                )
                for parent, child, at, turn in entries
            ]
        )

    writer = rosbag1.Writer(path) if store is ROS1 else rosbag2.Writer(path, version=9)
    serialize = store.serialize_ros1 if store is ROS1 else store.serialize_cdr
    topics = {"/tf": kind, "/tf_static": kind, "/ft": WRENCH, pose_topic or "/unused": POSE}
    with writer:
        ends = {name: writer.add_connection(name, k, typestore=store) for name, k in topics.items()}

        def write(topic, time_ns, message):
            writer.write(ends[topic], time_ns, serialize(message, topics[topic]))

        write("/tf_static", START_NS, links(0, static))
        for i, wrench in enumerate(wrenches):
            time_ns, elbow = START_NS + i * 20_000_000, np.array([0.001 * i, 0.0, 0.2])
            at = POSITION[i] + TURN[i].apply(SENSOR[0]) - elbow
            entries = [("/elbow", "sensor", at, TURN[i] * SENSOR[1])]
            entries += [("base", "elbow", elbow, LEVEL)] * (i % 10 == 0 or i == 59)
            write("/tf", time_ns, links(time_ns, entries))
            load = make("Wrench", make("Vector3", *wrench[:3]), make("Vector3", *wrench[3:]))
            write("/ft", time_ns, make("WrenchStamped", header(time_ns, frame), load))
            if pose_topic:
                pose = make("Pose", make("Point", i, 0, 0), make("Quaternion", 0, 0, 0, 1))
                write(pose_topic, time_ns, make("PoseStamped", header(time_ns, "base"), pose))
    return path


def read(path, **pose):
    return read_recording(path, parse_format("\n".join(f"pose.{k} = '{pose[k]}'" for k in pose)))


@pytest.mark.parametrize(("store", "kind"), [(ROS2, TF), (ROS1, OLD_TF)], ids=["ROS 2", "ROS 1"])
def test_a_chain_of_moving_and_static_links(tmp_path, store, kind):
    path = bag(tmp_path / "log", "tool0", WRENCH_IN_TOOL, store=store, kind=kind)
    recording = read(path, base_frame="base")
    assert_same(recording, atol=1e-5)
    assert (recording.inspection.pose, recording.warnings) == ("tool0 in base, from /tf", ())
    in_world = read(path).demonstration.samples[:, 1:4]
    assert np.allclose(in_world, PEDESTAL[1].apply(POSITION) + PEDESTAL[0], atol=1e-5)


def test_a_wrench_in_a_fixed_frame_makes_that_the_base(tmp_path):
    path = bag(tmp_path / "log", "base", WRENCH_IN_BASE)
    assert_same(read(path), atol=1e-5)
    with pytest.raises(InvalidInputError, match=r"(?s)nor parallel to the base.*pose\.base_frame"):
        read(path, base_frame="world")


def test_the_sensors_mounting_comes_from_the_tree(tmp_path):
    force, torque = WRENCH_IN_TOOL[:, :3], WRENCH_IN_TOOL[:, 3:]
    in_sensor = [SENSOR[1].inv().apply(v) for v in (force, torque - np.cross(SENSOR[0], force))]
    path = bag(tmp_path / "log", "sensor", np.hstack(in_sensor))
    assert_same(read(path, tool_frame="tool0", base_frame="base"), atol=1e-5)


def test_a_pose_topic_is_preferred_unless_it_is_a_command(tmp_path):
    measured = bag(tmp_path / "a", "tool0", WRENCH_IN_TOOL, pose_topic="/current_pose")
    assert "/current_pose" in read(measured).inspection.pose
    assert "from /tf" in read(measured, tool_frame="tool0").inspection.pose
    commanded = bag(tmp_path / "b", "tool0", WRENCH_IN_TOOL, pose_topic="/equilibrium_pose")
    assert read(commanded).inspection.samples == len(CLEAN)
    assert "from /tf" in read(commanded).inspection.pose


@pytest.mark.parametrize(
    ("extra", "keys", "message"),
    [
        ([("sensor", "tcp", [0, 0, 1], LEVEL)], {}, r"'tcp' or 'tool0'\.\nGive pose\.tool_frame"),
        ([], {"tool_frame": "tool"}, "pose.tool_frame: .* did you mean 'tool0'"),
        ([], {"tool_frame": "base"}, "'base' never moves in 'world'"),
        ([("map", "table", [0, 0, 1], LEVEL)], {"base_frame": "map"}, "no chain from 'map'"),
        ([("tool0", "world", [0, 0, 1], LEVEL)], {}, "form a loop"),
    ],
)
def test_what_the_tree_leaves_open_is_named(tmp_path, extra, keys, message):
    with pytest.raises(InvalidInputError, match=message):
        read(bag(tmp_path / "log", "", WRENCH_IN_TOOL, static=STATIC + extra), **keys)
