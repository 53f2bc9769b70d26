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

    def about(self, file: str) -> "Question":
        """The same, saying which of two files it is about."""
        if not file:
            return self
        start = f"{file} " if self.problem.startswith("has ") else f"in {file}, "
        return Question(start + self.problem, self.section, *self.lines)

    @property
    def keys(self) -> list[str]:
        names = [line.partition(" = ")[0] for line in self.lines if not line.startswith("#")]
        return [f"{self.section}.{name}".lstrip(".") for name in names]


def choice(key: str, options: Iterable[str]) -> str:
    """A key that does not load until the user has chosen, so that no guess of ours is taken."""
    return f'{key} = "?"  # ' + " or ".join(json.dumps(option) for option in options)


def ask(questions: Sequence[Question], notes: Sequence[str] = ()) -> InvalidInputError:
    lines = [f"version = {FORMAT_VERSION}"]
    for section in ("", "time", "pose", "wrench"):
        keys = [line for q in questions if q.section == section for line in q.lines]
        keys = list(dict.fromkeys(keys))
        if section == "wrench":
            asked = {key.partition(" ")[0] for key in keys}
            keys += [line for line in _WRENCH_LINES if line.split()[1] not in asked]
        lines += ["", f"[{section}]", *keys] if keys and section else keys
    problems = "; ".join(dict.fromkeys(question.problem for question in questions))
    answers = ", ".join(dict.fromkeys(key for question in questions for key in question.keys))
    return InvalidInputError(
        "\n".join(
            [
                f"{problems}.",
                *(f"Left out: {note}." for note in notes[:8]),
                f"Give {answers or 'the answer'} in a format file (--format FILE), "
                "starting from this one:\n",
                *lines,
            ]
        )
    )
