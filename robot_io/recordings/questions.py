"""What a file leaves open, put to the user together with a format file to start from."""

import json
from collections.abc import Iterable, Sequence

from robot_io.recordings.format import FORMAT_VERSION
from skills.errors import InvalidInputError

_WRENCH_LINES = (
    '# frame = "tool"  # "base" if the wrench is in the axes of the base',
    '# sign = "on_tool"  # "by_tool" if it is what the tool puts on its surroundings',
)


class Question(Exception):
    """Something that only the user can know.

    Args:
        section: Where the answer goes in a format file; empty for the top.
        lines: The keys to fill in.
    """

    def __init__(self, problem: str, section: str, *lines: str) -> None:
        super().__init__(problem)
        self.problem, self.section, self.lines = problem, section, lines


def choice(key: str, options: Iterable[str]) -> str:
    """A key that does not load until the user has chosen, so that no guess of ours is taken."""
    return f'{key} = "?"  # ' + " or ".join(json.dumps(option) for option in options)


def ask(questions: Sequence[Question], notes: Sequence[str] = ()) -> InvalidInputError:
    lines = [f"version = {FORMAT_VERSION}"]
    for section in ("", "time", "pose", "wrench"):
        keys = [line for q in questions if q.section == section for line in q.lines]
        keys = [*dict.fromkeys(keys), *(_WRENCH_LINES if section == "wrench" else ())]
        lines += ["", f"[{section}]", *keys] if keys and section else keys
    problems = "; ".join(dict.fromkeys(question.problem for question in questions))
    return InvalidInputError(
        "\n".join(
            [
                f"{problems}.",
                *(f"Left out: {note}." for note in notes[:8]),
                "Say so in a format file (--format FILE), starting from this one:\n",
                *lines,
            ]
        )
    )
