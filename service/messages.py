"""Conversion between our frozen dataclasses and protobuf messages.

A value and its message have the same field names, so one mechanism serves them all. An unset field
takes the dataclass's default, or is an error if there is none. `Vector3` is a tuple of three
floats, a repeated field a tuple, a map a dict, and an enum value is named as its member after the
enum's prefix.
"""

import dataclasses
import re
import types
import typing
from enum import Enum
from functools import cache
from typing import Any, TypeVar

from google.protobuf import json_format
from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import Message

from compliant_skills import __version__
from compliant_skills.features import unknown_part
from skills.errors import InvalidInputError, within
from skills.geometry import Quaternion

Value = TypeVar("Value")
AnyMessage = TypeVar("AnyMessage", bound=Message)

_COMPONENTS = {"Vector3": "xyz", "Quaternion": "xyzw"}


def from_message(message: Message, kind: type[Value]) -> Value:
    """Build a `kind`. Errors carry the path of the field at fault."""
    given = {field.name: (field, value) for field, value in message.ListFields()}
    arguments = {}
    for name, hint, required in _fields_of(kind):  # type: ignore[arg-type]
        if name in given:
            arguments[name] = _read_field(*given[name], hint)
        elif required:
            arguments[name] = _read_unset(message, name, hint)
    return kind(**arguments)


def check_understood(message: Message, field: str = "") -> None:
    """Refuse what a newer release wrote, since going without it could change a motion."""
    if part := unknown_part(message):
        with within(field):
            raise InvalidInputError(
                f"is unknown to this service, version {__version__}; upgrade the service, or do "
                "without it",
                part,
            )


def to_message(value: Any, kind: type[AnyMessage]) -> AnyMessage:
    message = kind()
    _fill(message, value)
    return message


def changes_to_message(settings: Any, kind: type[AnyMessage]) -> AnyMessage:
    """Only what differs from the defaults, so that an older service can take the rest as unset."""
    message, defaults = to_message(settings, kind), type(settings)()
    for spec in dataclasses.fields(settings):
        if getattr(settings, spec.name) == getattr(defaults, spec.name):
            message.ClearField(spec.name)
    return message


def to_dict(message: Message) -> dict[str, Any]:
    """Protobuf's JSON form with the proto's own field names, zeros and empty lists included."""
    return json_format.MessageToDict(
        message, preserving_proto_field_name=True, always_print_fields_with_no_presence=True
    )


def is_repeated(field: Any) -> bool:
    """Protobuf 5 has only `label`, and protobuf 7 only `is_repeated`."""
    if hasattr(field, "is_repeated"):
        return bool(field.is_repeated)
    return bool(field.label == field.LABEL_REPEATED)


@cache
def _fields_of(kind: type) -> list[tuple[str, Any, bool]]:
    hints = typing.get_type_hints(kind)
    return [
        (
            spec.name,
            _without_none(hints[spec.name]),
            spec.default is dataclasses.MISSING and spec.default_factory is dataclasses.MISSING,
        )
        for spec in dataclasses.fields(kind)
    ]


def _without_none(hint: Any) -> Any:
    if typing.get_origin(hint) in (types.UnionType, typing.Union):
        (hint,) = (option for option in typing.get_args(hint) if option is not types.NoneType)
    return hint


def _is_map(field: FieldDescriptor) -> bool:
    return field.message_type is not None and field.message_type.GetOptions().map_entry


def _read_unset(message: Message, name: str, hint: Any) -> Any:
    field: Any = message.DESCRIPTOR.fields_by_name[name]
    if field.has_presence or field.enum_type is not None:
        raise InvalidInputError("is required", name)
    return _read_field(field, getattr(message, name), hint)


def _read_field(field: Any, value: Any, hint: Any) -> Any:
    def read(path: str, item_field: Any, item: Any, item_hint: Any) -> Any:
        with within(path):
            return _read_item(item_field, item, item_hint)

    if _is_map(field):
        entry, item_hint = field.message_type.fields_by_name["value"], typing.get_args(hint)[1]
        return {k: read(f"{field.name}.{k}", entry, value[k], item_hint) for k in sorted(value)}
    if is_repeated(field):
        item_hint = typing.get_args(hint)[0]
        return tuple(read(f"{field.name}[{i}]", field, v, item_hint) for i, v in enumerate(value))
    return read(field.name, field, value, hint)


def _read_item(field: Any, item: Any, hint: Any) -> Any:
    if field.enum_type is not None:
        known = field.enum_type.values_by_number.get(item)
        member = known and known.name.removeprefix(_prefix(field.enum_type.name))
        if member not in hint.__members__:
            raise InvalidInputError(f"{item} is not a value of {field.enum_type.name}")
        return hint[member]
    if field.message_type is None:
        return item
    if field.message_type.name == "Vector3":
        return (item.x, item.y, item.z)
    if field.message_type.name == "Quaternion":
        return Quaternion(item.x, item.y, item.z, item.w)
    return from_message(item, hint)


@cache
def _prefix(enum_name: str) -> str:
    return re.sub(r"(?<!^)(?=[A-Z])", "_", enum_name).upper() + "_"


def _fill(message: Any, value: Any) -> None:
    components = _COMPONENTS.get(message.DESCRIPTOR.name)
    if components is not None:
        for name, component in zip(components, value, strict=True):
            setattr(message, name, component)
        return
    for spec in dataclasses.fields(value):
        item = getattr(value, spec.name)
        if item is not None:
            _write_field(message, message.DESCRIPTOR.fields_by_name[spec.name], item)


def _write_field(message: Any, field: Any, item: Any) -> None:
    target = getattr(message, field.name)
    if _is_map(field):
        for key, entry in item.items():
            if field.message_type.fields_by_name["value"].message_type is None:
                target[key] = entry
            else:
                _fill(target[key], entry)
    elif field.message_type is None and is_repeated(field):
        target.extend(_scalar(field, entry) for entry in item)
    elif field.message_type is None:
        setattr(message, field.name, _scalar(field, item))
    elif is_repeated(field):
        for entry in item:
            _fill(target.add(), entry)
    else:
        target.SetInParent()
        _fill(target, item)


def _scalar(field: Any, item: Any) -> Any:
    if isinstance(item, Enum):
        return field.enum_type.values_by_name[_prefix(field.enum_type.name) + item.name].number
    return item
