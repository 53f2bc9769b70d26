"""Files that hold several demonstrations, of which one is read at a time."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from robot_io.recordings.interpret.columns import Column, listed
from robot_io.recordings.table import Rows
from skills.errors import InvalidInputError

_WORDS = "episode|ep|demo|demonstration|trial|traj|trajectory|rollout|run|take|rep|repetition"
_NUMBERED = re.compile(
    rf"(?<![a-z])(?:{_WORDS})[_ -]?(\d{{1,9}})(?!\d)|(?<![^/.])(\d{{1,9}})(?=[/.])", re.IGNORECASE
)
_COLUMN = re.compile(rf"({_WORDS})( (index|idx|id|number|num|no|nr))?")


def numbered_in(name: str) -> tuple[str, str]:
    """The episode that a name such as `data/demo_3/pos` gives, and the name without it."""
    match = _NUMBERED.search(name)
    if not match:
        return "", name
    start, end = match.span(1 if match[1] else 2)
    return str(int(name[start:end])), name[:start] + name[end:]


def choose(wanted: int | str | None, episodes: Sequence[str]) -> str:
    if wanted is None:
        return episodes[0]
    if str(wanted) not in episodes:
        raise InvalidInputError(
            f"has no episode {str(wanted)[:40]}; the key episode (--episode) can be "
            f"{listed(episodes, 'or', 8)}"
        )
    return str(wanted)


def find_episode_column(columns: Sequence[Column], beside: Column) -> tuple[Column, ...]:
    """The column, if any, that says which episode each row belongs to."""
    found = [
        column
        for column in columns
        if column.table is beside.table
        and not column.is_text
        and _COLUMN.fullmatch(" ".join(column.words))
    ]
    return tuple(sorted(found, key=lambda column: column.words[0] != "episode")[:1])


def split_rows(
    rows: Rows, wanted: int | str | None, column: Column, timed: bool
) -> tuple[Rows, list[str]]:
    """One episode's rows, and all episodes. The last column numbers them, the first is any time.

    Episodes under one running clock are one recording, unless one of them is asked for.
    """
    numbers = rows.values[:, -1]
    if not len(numbers) or not (np.abs(numbers) < 1e15).all() or (numbers % 1.0).any():
        return rows, []
    episodes = [f"{number:.0f}" for number in np.unique(numbers)]
    if len(episodes) > len(numbers) / 2 or np.count_nonzero(np.diff(numbers)) >= len(episodes):
        return rows, []  # it counts samples, or is a flag that comes and goes
    if wanted is None and len(episodes) == 1:
        return rows, episodes
    restarts = (np.diff(rows.values[:, 0]) < 0.0).any() if timed else column.words[0] == "episode"
    if wanted is None and not restarts:
        return with_note(rows, episodes, None, "they were read as one recording"), episodes
    kept = numbers == int(choose(wanted, episodes))
    lines = None if rows.lines is None else rows.lines[kept]
    blank = None if rows.blank is None else rows.blank[kept]
    rows = replace(rows, values=rows.values[kept], lines=lines, blank=blank)
    return with_note(rows, episodes, wanted), episodes


def with_note(
    rows: Rows,
    episodes: Sequence[str],
    wanted: int | str | None,
    done: str = "only the first was read",
) -> Rows:
    if wanted is not None or len(episodes) < 2:
        return rows
    note = (
        f"holds {len(episodes)} episodes, and {done}; choose from {episodes[0]} to {episodes[-1]} "
        "with --episode or the key episode, or give --episode all"
    )
    return replace(rows, warnings=(*rows.warnings, note))
