"""Which columns hold the time, the pose and the wrench: from the format, else from their names."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import TypeVar

from robot_io.recordings.format import (
    Columns,
    OrientationForm,
    PoseFormat,
    RecordingFormat,
    Sign,
    Unit,
    WrenchFormat,
    euler_sequence,
)
from robot_io.recordings.interpret import known_logs
from robot_io.recordings.interpret.clock import Clock, find_clocks
from robot_io.recordings.interpret.columns import (
    Column,
    find_columns,
    has_words,
    listed,
    span,
    words_of,
)
from robot_io.recordings.interpret.groups import Group, Role, find_groups
from robot_io.recordings.questions import Question, ask, choice
from skills.demonstration import COLUMNS
from skills.errors import InvalidInputError
from skills.spatial import Frame

_Answer = TypeVar("_Answer")
_Pair = tuple[Group, Group]

_FORM_WIDTHS = {
    OrientationForm.XYZW: 4,
    OrientationForm.WXYZ: 4,
    OrientationForm.ROTATION_VECTOR: 3,
    OrientationForm.EULER: 3,
    OrientationForm.MATRIX: 9,
    OrientationForm.MATRIX_BY_COLUMNS: 9,
    OrientationForm.TRANSFORM: 16,
}
_MOST_CHOICES = 8
_POSE_WORDS = {"pose", "position", "pos", "robot", "tracker"}
_WRENCH_WORDS = {"wrench", "force", "ft", "sensor"}


@dataclass(frozen=True)
class PoseLayout:
    position: tuple[Column, ...]  # none if the orientation is a whole transform
    orientation: tuple[Column, ...]
    form: OrientationForm
    euler: str | None
    angle_unit: Unit | None


@dataclass(frozen=True)
class WrenchLayout:
    force: tuple[Column, ...]
    torque: tuple[Column, ...]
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
) -> Layout:
    """Raises one error with everything that the file leaves open."""
    questions: list[Question] = []

    def attempt(find: Callable[[], _Answer]) -> _Answer | None:
        try:
            return find()
        except Question as question:
            questions.append(question)
            return None

    pose = attempt(lambda: _pick(pose_columns, format.pose))
    wrench = attempt(lambda: _pick(wrench_columns, format.wrench))
    pose_layout = pose and attempt(lambda: _pose_layout(*pose, format.pose))
    pose_clocks = pose and attempt(lambda: _clocks(pose, wrench, pose_columns, format))
    wrench_clocks = wrench and attempt(lambda: _clocks(wrench, pose, wrench_columns, format))
    if not (pose and wrench and pose_layout and pose_clocks and wrench_clocks):
        raise ask(questions, left_out)
    base = known_logs.frame_name(pose[1], pose_columns)
    wrench_layout = _wrench_layout(*wrench, wrench_columns, base, format)
    return Layout(pose_layout, wrench_layout, pose_clocks, wrench_clocks)


def _pick(columns: Sequence[Column], format: PoseFormat | WrenchFormat) -> _Pair:
    """The position and orientation, or the force and torque."""
    if isinstance(format, PoseFormat):
        section, roles = "pose", (Role.POSITION, Role.ORIENTATION)
    else:
        section, roles = "wrench", (Role.FORCE, Role.TORQUE)
    groups = find_groups(columns)
    found = []
    for role in roles:
        given: Columns | None = getattr(format, role.value)
        if given is None:
            found.append([group for group in groups if group.role is role])
        else:
            found.append([_given(role, given, columns, groups, f"{section}.{role.value}")])
    pairs = _pair_up(*([group for group in role if not group.fault] for role in found))
    if not pairs:
        raise _not_found(section, roles, found, columns)
    chosen = _matching(format.source, pairs) if format.source else known_logs.preferred(pairs)
    if len(chosen) == 1:
        return chosen[0]
    labels = [_label(pair, pairs) for pair in (chosen or pairs)[:_MOST_CHOICES]]
    more = ", among others" * (len(chosen or pairs) > _MOST_CHOICES)
    problem = f"the {section} could be {listed(labels, 'or')}{more}"
    if not chosen:
        problem = f"no {section} is called {format.source!r}; there is {listed(labels)}{more}"
    if len(set(labels)) < len(labels):
        raise Question(problem, section, *(f'{role.value} = ["?"]  # columns' for role in roles))
    raise Question(problem, section, choice("source", labels))


def _given(
    role: Role, names: Columns, columns: Sequence[Column], groups: Sequence[Group], key: str
) -> Group:
    try:
        found = find_columns(names, columns)
    except InvalidInputError as error:
        raise InvalidInputError(f"{key}: {error}") from None
    if len(found) not in ((3, 4, 9, 16) if role is Role.ORIENTATION else (3,)):
        wanted = "3, 4, 9 or 16" if role is Role.ORIENTATION else "3"
        raise InvalidInputError(f"{key}: needs {wanted} columns, but names {len(found)}")
    recognised = (group for group in groups if group.role is role and group.columns == found)
    return next(recognised, Group(role, found, found[0].words))


def _pair_up(firsts: Sequence[Group], seconds: Sequence[Group]) -> list[_Pair]:
    """Each position or force with the orientation or torque whose name is most like its own."""
    pairs = [(group, group) for group in seconds if len(group.columns) == 16]
    seconds = [group for group in seconds if len(group.columns) != 16]
    for first in firsts[:200]:
        near = [g for g in seconds[:200] if g.columns[0].table is first.columns[0].table]
        scores = [_fit(first, group) for group in near]
        pairs += [(first, g) for g, score in zip(near, scores, strict=True) if score == max(scores)]
    return pairs


def _fit(first: Group, second: Group) -> tuple[int, bool, bool, bool]:
    """A quaternion says the same as the angles beside it, and leaves nothing open."""
    return (
        -len(first.owner ^ second.owner),
        second.form is OrientationForm.XYZW,
        second.form is not None,
        first.stem == second.stem,
    )


def _matching(source: str, pairs: Sequence[_Pair]) -> list[_Pair]:
    """By the whole name, else by its topic or group, else by some of its words."""
    words = words_of(source)
    named = [(pair, pair[0].columns[0].name) for pair in pairs]
    return (
        [pair for pair, name in named if words in (words_of(_prefix(pair)), words_of(name))]
        or [pair for pair, name in named if name.startswith((f"{source}.", f"{source}/"))]
        or [pair for pair, name in named if has_words(words_of(name), words)]
    )


def _prefix(pair: _Pair) -> str:
    names = sorted(column.name for group in pair for column in group.columns)
    letters = takewhile(lambda both: both[0] == both[1], zip(names[0], names[-1], strict=False))
    return "".join(letter for letter, _ in letters).rstrip("._/[ ").lstrip(".")


def _label(pair: _Pair, pairs: Sequence[_Pair]) -> str:
    """What `source` must say to pick this pair."""
    prefix = _prefix(pair)
    return prefix if prefix and _matching(prefix, pairs) == [pair] else pair[0].columns[0].name


def _not_found(
    section: str, roles: Sequence[Role], found: Sequence[Sequence[Group]], columns: Sequence[Column]
) -> Question:
    names = [column.name for column in columns]
    if names[:2] == ["column1", "column2"]:
        guess = [*COLUMNS] if len(names) == len(COLUMNS) else ["?"] * min(len(names), 64)
        return Question(
            f"has {len(names)} columns, but no header that names them",
            "",
            f"# One name per column, such as {', '.join(COLUMNS)}.",
            '# A unit may follow, as in "x [mm]". Check the order, above all of the quaternion.',
            f"columns = {json.dumps(guess)}",
        )
    problems, lines = [], []
    for role, groups in zip(roles, found, strict=True):
        if all(group.fault for group in groups):
            problems += [f"the {role.value} ({span(g.columns)}) {g.fault}" for g in groups[:1]]
            problems += [] if groups else [f"found no {role.value}"]
            lines.append(f'{role.value} = ["?", "?", "?"]  # the names of its columns')
    problems = problems or [f"the {roles[0].value} and {roles[1].value} differ in length or topic"]
    if not any(found):
        hint = " (if it is in another file, give that as the wrench file)" * (section == "wrench")
        problems = [f"found no {section}{hint}"]
    return Question(
        " and ".join(problems), section, *lines, f"# The columns: {listed(names, most=40)}"
    )


def _pose_layout(position: Group, orientation: Group, format: PoseFormat) -> PoseLayout:
    orientation, angle_unit = known_logs.with_known_form(orientation)
    width, where = len(orientation.columns), span(orientation.columns)
    form = format.orientation_form or (OrientationForm.EULER if format.euler else orientation.form)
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
        if format.orientation is not None:
            raise InvalidInputError(f"pose.orientation names {where}, which is not in wxyz order")
        form = OrientationForm.XYZW  # named components leave no order to choose
    euler = format.euler or orientation.euler
    if form is OrientationForm.EULER and euler is None:
        options = ("kuka", "rpy", "intrinsic zyz")
        raise Question(f"the convention of {where} is not given", "pose", choice("euler", options))
    angles = orientation.columns
    named_by_axis = orientation.euler != "kuka" and not angles[0].words[-1].isdigit()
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
    )


def _wrench_layout(
    force: Group, torque: Group, columns: Sequence[Column], base: str, format: RecordingFormat
) -> WrenchLayout:
    frame, sign, warnings = Frame.TOOL, Sign.ON_TOOL, []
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
    elif format.wrench.frame is None and {"base", "world"} & set(force.stem):
        raise Question(
            f"the name of the force ({span(force.columns)}) suggests that it is not in tool axes",
            "wrench",
            choice("frame", ("base", "tool")),
        )
    if format.wrench.frame:
        frame, frame_by = format.wrench.frame, "given"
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
    own: _Pair, other: _Pair | None, columns: Sequence[Column], format: RecordingFormat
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
            raise InvalidInputError(f"the time's column: {error}") from None
        if len(options[0]) not in (1, 2):
            raise InvalidInputError("the time is one column, or two: seconds and nanoseconds")
    return [
        replace(clock, columns=o, unit=clock.unit or known_logs.known_time_unit(o[0], columns))
        for o in options
    ]
