"""Columns that belong together, recognised by their names: a position, a force and so on."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum

from robot_io.recordings.format import OrientationForm
from robot_io.recordings.interpret.columns import Column, listed
from robot_io.recordings.interpret.meanings import is_other_quantity, is_set_point, word_set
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
        given: The format names its columns.
    """

    role: Role
    columns: tuple[Column, ...]
    stem: tuple[str, ...] = ()
    form: OrientationForm | None = None
    euler: str | None = None
    fault: str = ""
    given: bool = False

    @property
    def owner(self) -> set[str]:
        """The words that say whose it is: `target` of `target_quaternion`."""
        return set(self.stem) - _ROLE_OF.keys()

    @property
    def set_point(self) -> bool:
        return is_set_point(self.stem, self.columns[0].name if self.columns else "")


_ROLE_WORDS = {
    Role.POSITION: word_set("p pos position positions translation trans location xyz"),
    Role.ORIENTATION: word_set(
        "q quat quats quaternion quaternions o ori orient orientation orientations r rot rotation "
        "rotations rotvec rv euler angle angles rpy abc"
    ),
    Role.FORCE: word_set("f force forces"),
    Role.TORQUE: word_set("t m torque torques moment moments"),
}
_ROLE_OF = {word: role for role, words in _ROLE_WORDS.items() for word in words}
_TOOL_WORDS = word_set("tcp tool ee eef effector tip flange pose cart cartesian actual robot field")
_TIP_WORDS = word_set("tcp tool ee eef effector tip flange")
# What may stand between a quantity and its axis, as in `f_ext_x`.
_QUALIFIERS = _TIP_WORDS | word_set(
    "ext external est estimated hat meas measured act actual current raw filt filtered comp "
    "compensated contact sensor vector data value base world end"
)
_LOOSE_OWNERS = word_set("state obs observation meas measured current act point endpoint hand")
_LOOSE_WORDS = {
    "tau": ("torque",),
    "torq": ("torque",),
    "trq": ("torque",),
    "fext": ("f", "ext"),
    "forcetorque": ("ft",),
    "endeffector": ("effector",),
    "eepos": ("ee", "pos"),
    "xpos": ("pos",),
    "xquat": ("quat",),
    "i": ("x",),
    "j": ("y",),
    "k": ("z",),
}
_WRENCH_WORDS = word_set("wrench wrenches ft f force forces")
_MATRIX_WORDS = word_set("r rot rotation orientation m matrix t transform pose poses h")
_COMPACT = re.compile(rf"({'|'.join(sorted({*_ROLE_OF, *_TOOL_WORDS} - {'xyz'}))})([xyzw])")
_EULER_AXES = {"kuka": ("a", "b", "c"), "rpy": ("roll", "pitch", "yaw")}
_AXES = word_set("x y z w a b c roll pitch yaw")


_Members = list[tuple[str, Column]]  # each column with its axis or index
_Words = tuple[str, ...]


def find_groups(columns: Sequence[Column], *, loosely: bool = False) -> list[Group]:
    """`loosely` also takes rarer spellings, for a file in which the usual ones find nothing."""
    by_axis: dict[tuple[Table, _Words, _Words], _Members] = defaultdict(list)
    by_index: dict[tuple[Table, _Words], _Members] = defaultdict(list)
    for column in columns:
        words = tuple(part for word in column.words for part in _apart(word, loosely))
        if not words or is_other_quantity(column):
            continue
        if (at := _axis_place(words)) is not None:
            by_axis[column.table, words[:at], words[at + 1 :]].append((words[at], column))
        if words[-1].isdecimal() and len(words[-1]) < 3:
            by_index[column.table, words[:-1]].append((words[-1], column))
    groups: list[Group] = []
    for (table, before, after), members in by_axis.items():
        # A bare x is a position if it is the tool's, or if a qx of the same name stands beside it.
        of_tool = (
            not before or before[-1] in _TOOL_WORDS or (table, (*before, "q"), after) in by_axis
        )
        if loosely and not of_tool:
            turns = (table, (*before, "r"), after) in by_axis or "yaw" in dict(members)
            a_name = len(before[-1]) > 3 and before[-1] not in ("linear", "angular")
            of_tool = (turns and a_name) or before[-1] in _LOOSE_OWNERS
        role = _role(before, after, _QUALIFIERS if loosely else _TIP_WORDS)
        if role is None and of_tool and (quaternion := _bare_quaternion(members)):
            members = [member for member in members if member not in quaternion]
            groups += _by_axis(quaternion, before, after, Role.ORIENTATION, of_tool)
        groups += _by_axis(members, before, after, role, of_tool)
    for (_, stem), members in by_index.items():
        groups += _by_index(members, stem, loosely)
    return groups


def _apart(word: str, loosely: bool) -> tuple[str, ...]:
    if loosely:
        match = re.fullmatch(r"(tau|fext)([xyz])|(q)([ijk])", word)
        parts = [part for part in match.groups() if part] if match else [word]
        if _LOOSE_WORDS.keys() & parts:
            return tuple(each for part in parts for each in _LOOSE_WORDS.get(part, (part,)))
    match = _COMPACT.fullmatch(word)
    return match.groups() if match else (word,)


def _axis_place(words: _Words) -> int | None:
    """The last word that is an axis, unless it names a frame, as in `Fx_W`."""
    load = len(words) > 2 and _ROLE_OF.get(words[-3]) in (Role.FORCE, Role.TORQUE)
    if load and words[-2] in ("x", "y", "z") and words[-1] in ("w", "b", "c"):
        return len(words) - 2
    return next((i for i in reversed(range(len(words))) if words[i] in _AXES), None)


def _role(before: _Words, after: _Words, passed_over: frozenset[str]) -> Role | None:
    """From the word on either side of the axis, so that `force_tcp_x` is no position."""
    if role := _ROLE_OF.get("".join(before[-1:])) or _ROLE_OF.get("".join(after[:1])):
        return role
    word = next((word for word in reversed(before) if word not in passed_over), "")
    # T_ee_x and r_ee_x are positions to many, so a single letter counts only before `ext`.
    letter = len(word) == 1 and word != "f" and before[-1] not in ("ext", "external")
    role = None if letter else _ROLE_OF.get(word)
    later = next((_ROLE_OF[word] for word in after if len(word) > 4 and word in _ROLE_OF), None)
    return role or later


def _bare_quaternion(members: _Members) -> _Members:
    """The four of `X, Y, Z, x, y, z, w` that go with the w, by their case or else their order."""
    bare = [member for member in members if member[0] in ("x", "y", "z", "w")]
    if sorted(axis for axis, _ in bare) != [*"wxxyyzz"]:
        return []

    def capital(member: tuple[str, Column]) -> bool:
        stem = re.split(r"[\[(]", member[1].name)[0]
        return stem.rfind(member[0].upper()) > stem.rfind(member[0])

    w = next(member for member in bare if member[0] == "w")
    alike = [member for member in bare if capital(member) == capital(w)]
    for options in ([alike], [bare[:4], bare[3:]]):
        found = [four for four in options if sorted(axis for axis, _ in four) == [*"wxyz"]]
        if len(found) == 1:
            return found[0]
    return []


def _by_axis(
    members: _Members, before: _Words, after: _Words, role: Role | None, of_tool: bool
) -> Iterator[Group]:
    stem, axes = before + after, {axis for axis, _ in members}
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
    if at < 0:  # spelled i, j or k
        return f"the component {listed(axes)}"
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


def _by_index(members: _Members, stem: _Words, loosely: bool) -> Iterator[Group]:
    if len({int(index) for index, _ in members}) < len(members):
        return
    columns = tuple(column for _, column in sorted(members, key=lambda member: int(member[0])))
    count = len(columns)
    role = next((_ROLE_OF[word] for word in reversed(stem) if word in _ROLE_OF), None)
    order = next((OrientationForm(word) for word in stem if word in ("xyzw", "wxyz")), None)
    # Seven "positions" are a pose if they are the tool's, and otherwise the angles of the joints.
    of_tip = loosely and bool({*_TIP_WORDS, "cart", "cartesian"}.intersection(stem))
    of_tip = of_tip and (role is Role.POSITION or (not role and stem[-1] in {*_TIP_WORDS, "state"}))
    whole_pose = of_tip and not _WRENCH_WORDS.intersection(stem)
    whole_pose |= bool({"pose", "poses"}.intersection(stem))
    if count == 16 and _MATRIX_WORDS.intersection(stem):
        yield Group(Role.ORIENTATION, columns, stem, OrientationForm.TRANSFORM)
    elif count == 9 and _MATRIX_WORDS.intersection(stem):
        # `r12` tells rows from columns; `r[1]` of a flat list does not.
        known = all(len(index) == 2 for index, _ in members)
        yield Group(Role.ORIENTATION, columns, stem, OrientationForm.MATRIX if known else None)
    elif count in (6, 7) and whole_pose:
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
