"""TOML files read into nested frozen dataclasses.

A table is a dataclass, a `NamedTuple` or a dict; an array is a tuple; an enum is given by its
value. Keys and enum values may be in any letter case, with `-` for `_`. Errors name the file and
the key.
"""

import dataclasses
import tomllib
import types
import typing
from collections.abc import Callable, Iterable, Mapping
from enum import Enum
from pathlib import Path
from typing import Any, TypeVar

from robot_io.text import decode_text, read_bytes
from skills.errors import InvalidInputError, SkillError, TooLargeError, did_you_mean, within

Settings = TypeVar("Settings")

# Metadata of a dict field that gathers tables which are known only at run time. Its value gives
# their names, each with what looks up its class.
MORE_TABLES = "more tables"

MAX_SETTINGS_BYTES = 256 * 1024
_MAX_DEPTH = 32
_MAX_DOTS_PER_LINE = 1000  # tomllib's time and memory are quadratic in a dotted key's length
_WORDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text in quotes",
    Path: "a path in quotes",
}


def load_settings(path: Path, kind: type[Settings]) -> Settings:
    """Read a file. Relative paths in it start at the file's folder."""
    text = decode_text(read_bytes(path, MAX_SETTINGS_BYTES), str(path))
    if not text.strip():  # a failed save; going on with the defaults would hide it
        raise InvalidInputError(f"{path}: is empty")
    return parse_settings(text, kind, str(path), path.parent)


def parse_settings(
    text: str, kind: type[Settings], name: str, folder: Path | None = None
) -> Settings:
    """Read TOML text, which errors call `name`."""
    table = parse_toml(text, name)
    try:
        return build_settings(table, kind, folder)
    except SkillError as error:
        raise type(error)(f"{name}: {error}") from None


def parse_toml(text: str, name: str) -> dict[str, Any]:
    if len(text) > MAX_SETTINGS_BYTES:
        raise TooLargeError(f"{name}: is larger than the limit of {MAX_SETTINGS_BYTES} bytes")
    lines = text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n").split("\n")
    if any(line.count(".") > _MAX_DOTS_PER_LINE for line in lines):
        raise TooLargeError(f"{name}: a line holds more than {_MAX_DOTS_PER_LINE} dots")
    try:
        return tomllib.loads("\n".join(lines))
    except ValueError as error:
        raise InvalidInputError(f"{name}: is not TOML: {error}{_hint(error, lines)}") from None
    except RecursionError:
        raise TooLargeError(f"{name}: is nested more than {_MAX_DEPTH} deep") from None


def build_settings(value: Any, kind: type[Settings], folder: Path | None = None) -> Settings:
    """Build a `kind` from plain dicts, lists and scalars. Errors carry the key as their field."""
    return typing.cast(Settings, _build(value, kind, folder, 0))


def _hint(error: ValueError, lines: list[str]) -> str:
    _, found, place = str(error).rpartition("(at line ")
    line = lines[int(place.split(",")[0]) - 1] if found else lines[-1]
    for characters, advice in (
        ("“”„‘’", "use straight quotes"),
        ("\xa0", "replace the no-break space with a plain one"),
        ("−–", "use a plain minus sign"),
        ("\\", "put a Windows path in single quotes"),
    ):
        if any(character in line for character in characters):
            return f": {line.strip()[:80]!r}; {advice}"
    return f": {line.strip()[:80]!r}" if line.strip() else ""


def _build(value: Any, hint: Any, folder: Path | None, depth: int) -> Any:
    if depth > _MAX_DEPTH:
        raise TooLargeError(f"is nested more than {_MAX_DEPTH} deep")
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin in (types.UnionType, typing.Union):
        return _build_union(value, arguments, folder, depth)
    if origin is tuple:
        return _build_tuple(value, arguments, folder, depth)
    if origin in (dict, Mapping):
        entries = {}
        for key, entry in _table(value).items():
            with within(str(key)):
                entries[str(key)] = _build(entry, arguments[1], folder, depth + 1)
        return entries
    if origin is typing.Literal:
        return _choose(value, {choice: choice for choice in arguments})
    if hint is Any:
        return value
    if dataclasses.is_dataclass(hint) or hasattr(hint, "_fields"):
        return _build_record(value, hint, folder, depth)
    if issubclass(hint, Enum):
        return _choose(value, {member.value: member for member in hint})
    return _build_scalar(value, hint, folder)


def _build_union(value: Any, options: tuple[Any, ...], folder: Path | None, depth: int) -> Any:
    if value is None and types.NoneType in options:
        return None
    *first, last = (option for option in options if option is not types.NoneType)
    for option in first:
        try:
            return _build(value, option, folder, depth)
        except InvalidInputError:
            continue
    return _build(value, last, folder, depth)


def _build_tuple(value: Any, hints: tuple[Any, ...], folder: Path | None, depth: int) -> Any:
    if not isinstance(value, list):
        raise _not_a("a list in square brackets", value)
    if hints[-1] is Ellipsis:
        hints = hints[:1] * len(value)
    if len(value) != len(hints):
        raise InvalidInputError(f"needs {len(hints)} values, but has {len(value)}")
    items = []
    for index, (item, hint) in enumerate(zip(value, hints, strict=True)):
        with within(f"[{index}]"):
            items.append(_build(item, hint, folder, depth + 1))
    return tuple(items)


def _build_record(value: Any, kind: Any, folder: Path | None, depth: int) -> Any:
    required = _keys_of(kind)
    if not isinstance(value, dict):
        raise _not_a(f"a table with the keys {', '.join(required)}", value)
    hints, arguments = typing.get_type_hints(kind), {}
    gathering, more = _more_tables(kind)
    more = {key: find for key, find in more.items() if key not in required}
    required |= dict.fromkeys(more, False)
    for typed, item in value.items():
        key = _spelled(str(typed))
        if key not in required:
            raise InvalidInputError(f"is not a setting{_advice(key, required)}", str(typed)[:80])
        if key in arguments:
            raise InvalidInputError("is given twice", key)
        try:
            with within(key):
                hint = more[key]() if key in more else hints[key]
                arguments[key] = _build(item, hint, folder, depth + 1)
        except SkillError as error:
            raise type(error)(error.problem, error.field.replace(".[", "[")) from None
    for key, needed in required.items():
        if needed and key not in arguments:
            raise InvalidInputError("is required", key)
    if gathering:
        arguments[gathering] = {key: arguments.pop(key) for key in more if key in arguments}
    return kind(**arguments)


def _more_tables(kind: Any) -> tuple[str, dict[str, Callable[[], type]]]:
    for spec in dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ():
        if MORE_TABLES in spec.metadata:
            return spec.name, spec.metadata[MORE_TABLES]()
    return "", {}


def _keys_of(kind: Any) -> dict[str, bool]:
    """Each key, and whether it is required."""
    if not dataclasses.is_dataclass(kind):
        return {key: key not in kind._field_defaults for key in kind._fields}
    return {
        spec.name: spec.default is spec.default_factory is dataclasses.MISSING
        for spec in dataclasses.fields(kind)
        if spec.init and MORE_TABLES not in spec.metadata
    }


def _build_scalar(value: Any, hint: type, folder: Path | None) -> Any:
    if type(value) is int and not -(2**63) <= value < 2**63:
        raise InvalidInputError("is too large a number")
    if hint is float and type(value) is int:
        return float(value)
    if hint is int and type(value) is float and value.is_integer() and abs(value) < 2**53:
        return int(value)
    if hint is Path and isinstance(value, str) and value and "\0" not in value:
        try:
            return (folder or Path()) / Path(value).expanduser()
        except RuntimeError:
            raise InvalidInputError("starts with the home folder of an unknown user") from None
    if type(value) is not hint:
        raise _not_a(_WORDS[hint], value)
    return value


def _choose(value: Any, choices: dict[Any, Any]) -> Any:
    if isinstance(value, str | int):
        for word, choice in choices.items():
            if _spelled(str(word)) == _spelled(str(value)):
                return choice
    raise _not_a(f"one of {', '.join(map(repr, choices))}", value)


def _table(value: Any) -> dict[Any, Any]:
    if not isinstance(value, dict):
        raise _not_a("a table", value)
    return value


def _spelled(word: str) -> str:
    return word.strip().lower().replace("-", "_")


def _advice(key: str, keys: Iterable[str]) -> str:
    return did_you_mean(key, keys) or f"; the settings here are {', '.join(keys)}"


def _not_a(wanted: str, value: Any) -> InvalidInputError:
    found = {"dict": "a table", "list": "a list"}.get(type(value).__name__) or repr(value)[:80]
    return InvalidInputError(f"must be {wanted}, but is {found}")
