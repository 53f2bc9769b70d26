"""The rule for the names that users give to steps and to what is stored."""

import re

from skills.errors import InvalidInputError, TooLargeError

MAX_NAME_LENGTH = 100
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def check_name(name: str, field: str = "name") -> None:
    """What holds for every name. An empty one passes, since a step need not have one."""
    if len(name) > MAX_NAME_LENGTH:
        raise TooLargeError(f"has at most {MAX_NAME_LENGTH} characters", field)
    if _CONTROL.search(name):
        raise InvalidInputError("must not hold line breaks or other control characters", field)


def checked_name(name: str, field: str) -> str:
    """A name to store something under. People look it up later, so all of it must be visible."""
    if not name:
        raise InvalidInputError("is required", field)
    try:
        check_name(name, field)
    except TooLargeError as error:  # the API promises INVALID_ARGUMENT for these names
        raise InvalidInputError(error.problem, field) from None
    if name != name.strip() or len(name.splitlines()) > 1:
        raise InvalidInputError("must be one line, with no space at either end", field)
    return name


def name_or(name: str, default: str, field: str = "name") -> str:
    return checked_name(name, field) if name else default[:MAX_NAME_LENGTH]
