"""The names that users give to what is stored."""

import re

from skills.errors import InvalidInputError

MAX_NAME_LENGTH = 100
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")


def checked_name(name: str, field: str) -> str:
    if not name:
        raise InvalidInputError("is required", field)
    if len(name) > MAX_NAME_LENGTH or _CONTROL.search(name) or name != name.strip():
        raise InvalidInputError(
            f"must have at most {MAX_NAME_LENGTH} characters, no control characters, and no space "
            "at either end",
            field,
        )
    return name


def name_or(name: str, default: str, field: str = "name") -> str:
    return checked_name(name, field) if name else default[:MAX_NAME_LENGTH]
