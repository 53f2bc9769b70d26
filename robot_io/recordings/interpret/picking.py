"""Which of a file's groups of columns are the pose, and which the wrench."""

import json
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

from robot_io.recordings.format import Columns, OrientationForm, PoseFormat, WrenchFormat
from robot_io.recordings.interpret import known_logs
from robot_io.recordings.interpret.columns import (
    Column,
    find_columns,
    has_words,
    listed,
    span,
    words_of,
)
from robot_io.recordings.interpret.groups import Group, Role, find_groups
from robot_io.recordings.interpret.meanings import is_rate
from robot_io.recordings.questions import Question, choice
from skills.demonstration import COLUMNS
from skills.errors import InvalidInputError

Pair = tuple[Group, Group]  # the second has no columns if the file lacks it
_Format = PoseFormat | WrenchFormat
_MOST_CHOICES = 8


class NotFound(Question):
    """The file has no measured pose, or no measured wrench."""


def pick(columns: Sequence[Column], format: _Format, names_key: str = "columns") -> Pair:
    """The position and orientation, or the force and torque.

    Args:
        names_key: The format's key that would name this file's columns.
    """
    if isinstance(format, PoseFormat):
        section, roles = "pose", (Role.POSITION, Role.ORIENTATION)
    else:
        section, roles = "wrench", (Role.FORCE, Role.TORQUE)
    tries = []
    for loosely in (False, True):
        groups = find_groups(columns, loosely=loosely)
        tries.append([_candidates(role, format, section, columns, groups) for role in roles])
        pairs = _pair_up(*([group for group in role if not group.fault] for role in tries[-1]))
        if _eligible(pairs, format.source):
            break
    else:
        torques = [group for group in tries[-1][1] if group.given or not group.set_point]
        if section == "wrench" and (format.source or not torques):
            paired = {pair[0] for pair in pairs}
            alone = [g for g in tries[-1][0] if not g.fault and g not in paired]
            pairs += [(force, Group(Role.TORQUE, ())) for force in alone]
    if not pairs:
        raise _not_found(section, roles, tries[0], columns, names_key)
    eligible = _eligible(pairs, format.source)
    chosen = eligible if format.source else known_logs.preferred(eligible)
    if len(chosen) == 1:
        return chosen[0]
    labels = [_label(pair, pairs) for pair in (chosen or pairs)[:_MOST_CHOICES]]
    more = ", among others" * (len(chosen or pairs) > _MOST_CHOICES)
    problem = f"the {section} could be {listed(labels, 'or')}{more}"
    if not chosen and not format.source:
        raise NotFound(
            f"found no measured {section}: by its name, {listed(labels, 'or')} is a command",
            section,
            *_name_them(roles),
            f"# {choice('source', labels)}, if that was measured after all",
        )
    if not chosen:
        problem = f"no {section} is called {format.source!r}; there is {listed(labels)}{more}"
    if len(set(labels)) < len(labels):
        raise Question(problem, section, *_name_them(roles))
    raise (Question if chosen else NotFound)(problem, section, choice("source", labels))


def _eligible(pairs: Sequence[Pair], source: str | None) -> list[Pair]:
    """A set-point is taken only if the format names it, and no measurement with it."""
    named = _matching(source, pairs) if source else list(pairs)
    measured = [pair for pair in named if pair[0].given or not pair[0].set_point]
    return measured or (named if source else [])


def _candidates(
    role: Role, format: _Format, section: str, columns: Sequence[Column], groups: Sequence[Group]
) -> list[Group]:
    names: Columns | None = getattr(format, role.value)
    if names is None:
        return [group for group in groups if group.role is role]
    if names == () and role in (Role.ORIENTATION, Role.TORQUE):
        return [Group(role, (), given=True)]
    key = f"{section}.{role.value}"
    try:
        found = find_columns(names, columns)
    except InvalidInputError as error:
        raise InvalidInputError(f"{key}: {error}") from None
    if len(found) not in ((3, 4, 9, 16) if role is Role.ORIENTATION else (3,)):
        wanted = "3, 4, 9 or 16" if role is Role.ORIENTATION else "3"
        raise InvalidInputError(f"{key}: needs {wanted} columns, but names {len(found)}")
    recognised = (group for group in groups if group.role is role and group.columns == found)
    return [replace(next(recognised, Group(role, found, found[0].words)), given=True)]


def _pair_up(firsts: Sequence[Group], seconds: Sequence[Group]) -> list[Pair]:
    """Each position or force with the orientation or torque whose name is most like its own."""
    pairs = [(group, group) for group in seconds if len(group.columns) == 16]
    seconds = [group for group in seconds if len(group.columns) != 16]
    for first in firsts[:200]:
        near = [second for second in seconds[:200] if _can_pair(first, second)]
        scores = [_fit(first, group) for group in near]
        pairs += [(first, g) for g, score in zip(near, scores, strict=True) if score == max(scores)]
    return pairs


def _can_pair(first: Group, second: Group) -> bool:
    together = not second.columns or second.columns[0].table is first.columns[0].table
    return together and (second.given or first.set_point or not second.set_point)


def _fit(first: Group, second: Group) -> tuple[int, bool, bool, bool]:
    """A quaternion says the same as the angles beside it, and leaves nothing open."""
    return (
        -len(first.owner ^ second.owner),
        second.form is OrientationForm.XYZW,
        second.form is not None,
        first.stem == second.stem,
    )


def _matching(source: str, pairs: Sequence[Pair]) -> list[Pair]:
    """By the whole name, else by its topic or group, else by some of its words."""
    words = words_of(source)
    named = [(pair, pair[0].columns[0].name) for pair in pairs]
    return (
        [pair for pair, name in named if words in (words_of(_prefix(pair)), words_of(name))]
        or [pair for pair, name in named if name.startswith((f"{source}.", f"{source}/"))]
        or [pair for pair, name in named if has_words(words_of(name), words)]
    )


def _prefix(pair: Pair) -> str:
    names = sorted(column.name for group in pair for column in group.columns)
    letters = takewhile(lambda both: both[0] == both[1], zip(names[0], names[-1], strict=False))
    return "".join(letter for letter, _ in letters).rstrip("._/[ ").lstrip(".")


def _label(pair: Pair, pairs: Sequence[Pair]) -> str:
    """What `source` must say to pick this pair."""
    prefix = _prefix(pair)
    return prefix if prefix and _matching(prefix, pairs) == [pair] else pair[0].columns[0].name


def _name_them(roles: Sequence[Role]) -> list[str]:
    return [f'{role.value} = ["?", "?", "?"]  # the names of its columns' for role in roles]


def _not_found(
    section: str,
    roles: Sequence[Role],
    found: Sequence[Sequence[Group]],
    columns: Sequence[Column],
    names_key: str,
) -> Question:
    names = [column.name for column in columns]
    if names[:2] == ["column1", "column2"]:
        return _no_header(len(names), names_key)
    problems, missing = [], []
    for role, groups in zip(roles, found, strict=True):
        if all(group.fault or group.set_point for group in groups):
            faulty = [group for group in groups if group.fault][:1]
            problems += [f"the {role.value} ({span(g.columns)}) {g.fault}" for g in faulty]
            problems += [] if faulty else [f"found no {'measured ' * bool(groups)}{role.value}"]
            missing.append(role)
    problems = problems or [f"the {roles[0].value} and {roles[1].value} differ in length or topic"]
    lines = _name_them(missing)
    if not any(found):
        hint = " (if it is in another file, give that as the wrench file)" * (section == "wrench")
        problems = [f"found no {section}{hint}"]
    elif roles[0] not in missing:
        lines.append(f"# {roles[1].value} = []  # to go on without one")
    if section == "pose" and missing and (rates := [c for c in columns if is_rate(c)][:12]):
        problems[-1] += f" ({span(rates)} are velocities or other rates of change)"
    if any(name.endswith("[2]") for name in names):
        lines.append('# A part of an array is named by a range, such as "name[0..2]".')
    return NotFound(
        " and ".join(problems), section, *lines, f"# The columns: {listed(names, most=40)}"
    )


def _no_header(count: int, key: str) -> Question:
    own_file = key != "columns"
    example = ("t", *COLUMNS[8:]) if own_file else COLUMNS
    guess = [*example] if count == len(example) else ["?"] * min(count, 64)
    singly = 'force = "column2..4"' if own_file else 'position = "column2..4" under [pose]'
    return NotFound(
        f"has {count} columns, but no header that names them",
        "wrench" if own_file else "",
        f"# One name per column, such as {', '.join(example)}.",
        '# A unit may follow, as in "x [mm]". Check the order, above all of a quaternion.',
        f"columns = {json.dumps(guess)}",
        f"# Or leave that out: the columns are called column1 to column{count}, and can be",
        f"# picked singly or as a range, such as {singly}.",
    )
