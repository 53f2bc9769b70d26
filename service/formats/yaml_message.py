"""Fills a protobuf message from a YAML or JSON tree, and keeps the line of each field."""

import math
import re
from collections.abc import Iterator
from functools import cache
from typing import Any

from service.formats.yaml_tree import Node
from service.messages import is_repeated
from skills.errors import InvalidInputError, did_you_mean
from skills.spatial import quaternion_from_abc

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*+|\.\d+)(e[-+]?\d+)?", re.ASCII | re.IGNORECASE)
_LONGEST_NUMBER = 400
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_ANGLE = re.compile(r"([abc])(deg|rad)?")
_NULL = ("null", "Null", "NULL", "~")


class MessageReader:
    """Takes protobuf's JSON form, and also: names and enum values in any letter case, enum values
    without their prefix, a `Vector3` as a list, a `Quaternion` as KUKA's A, B and C, and
    a `PrimitiveRef` as just its name.

    Attributes:
        lines: The line of each field path met so far. An error's field is among them.
    """

    def __init__(self) -> None:
        self.lines: dict[str, int] = {}

    def read(self, node: Node, message: Any, path: str = "") -> None:
        self.lines.setdefault(path, node.line)
        message.SetInParent()
        kind = message.DESCRIPTOR
        if kind.name == "Vector3" and node.items is not None:
            if len(node.items) != 3:
                raise InvalidInputError(
                    f"needs three numbers, x, y and z, but has {len(node.items)}"
                    + "; write decimals with a point" * (len(node.items) > 3),
                    path,
                )
            message.x, message.y, message.z = (_number(item, path) for item in node.items)
        elif kind.name == "Quaternion" and _has_angles(node):
            message.x, message.y, message.z, message.w = quaternion_from_abc(*_angles(node, path))
        elif kind.name == "PrimitiveRef" and node.text:
            message.name = node.text
        elif node.pairs is not None:
            for field, line, value in self._fields(node, kind, path):
                self.lines[_join(path, field.name)] = line
                if value.quoted or value.text not in _NULL:
                    self._read_field(value, message, field, _join(path, field.name))
                elif kind.name in ("Vector3", "Quaternion"):
                    raise InvalidInputError(
                        "must be a number, but is null, which is how JavaScript writes NaN; "
                        "for zero, write 0 or leave it out",
                        _join(path, field.name),
                    )
        # A bare `tare:` takes every default, but a blank position is not the origin.
        elif node.text != "" or node.quoted or kind.name == "Vector3":
            names = ", ".join(field.name for field in kind.fields[:5])
            raise InvalidInputError(f"needs fields such as {names}, but is {_shown(node)}", path)

    def _fields(self, node: Node, kind: Any, path: str) -> Iterator[tuple[Any, int, Node]]:
        """Each field once. A mapping's own come before those that `<<` merges in."""
        own: dict[str, int] = {}
        merged: list[Node] = []
        for key, value in node.pairs or ():
            if key.text == "<<":
                merged += [value] if value.items is None else value.items
                continue
            field = _fields_by_key(kind).get(_key(key.text or ""))
            if field is None:
                self.lines[path] = key.line
                raise InvalidInputError(_unknown(key, kind), path)
            if field.name in own:
                self.lines[_join(path, field.name)] = key.line
                problem = f"is given twice, first on line {own[field.name]}"
                raise InvalidInputError(problem, _join(path, field.name))
            own[field.name] = key.line
            yield field, key.line, value
        for other in merged:
            if other.pairs is None:
                raise InvalidInputError(f"<< merges in fields, but is {_shown(other)}", path)
            for field, line, value in self._fields(other, kind, path):
                if field.name not in own:
                    own[field.name] = line
                    yield field, line, value

    def _read_field(self, node: Node, message: Any, field: Any, path: str) -> None:
        if is_repeated(field):
            if node.items is None and node.text != "":
                raise InvalidInputError(
                    f"needs a list, each entry starting with '- ', but is {_shown(node)}", path
                )
            for index, item in enumerate(node.items or ()):
                entries, at = getattr(message, field.name), f"{path}[{index}]"
                if field.message_type is None:
                    self.lines[at] = item.line
                    entries.append(_scalar(item, field, at))
                else:
                    self.read(item, entries.add(), at)
        elif field.message_type is not None:
            self.read(node, getattr(message, field.name), path)
        else:
            setattr(message, field.name, _scalar(node, field, path))


def _has_angles(node: Node) -> bool:
    return any(_ANGLE.fullmatch(_key(key.text or "")) for key, _ in node.pairs or ())


def _angles(node: Node, path: str) -> list[float]:
    """In radians. They are written in degrees, as on the pendant, unless named like `a_rad`."""
    given = [(_ANGLE.fullmatch(_key(key.text or "")), value) for key, value in node.pairs or ()]
    if sorted(match[1] if match else "" for match, _ in given) != ["a", "b", "c"]:
        raise InvalidInputError("needs a, b and c once each, or else x, y, z and w", path)
    angles_rad = {}
    for match, value in given:
        if match is not None:
            at = _join(path, match[1])
            angle = _number(value, at)
            angles_rad[match[1]] = angle if match[2] == "rad" else math.radians(angle)
            if not abs(angles_rad[match[1]]) <= math.tau:
                raise InvalidInputError(f"is more than a revolution: {angle:g}", at)
    return [angles_rad[name] for name in "abc"]


def _scalar(node: Node, field: Any, path: str) -> Any:
    word = (node.text or "").strip().lower()
    if field.type == field.TYPE_DOUBLE:
        return _number(node, path)
    if field.type == field.TYPE_UINT32:
        number = _number(node, path)
        if number.is_integer() and 0 <= number < 2**32:
            return int(number)
        wanted = "a whole number, 0 or more"
    elif field.type == field.TYPE_BOOL:
        if word in _TRUTH:
            return _TRUTH[word]
        wanted = "true or false"
    elif field.enum_type is not None:
        prefix = field.enum_type.values[0].name.removesuffix("UNSPECIFIED")
        short = {v.name.removeprefix(prefix).lower(): v.number for v in field.enum_type.values}
        for name, number in short.items():
            if word in (name, prefix.lower() + name, str(number)):
                return number
        wanted = " or ".join(list(short)[1:])
    elif node.text is not None and not re.search("[\ud800-\udfff]", node.text):
        return node.text
    else:
        wanted = "text"
    raise InvalidInputError(f"must be {wanted}, but is {_shown(node)}", path)


def _number(node: Node, path: str) -> float:
    text = (node.text or "").strip().replace("−", "-")
    if len(text) <= _LONGEST_NUMBER and _NUMBER.fullmatch(text):
        return float(text)
    hint = ""
    if re.fullmatch(r"[-+]?[\d.]++,\d+", text):
        hint = "; write decimals with a point, and no separators"
    elif re.fullmatch(r"[-+]?[\d.]++ ?(°|[a-zA-Z/]+)", text):
        hint = "; leave out the unit, which the field's name gives"
    raise InvalidInputError(f"must be a number, but is {_shown(node)}{hint}", path)


def _unknown(key: Node, kind: Any) -> str:
    names, text = list(kind.fields_by_name), key.text or ""
    if text.isdigit():
        hint = "; write decimals with a point"
    elif "\xa0" in text:
        hint = "; replace each no-break space with a plain one"
    elif ":" in text:
        hint = "; put a space after the colon"
    else:
        hint = did_you_mean(text.lower(), names) or f"; its fields are {', '.join(names)}"
    return f"{kind.name} has no field {_shown(key)}{hint}"


@cache
def _fields_by_key(kind: Any) -> dict[str, Any]:
    return {_key(field.name): field for field in kind.fields}


def _key(name: str) -> str:
    return name.strip(" ").lower().replace("_", "").replace("-", "")


def _join(path: str, name: str) -> str:
    return f"{path}.{name}" if path else name


def _shown(node: Node) -> str:
    if node.text is None:
        return "a list" if node.pairs is None else "a mapping"
    return repr(node.text[:60]) if node.text else "empty"
