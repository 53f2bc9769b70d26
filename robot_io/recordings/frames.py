"""A pose that is only in /tf: which frames are the tool and the base, and where the sensor is."""

import re
from collections.abc import Sequence
from dataclasses import replace

from robot_io.recordings.format import Mount, PoseFormat, RecordingFormat, Sensor
from robot_io.recordings.formats.transforms import FrameTree
from robot_io.recordings.interpret.columns import Column, list_columns, listed
from robot_io.recordings.interpret.known_logs import frame_name
from robot_io.recordings.interpret.picking import NotFound, pick
from robot_io.recordings.questions import Question, choice
from robot_io.recordings.table import Container, Rows, Table
from skills.errors import InvalidInputError, did_you_mean
from skills.geometry import Quaternion, vec3
from skills.spatial import Frame

_TOOL_NAME = re.compile(r"(.*[_/])?(tool0?|tcp|ee|eef|end_effector|tip)(_link|_frame)?", re.I)
_COLUMNS = [
    "/tf.receive_time",
    "/tf.header.stamp",
    *(f"/tf.translation.{axis}" for axis in "xyz"),
    *(f"/tf.rotation.{axis}" for axis in "xyzw"),
]
_MOST_CHOICES = 20


def needs_frames(container: Container, columns: Sequence[Column], format: PoseFormat) -> bool:
    """Whether the pose is to come from /tf: on request, or because no topic has one."""
    if format.tool_frame or format.base_frame:
        if container.frames is None:
            raise InvalidInputError("has no /tf, so pose.tool_frame and base_frame do not apply")
        return True
    if container.frames is None or format.position or format.orientation:
        return False
    try:
        pick(columns, format)
    except NotFound:
        return format.source in (None, "tf", "/tf")
    except Question:
        pass
    return False


def pose_from_frames(
    tree: FrameTree, wrench_columns: Sequence[Column], format: RecordingFormat
) -> tuple[list[Column], RecordingFormat, str]:
    """The pose's columns, the format with what /tf says of the wrench, and the chain in words."""
    sensor = frame_name(pick(wrench_columns, format.wrench)[0], wrench_columns)
    tool = _given(tree, format.pose.tool_frame, "pose.tool_frame") or _guess_tool(tree, sensor)
    root = tree.root(tool)
    linked = sensor in tree.frames and tree.root(sensor) == root
    fixed = linked and not tree.moves(sensor, root)
    base = _given(tree, format.pose.base_frame, "pose.base_frame") or (sensor if fixed else root)
    if not tree.moves(tool, base):
        raise Question(
            f"the frame {tool!r} never moves in {base!r}",
            "pose",
            choice("tool_frame", _moving(tree)[:_MOST_CHOICES]),
        )
    poses = tree.poses(tool, base, format.time.max_gap_s)
    table = Table(_COLUMNS, lambda indices: Rows(poses[:, indices]), units={0: "s", 1: "s"})
    mount = format.sensor or Sensor()
    unplaced = Mount(position_m=mount.position_m, orientation=mount.orientation) == Mount()
    if linked and unplaced and format.wrench.frame is None:
        format = _with_sensor(tree, sensor, tool, base, format)
    format = replace(format, pose=replace(format.pose, source=None))
    return list_columns(Container("", [table]), None), format, f"{tool} in {base}"


def _given(tree: FrameTree, name: str | None, key: str) -> str:
    name = (name or "").strip("/")
    if name and name not in tree.frames:
        hint = did_you_mean(name, tree.frames) or f"; it has {listed(tree.frames)}"
        raise InvalidInputError(f"{key}: /tf has no frame {name[:80]!r}{hint}")
    return name


def _moving(tree: FrameTree) -> list[str]:
    """The likeliest tools first."""
    frames = [frame for frame in tree.frames if tree.moves(frame, tree.root(frame))]
    return sorted(frames, key=lambda f: (not _TOOL_NAME.fullmatch(f), f in tree.parents))


def _guess_tool(tree: FrameTree, sensor: str) -> str:
    """The wrench's own frame is right whatever hangs on it; any other must be the only one."""
    moving = _moving(tree)
    if not moving:
        raise InvalidInputError("has no pose, and none of the frames in /tf moves")
    options: Sequence[str]
    for options in (
        [frame for frame in moving if frame == sensor],
        [frame for frame in moving if _TOOL_NAME.fullmatch(frame)],
        [frame for frame in moving if frame not in tree.parents],
    ):
        if len(options) == 1:
            return options[0]
        if options:
            break
    raise Question(
        f"the pose is only in /tf, where the tool could be {listed(options, 'or', 8)}",
        "pose",
        choice("tool_frame", moving[:_MOST_CHOICES]),
        f'# base_frame = "?"  # if it is not {tree.root(moving[0])!r}',
    )


def _with_sensor(
    tree: FrameTree, sensor: str, tool: str, base: str, format: RecordingFormat
) -> RecordingFormat:
    if not tree.moves(sensor, tool):
        pose = tree.poses(sensor, tool, 0.0)[0, 2:]
        mount = replace(
            format.sensor or Sensor(),
            position_m=vec3(pose[:3]),
            orientation=Quaternion(*pose[3:].tolist()),
        )
        wrench = replace(format.wrench, frame=Frame.TOOL)
        return replace(format, wrench=wrench, sensor=format.sensor if sensor == tool else mount)
    if not tree.moves(sensor, base) and abs(tree.poses(sensor, base, 0.0)[0, -1]) > 1.0 - 1e-9:
        return replace(format, wrench=replace(format.wrench, frame=Frame.BASE))
    raise Question(
        f"the wrench is in the frame {sensor!r}, which is neither fixed to the tool {tool!r} nor "
        f"parallel to the base {base!r}",
        "pose",
        choice("tool_frame" if tree.moves(sensor, base) else "base_frame", [sensor]),
    )
