"""Whether the receiver of a message would understand all of it.

Protobuf skips the fields that it does not know, and an arm would then move otherwise than asked.
A feature is the name of one part of the API: a call (`SkillService.Stop`), a field
(`Limits.max_force_n`) or an enum value (`Frame.FRAME_BASE`). The names come from the descriptors,
so whatever is added to a proto file is a feature at once.
"""

from collections.abc import Collection, Container, Iterable, Iterator
from functools import cache
from importlib.resources import files
from typing import Any

from google.protobuf.message import Message
from google.protobuf.unknown_fields import UnknownFieldSet

FIRST_VERSION = "0.1.0"
_PACKAGE = "compliant_skills.v1."


def features_of(service_files: Collection[Any]) -> frozenset[str]:
    """Of these file descriptors, and of the files that they import."""
    parts: list[Any] = []
    for file in service_files:
        for service in file.services_by_name.values():
            parts += service.methods
        parts += _parts_of(file.message_types_by_name.values(), file.enum_types_by_name.values())
    names = {_name(part) for part in parts}
    imported = {
        each
        for file in service_files
        for each in file.dependencies
        if f"{each.package}." == _PACKAGE
    }
    return frozenset(names | features_of(imported) if imported else names)


@cache
def first_features() -> frozenset[str]:
    """Those of the one release that cannot list its own. Every later service has them too."""
    return frozenset((files("compliant_skills") / "features-0.1.0.txt").read_text().split())


def unknown_part(message: Message, features: Container[str] | None = None) -> str | None:
    """The path of the first part of `message` that a receiver with these features would not know.

    Without `features` the receiver is this process, which lacks only what its stubs lack.
    """
    if len(unknown := UnknownFieldSet(message)):
        return f"(field {unknown[0].field_number})"
    is_ours = message.DESCRIPTOR.full_name.startswith(_PACKAGE)
    for field, value in message.ListFields():
        if features is not None and is_ours and _name(field) not in features:
            return field.name
        for place, item_field, item in _items(field, value):
            if item_field.message_type is not None:
                if inner := unknown_part(item, features):
                    return f"{field.name}{place}.{inner}"
            elif not _is_known_value(item_field.enum_type, item, features):
                named = item_field.enum_type.values_by_number.get(item)
                return f"{field.name}{place} = {named.name if named else item}"
    return None


def _items(field: Any, value: Any) -> Iterator[tuple[str, Any, Any]]:
    """The messages and enum values in a field. Columns of numbers are skipped whole."""
    is_map = field.message_type is not None and field.message_type.GetOptions().map_entry
    item_field = field.message_type.fields_by_name["value"] if is_map else field
    if item_field.message_type is None and item_field.enum_type is None:
        return
    if isinstance(value, Message | int):
        yield "", field, value
        return
    for key, item in value.items() if is_map else enumerate(value):
        yield f"[{key!r:.100}]", item_field, item


def _is_known_value(enum: Any, number: int, features: Container[str] | None) -> bool:
    value = enum.values_by_number.get(number)
    return value is not None and (features is None or _name(value) in features)


def _parts_of(messages: Iterable[Any], enums: Iterable[Any]) -> Iterator[Any]:
    for enum in enums:
        yield from enum.values
    for message in messages:
        if not message.GetOptions().map_entry:
            yield from message.fields
            yield from _parts_of(message.nested_types, message.enum_types)


def _name(part: Any) -> str:
    is_enum_value = not hasattr(part, "full_name")
    full_name: str = f"{part.type.full_name}.{part.name}" if is_enum_value else part.full_name
    return full_name.removeprefix(_PACKAGE)
