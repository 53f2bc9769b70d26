"""The errors that users can cause or must act on. Anything else is a bug."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class SkillError(Exception):
    """Root of our errors.

    Args:
        problem: What is wrong and how to fix it.
        field: Path of the value at fault, such as `steps[2].goal.force.min_n`, if there is one.
    """

    def __init__(self, problem: str, field: str = "") -> None:
        super().__init__(problem, field)
        self.problem = problem
        self.field = field

    def __str__(self) -> str:
        return f"{self.field}: {self.problem}" if self.field else self.problem


class InvalidInputError(SkillError):
    """The input is wrong, whatever state the robot is in."""


class TooLargeError(SkillError):
    """The input, or the load, is past a stated limit."""


class NotFoundError(SkillError):
    """A name or id is unknown."""


class NotReadyError(SkillError):
    """The request is sound, but the robot or the store is not in a state to serve it."""


@contextmanager
def within(field: str) -> Iterator[None]:
    """Put `field` in front of the path of any of our errors raised inside."""
    try:
        yield
    except SkillError as error:
        error.field = ".".join(part for part in (field, error.field) if part)
        error.args = (error.problem, error.field)
        raise


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A hint to append to a message about an unknown name; empty if nothing is close."""
    close = get_close_matches(word[:200], list(choices), n=1)
    return f"; did you mean {close[0]!r}?" if close else ""
