"""Columns that belong together, recognised by their names: a position, a force and so on."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum

from robot_io.recordings.format import OrientationForm
from robot_io.recordings.interpret.columns import Column, listed
from robot_io.recordings.table import Table


class Role(Enum):
    POSITION = "position"
    ORIENTATION = "orientation"
    FORCE = "force"
    TORQUE = "torque"


@dataclass(frozen=True, eq=False)
class Group:
    """The columns of one quantity, in the order of its components.

    Attributes:
        stem: The words that the names share.
        form: Of an orientation, if the names tell it.
        fault: Why the group cannot be used, such as a missing column.
    """

    role: Role
    columns: tuple[Column, ...]
    stem: tuple[str, ...] = ()
    form: OrientationForm | None = None
    euler: str | None = None
    fault: str = ""

    @property
    def owner(self) -> set[str]:
        """The words that say whose it is: `target` of `target_quaternion`."""
        return set(self.stem) - _ROLE_OF.keys()


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_ROLE_WORDS = {
    Role.POSITION: _words("p pos position positions translation trans location xyz"),
    Role.ORIENTATION: _words(
        "q quat quats quaternion quaternions o ori orient orientation orientations r rot rotation "
        "rotations rotvec rv euler angle angles rpy abc"
    ),
    Role.FORCE: _words("f force forces"),
    Role.TORQUE: _words("t m torque torques moment moments"),
}
_ROLE_OF = {word: role for role, words in _ROLE_WORDS.items() for word in words}
_TOOL_WORDS = _words("tcp tool ee eef effector tip flange pose cart cartesian actual robot field")
_OTHER_QUANTITIES = _words(
    "joint joints vel velocity velocities speed twist acc accel acceleration stiffness damping "
    "error covariance std"
)
_WRENCH_WORDS = _words("wrench wrenches ft f force forces")
_MATRIX_WORDS = _words("r rot rotation orientation m matrix t transform pose poses h")
_COMPACT = re.compile(rf"({'|'.join(sorted({*_ROLE_OF, *_TOOL_WORDS} - {'xyz'}))})([xyzw])")
_EULER_AXES = {"kuka": ("a", "b", "c"), "rpy": ("roll", "pitch", "yaw")}
_AXES = _words("x y z w a b c roll pitch yaw")


_Members = list[tuple[str, Column]]  # each column with its axis or index
_Words = tuple[str, ...]


def find_groups(columns: Sequence[Column]) -> list[Group]:
    by_axis: dict[tuple[Table, _Words, _Words], _Members] = defaultdict(list)
    by_index: dict[tuple[Table, _Words], _Members] = defaultdict(list)
    for column in columns:
        words = tuple(part for word in column.words for part in _apart(word))
        if not words or _OTHER_QUANTITIES.intersection(words):
            continue
        at = next((i for i in reversed(range(len(words))) if words[i] in _AXES), None)
        if at is not None:
            by_axis[column.table, words[:at], words[at + 1 :]].append((words[at], column))
        if words[-1].isdecimal() and len(words[-1]) < 3:
            by_index[column.table, words[:-1]].append((words[-1], column))
    groups: list[Group] = []
    for (table, before, after), members in by_axis.items():
        # A bare x is a position if it is the tool's, or if a qx of the same name stands beside it.
        of_tool = (
            not before or before[-1] in _TOOL_WORDS or (table, (*before, "q"), after) in by_axis
        )
        groups += _by_axis(members, before, after, of_tool)
    for (_, stem), members in by_index.items():
        groups += _by_index(members, stem)
    return groups


def _apart(word: str) -> tuple[str, ...]:
    match = _COMPACT.fullmatch(word)
    return match.groups() if match else (word,)


def _by_axis(members: _Members, before: _Words, after: _Words, of_tool: bool) -> Iterator[Group]:
    stem, axes = before + after, {axis for axis, _ in members}
    role = _ROLE_OF.get("".join(before[-1:])) or _ROLE_OF.get("".join(after[:1]))
    if before[-2:] in (("wrench", "linear"), ("wrench", "angular")):
        role = Role.FORCE if before[-1] == "linear" else Role.TORQUE
    if before[-2:] == ("rotation", "vector"):
        role = Role.ORIENTATION

    def group(
        role: Role,
        wanted: Sequence[str],
        form: OrientationForm | None = None,
        euler: str | None = None,
    ) -> Group:
        columns = tuple(column for axis in wanted for a, column in members if a == axis)
        missing = [axis for axis in wanted if axis not in axes]
        fault = f"lacks {_like(members[0], missing)}" if missing else ""
        if len(columns) > len(wanted) - len(missing):
            fault = "has a column twice"
        return Group(role, columns, stem, form, euler, fault)

    for euler, wanted in _EULER_AXES.items():
        if axes.issuperset(wanted) and (of_tool or role is Role.ORIENTATION or euler == "rpy"):
            yield group(Role.ORIENTATION, wanted, form=OrientationForm.EULER, euler=euler)
    if not axes.intersection("xyz"):
        return
    if role is Role.ORIENTATION and ("w" in axes or any(word[0] == "q" for word in stem)):
        yield group(role, "xyzw", form=OrientationForm.XYZW)
    elif role is Role.ORIENTATION:
        yield group(role, "xyz", *_three_angles(stem))
    elif role or of_tool:
        yield group(role or Role.POSITION, "xyz")


def _like(member: tuple[str, Column], axes: Sequence[str]) -> str:
    """What the columns of other axes would be called."""
    axis, name = member[0], member[1].name
    at = name.lower().rfind(axis)
    names = [
        name[:at] + (a.upper() if name[at].isupper() else a) + name[at + len(axis) :] for a in axes
    ]
    return f"the column{'s' * (len(names) > 1)} {listed(names)}"


def _three_angles(stem: _Words) -> tuple[OrientationForm | None, str | None]:
    """`rx, ry, rz` are a rotation vector to one maker and Euler angles to the next."""
    if {"rotvec", "rv", "vector"}.intersection(stem):
        return OrientationForm.ROTATION_VECTOR, None
    if "rpy" in stem or "abc" in stem:
        return OrientationForm.EULER, "rpy" if "rpy" in stem else "kuka"
    return None, None


def _by_index(members: _Members, stem: _Words) -> Iterator[Group]:
    if len({int(index) for index, _ in members}) < len(members):
        return
    columns = tuple(column for _, column in sorted(members, key=lambda member: int(member[0])))
    count = len(columns)
    role = next((_ROLE_OF[word] for word in reversed(stem) if word in _ROLE_OF), None)
    order = next((OrientationForm(word) for word in stem if word in ("xyzw", "wxyz")), None)
    if count == 16 and _MATRIX_WORDS.intersection(stem):
        yield Group(Role.ORIENTATION, columns, stem, OrientationForm.TRANSFORM)
    elif count == 9 and _MATRIX_WORDS.intersection(stem):
        # `r12` tells rows from columns; `r[1]` of a flat list does not.
        known = all(len(index) == 2 for index, _ in members)
        yield Group(Role.ORIENTATION, columns, stem, OrientationForm.MATRIX if known else None)
    elif count in (6, 7) and {"pose", "poses"}.intersection(stem):
        yield Group(Role.POSITION, columns[:3], stem)
        yield Group(Role.ORIENTATION, columns[3:], stem, order)
    elif count == 6 and _WRENCH_WORDS.intersection(stem):
        yield Group(Role.FORCE, columns[:3], stem)
        yield Group(Role.TORQUE, columns[3:], stem)
    elif count == 4 and role is Role.ORIENTATION:
        yield Group(role, columns, stem, order)
    elif count == 3 and role is Role.ORIENTATION:
        yield Group(role, columns, stem, *_three_angles(stem))
    elif count == 3 and role is not None:
        yield Group(role, columns, stem)
