"""Which columns hold the time, the pose and the wrench: from the format, else from their names."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from robot_io.recordings.format import (
    OrientationForm,
    PoseFormat,
    RecordingFormat,
    Sign,
    Unit,
    euler_sequence,
)
from robot_io.recordings.interpret import known_logs
from robot_io.recordings.interpret.clock import Clock, find_clocks
from robot_io.recordings.interpret.columns import (
    Column,
    find_columns,
    span,
)
from robot_io.recordings.interpret.groups import Group, Role
from robot_io.recordings.interpret.meanings import is_rate
from robot_io.recordings.interpret.picking import Pair, pick
from robot_io.recordings.questions import Question, ask, choice
from skills.errors import InvalidInputError
from skills.spatial import Frame

_Answer = TypeVar("_Answer")

_FORM_WIDTHS = {
    OrientationForm.XYZW: 4,
    OrientationForm.WXYZ: 4,
    OrientationForm.ROTATION_VECTOR: 3,
    OrientationForm.EULER: 3,
    OrientationForm.MATRIX: 9,
    OrientationForm.MATRIX_BY_COLUMNS: 9,
    OrientationForm.TRANSFORM: 16,
}
_BASE_WORDS = {"base", "baselink", "world", "global", "inertial", "o", "w", "b"}
_NO_TORQUE = (
    "has no torque, so the torque is zero throughout: pushes can be learned, but not how the tool "
    "should turn or yield in rotation. If the file has a torque, name its columns in wrench.torque"
)
_NO_ORIENTATION = (
    "has no orientation, so the tool's axes are taken to be the base's throughout: the wrench must "
    "be in base axes, and no turn can be learned"
)
_POSE_WORDS = {"pose", "position", "pos", "robot", "tracker"}
_WRENCH_WORDS = {"wrench", "force", "ft", "sensor"}


@dataclass(frozen=True)
class PoseLayout:
    position: tuple[Column, ...]  # none if the orientation is a whole transform
    orientation: tuple[Column, ...]  # none if only the position was recorded
    form: OrientationForm
    euler: str | None
    angle_unit: Unit | None
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class WrenchLayout:
    force: tuple[Column, ...]
    torque: tuple[Column, ...]  # none if only the force was recorded
    frame: Frame
    sign: Sign
    how: str  # the frame and the sign in words, and who says so
    zero_is_missing: bool
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Layout:
    """The clocks are alternatives, best first: a later one serves if an earlier stands still."""

    pose: PoseLayout
    wrench: WrenchLayout
    pose_clocks: Sequence[Clock]
    wrench_clocks: Sequence[Clock]


def find_layout(
    pose_columns: Sequence[Column],
    wrench_columns: Sequence[Column],
    format: RecordingFormat,
    left_out: Sequence[str],
    files: Sequence[str] = (),
    frame_by: str = "given",
) -> Layout:
    """Raises one error with everything that the file leaves open.

    Args:
        files: The names of the pose's file and of the wrench's, if they are two.
        frame_by: Where `format.wrench.frame` came from.
    """
    questions: list[Question] = []
    pose_file, wrench_file = files or ("", "")

    def attempt(file: str, find: Callable[[], _Answer]) -> _Answer | None:
        try:
            return find()
        except Question as question:
            questions.append(question.about(file))
            return None

    names_key = "wrench.columns" if files else "columns"
    pose = attempt(pose_file, lambda: pick(pose_columns, format.pose))
    taken = {column for group in pose or () for column in group.columns}  # tx may be a position
    others = [column for column in wrench_columns if column not in taken]
    wrench = attempt(wrench_file, lambda: pick(others, format.wrench, names_key))
    base = known_logs.frame_name(pose[0], pose_columns) if pose else ""
    pose_layout = pose and attempt(pose_file, lambda: _pose_layout(*pose, format.pose))
    pose_clocks = pose and attempt(pose_file, lambda: _clocks(pose, wrench, pose_columns, format))
    wrench_clocks = wrench and attempt(
        wrench_file, lambda: _clocks(wrench, pose, wrench_columns, format)
    )
    wrench_layout = wrench and attempt(
        wrench_file, lambda: _wrench_layout(*wrench, wrench_columns, base, format, frame_by)
    )
    if not (pose and wrench and pose_layout and pose_clocks and wrench_clocks and wrench_layout):
        raise ask(questions, left_out)
    return Layout(pose_layout, wrench_layout, pose_clocks, wrench_clocks)


def _doubts(what: str, *groups: Group) -> list[str]:
    """Of columns that a format chose against their names."""
    return [
        f"the {what} ({span(group.columns)}) was read as the format says, but its name suggests "
        f"{'a command' if group.set_point else 'a velocity or an acceleration'}"
        for group in groups
        if group.set_point or any(map(is_rate, group.columns))
    ][:1]


def _order_of(orientation: Group) -> OrientationForm | None:
    """Of a quaternion whose columns are listed in a format, and end in their axes."""
    order = "".join("".join(column.words)[-1:] for column in orientation.columns)
    return OrientationForm(order) if order in ("xyzw", "wxyz") else None


def _pose_layout(position: Group, orientation: Group, format: PoseFormat) -> PoseLayout:
    warnings = tuple(_doubts("pose", position, orientation))
    if not orientation.columns:
        warnings += (_NO_ORIENTATION,)
        return PoseLayout(position.columns, (), OrientationForm.XYZW, None, None, warnings)
    orientation, angle_unit = known_logs.with_known_form(orientation)
    width, where = len(orientation.columns), span(orientation.columns)
    form = format.orientation_form or (OrientationForm.EULER if format.euler else orientation.form)
    form = form or _order_of(orientation)
    if width == 16:
        form = form or OrientationForm.TRANSFORM
    if form is None:
        forms = [form.value for form, columns in _FORM_WIDTHS.items() if columns == width]
        problem = f"the orientation ({where}) could be {' or '.join(forms)}"
        raise Question(problem, "pose", choice("orientation_form", forms))
    if _FORM_WIDTHS[form] != width:
        raise InvalidInputError(
            f"an orientation as {form.value} has {_FORM_WIDTHS[form]} columns, not {where}"
        )
    if orientation.form is OrientationForm.XYZW and form is OrientationForm.WXYZ:
        if format.orientation is None:
            form = OrientationForm.XYZW  # named components leave no order to choose
        elif orientation.owner != set(orientation.stem):  # a bare x, y, z, w may be mislabelled
            raise InvalidInputError(f"pose.orientation names {where}, which is not in wxyz order")
    euler = format.euler or orientation.euler
    if form is OrientationForm.EULER and euler is None:
        options = ("kuka", "rpy", "intrinsic zyz")
        raise Question(f"the convention of {where} is not given", "pose", choice("euler", options))
    angles = orientation.columns
    named_by_axis = orientation.euler != "kuka" and not "".join(angles[0].words[-1:]).isdigit()
    if form is OrientationForm.EULER and euler and format.orientation is None and named_by_axis:
        axes = euler_sequence(euler).lower()
        if len(set(axes)) == 3:  # each angle stays with the axis that its name gives
            angles = tuple(angles[axis_index] for axis_index in map("xyz".index, axes))
    return PoseLayout(
        () if width == 16 else position.columns,
        angles,
        form,
        euler,
        format.angle_unit or angle_unit,
        warnings,
    )


def _wrench_layout(
    force: Group,
    torque: Group,
    columns: Sequence[Column],
    base: str,
    format: RecordingFormat,
    given_by: str,
) -> WrenchLayout:
    frame, sign, warnings = Frame.TOOL, Sign.ON_TOOL, _doubts("wrench", force, torque)
    warnings += [] if torque.columns else [_NO_TORQUE]
    frame_by = sign_by = "assumed"
    frame_id = known_logs.frame_name(force, columns)
    known = known_logs.known_wrench(force)
    if known:
        frame, sign = known.frame, known.sign
        frame_by = sign_by = known.log
        warnings += [known.caveat] if known.caveat and format.sensor is None else []
    elif frame_id and frame_id == base:
        frame, frame_by = Frame.BASE, f"{base}, as for the pose"
    elif frame_id and format.wrench.frame is None and format.sensor is None:
        warnings.append(
            f"the wrench is in the frame {frame_id!r}, which is taken to be the tool's; if it is "
            "not, give the sensor's mounting or the wrench's frame in a format file"
        )
    elif format.wrench.frame is None and _BASE_WORDS.intersection(force.stem):
        raise Question(
            f"the name of the force ({span(force.columns)}) suggests that it is not in tool axes",
            "wrench",
            choice("frame", ("base", "tool")),
        )
    if format.wrench.frame:
        frame, frame_by = format.wrench.frame, given_by
    if format.wrench.sign:
        sign, sign_by = format.wrench.sign, "given"
    return WrenchLayout(
        force.columns,
        torque.columns,
        frame,
        sign,
        f"{frame.value} axes ({frame_by}), {sign.value.replace('_', ' the ')} ({sign_by})",
        known is not None and known.zero_is_missing,
        tuple(warnings),
    )


def _clocks(
    own: Pair, other: Pair | None, columns: Sequence[Column], format: RecordingFormat
) -> list[Clock]:
    table = own[0].columns[0].table
    columns = [column for column in columns if column.table is table]
    together = other is None or other[0].columns[0].table is table
    name, clock = format.time.column, Clock(unit=format.time.unit, rate_hz=format.time.rate_hz)
    words = {*own[0].stem, *_POSE_WORDS}
    if own[0].role is Role.FORCE:
        wrench, words = format.wrench, {*own[0].stem, *_WRENCH_WORDS}
        if wrench.time_column is not None or wrench.rate_hz is not None:
            name, clock = wrench.time_column, Clock(rate_hz=wrench.rate_hz, section="wrench")
        clock = replace(clock, unit=wrench.time_unit or clock.unit)
        clock = clock if together else replace(clock, section="wrench")
    if clock.rate_hz is not None:
        return [clock]
    clock = replace(clock, coarse_unit=known_logs.coarse_time_unit(own[0]))
    if name is None:
        shared = set(own[0].stem) & set((other or own)[0].stem) if together else None
        options = find_clocks(columns, words, shared, clock.section)
    else:
        try:
            options = [find_columns(name, columns)]
        except InvalidInputError as error:
            own_key = own[0].role is Role.FORCE and format.wrench.time_column is not None
            key = "wrench.time_column" if own_key else "time.column"
            hint = "" if own_key or together else "; wrench.time_column can name the wrench's own"
            raise InvalidInputError(f"{key}: {error}{hint}") from None
        if len(options[0]) not in (1, 2):
            raise InvalidInputError("the time is one column, or two: seconds and nanoseconds")
    return [
        replace(clock, columns=o, unit=clock.unit or known_logs.known_time_unit(o[0], columns))
        for o in options
    ]
