"""Refusing a message that would swell when parsed.

Two bytes on the wire can be a whole empty message, which takes a hundred times that in memory. So
the fields are counted first. Packed numbers are skipped in one step, which makes this quick.
"""

from typing import Any, TypeVar

from google.protobuf.message import DecodeError, Message

from skills.errors import InvalidInputError, TooLargeError

MAX_FIELDS = 100_000
MAX_DEPTH = 24

AnyMessage = TypeVar("AnyMessage", bound=Message)

_VARINT, _LENGTH_DELIMITED = 0, 2
_FIXED_BYTES = {1: 8, 5: 4}


def parse(data: bytes, kind: type[AnyMessage]) -> AnyMessage:
    try:
        _count_fields(data, kind.DESCRIPTOR)
        return kind.FromString(data)
    except (DecodeError, IndexError, KeyError):
        raise InvalidInputError(f"the message is not a valid {kind.DESCRIPTOR.name}") from None


def _count_fields(data: bytes, descriptor: Any) -> None:
    open_messages = [(descriptor, len(data))]
    at = 0
    for _ in range(MAX_FIELDS + 1):
        while at >= open_messages[-1][1]:
            open_messages.pop()
            if not open_messages:
                return
        tag, at = _varint(data, at)
        if tag & 7 == _VARINT:
            _, at = _varint(data, at)
        elif tag & 7 == _LENGTH_DELIMITED:
            length, at = _varint(data, at)
            field = open_messages[-1][0].fields_by_number.get(tag >> 3 & 0x1FFFFFFF)
            if field is None or field.message_type is None:
                at += length
            elif len(open_messages) < MAX_DEPTH:
                open_messages.append((field.message_type, at + length))
            else:
                raise TooLargeError(f"a message nests at most {MAX_DEPTH} deep")
        else:
            at += _FIXED_BYTES[tag & 7]
    raise TooLargeError(
        f"a message has at most {MAX_FIELDS} fields, where a packed list of numbers counts as one"
    )


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for shift in range(0, 70, 7):
        byte = data[at]
        at += 1
        value |= (byte & 0x7F) << shift
        if byte < 0x80:
            return value, at
    raise DecodeError
