"""Columns that belong together, recognised by their names: a position, a force and so on."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum

from robot_io.recordings.columns import Column
from robot_io.recordings.format import OrientationForm


class Role(Enum):
    POSITION = "position"
    ORIENTATION = "orientation"
    FORCE = "force"
    TORQUE = "torque"


@dataclass(frozen=True, eq=False)
class Group:
    """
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
_COMPACT = re.compile(rf"({'|'.join([*_ROLE_OF, *_TOOL_WORDS])})([xyzw])")
_EULER_AXES = {"kuka": ("a", "b", "c"), "rpy": ("roll", "pitch", "yaw")}
_AXES = _words("x y z w a b c roll pitch yaw")


def find_groups(columns: Sequence[Column]) -> list[Group]:
    by_stem: dict[tuple[object, ...], list[tuple[str, Column]]] = defaultdict(list)
    for column in columns:
        words = [part for word in column.words for part in _apart(word)]
        if _OTHER_QUANTITIES.intersection(words):
            continue
        axis = next((i for i in reversed(range(len(words))) if words[i] in _AXES), None)
        if axis is not None:
            key = (column.table, tuple(words[:axis]), tuple(words[axis + 1 :]))
            by_stem[key].append((words[axis], column))
        if words and words[-1].isdecimal() and len(words[-1]) < 3:
            by_stem[column.table, tuple(words[:-1])].append((words[-1], column))
    groups: list[Group] = []
    for (_, *stems), members in by_stem.items():
        groups += _by_axis(members, *stems) if len(stems) == 2 else _by_index(members, *stems)  # type: ignore[arg-type]
    return groups


def _apart(word: str) -> tuple[str, ...]:
    match = _COMPACT.fullmatch(word)
    return match.groups() if match else (word,)


def _by_axis(
    members: list[tuple[str, Column]], before: tuple[str, ...], after: tuple[str, ...]
) -> Iterator[Group]:
    stem, axes = before + after, {axis for axis, _ in members}
    role = _ROLE_OF.get("".join(before[-1:])) or _ROLE_OF.get("".join(after[:1]))
    if before[-2:] in (("wrench", "linear"), ("wrench", "angular")):
        role = Role.FORCE if before[-1] == "linear" else Role.TORQUE
    if before[-2:] == ("rotation", "vector"):
        role = Role.ORIENTATION
    of_tool = role is None and (not before or before[-1] in _TOOL_WORDS)

    def group(role: Role, wanted: Sequence[str], **details: object) -> Group:
        columns = tuple(column for axis in wanted for a, column in members if a == axis)
        missing = [axis for axis in wanted if axis not in axes]
        fault = f"lacks its {' and '.join(missing)} column" if missing else ""
        if len(columns) > len(wanted) - len(missing):
            fault = "has a column twice"
        return Group(role, columns, stem, fault=fault, **details)  # type: ignore[arg-type]

    for euler, wanted in _EULER_AXES.items():
        if axes.issuperset(wanted) and (of_tool or role is Role.ORIENTATION or euler == "rpy"):
            yield group(Role.ORIENTATION, wanted, form=OrientationForm.EULER, euler=euler)
    if not axes.intersection("xyz"):
        return
    if role is Role.ORIENTATION and ("w" in axes or any(word[0] == "q" for word in stem)):
        yield group(role, "xyzw", form=OrientationForm.XYZW)
    elif role is Role.ORIENTATION:
        yield group(role, "xyz", **_three_angles(stem))
    elif role or of_tool:
        yield group(role or Role.POSITION, "xyz")


def _three_angles(stem: Sequence[str]) -> dict[str, object]:
    """`rx, ry, rz` are a rotation vector to one maker and Euler angles to the next."""
    if {"rotvec", "rv", "vector"}.intersection(stem):
        return {"form": OrientationForm.ROTATION_VECTOR}
    if "rpy" in stem or "abc" in stem:
        return {"form": OrientationForm.EULER, "euler": "rpy" if "rpy" in stem else "kuka"}
    return {}


def _by_index(members: list[tuple[str, Column]], stem: tuple[str, ...]) -> Iterator[Group]:
    if len({int(index) for index, _ in members}) < len(members):
        return
    columns = tuple(column for _, column in sorted(members, key=lambda member: int(member[0])))
    count = len(columns)
    role = next((_ROLE_OF[word] for word in reversed(stem) if word in _ROLE_OF), None)
    order = next((OrientationForm(word) for word in stem if word in ("xyzw", "wxyz")), None)
    if count == 16 and _MATRIX_WORDS.intersection(stem):
        yield Group(Role.ORIENTATION, columns, stem, OrientationForm.TRANSFORM)
    elif count == 9 and _MATRIX_WORDS.intersection(stem):
        # `r12` and an array's shape tell rows from columns; `r[1]` of a flat list does not.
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
        yield Group(role, columns, stem, **_three_angles(stem))  # type: ignore[arg-type]
    elif count == 3 and role is not None:
        yield Group(role, columns, stem)
