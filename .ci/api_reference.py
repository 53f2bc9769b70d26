"""Prints docs/api.md from a descriptor set with comments, read from standard input."""

import re
import sys
from collections.abc import Iterator

from google.protobuf import descriptor_pb2 as d

PACKAGE = "compliant_skills.v1"
HEAD = f"""\
# API reference

<!-- Made from the protos by `make stubs`. Edit those, not this page. -->

Everything is in the package `{PACKAGE}`, defined in [protos/](../protos/compliant_skills/v1).
[Clients](clients.md) shows how to call it. `optional` marks a field where leaving it out differs
from zero.
"""


class File:
    """One proto file. Comments are found by a path of descriptor field numbers and indices."""

    def __init__(self, proto: d.FileDescriptorProto) -> None:
        self.proto = proto
        self.name = proto.name.rpartition("/")[2]
        locations = proto.source_code_info.location
        self._comments = {tuple(place.path): place.leading_comments for place in locations}
        self.notes = [prose(c) for place in locations for c in place.leading_detached_comments]

    def comment(self, *path: int) -> str:
        return prose(self._comments[path])

    def services(self) -> Iterator[str]:
        for s, service in enumerate(self.proto.service):
            path = (self.proto.SERVICE_FIELD_NUMBER, s)
            yield f"## {service.name}"
            yield self.comment(*path)
            yield " · ".join(link(m.name, f"{service.name}.{m.name}") for m in service.method)
            for m, method in enumerate(service.method):
                yield f"### {service.name}.{method.name}"
                # A status begins a sentence of its own: it reads best as an item of a list.
                contract = self.comment(*path, service.METHOD_FIELD_NUMBER, m)
                yield re.sub(r" ([A-Z_]{9,}): ", r"\n- `\1`: ", contract)
                yield self._part("Request", method.input_type, method.client_streaming)
                yield self._part("Response", method.output_type, method.server_streaming)

    def types(self) -> Iterator[str]:
        methods = [method for service in self.proto.service for method in service.method]
        shown = {short(name) for m in methods for name in (m.input_type, m.output_type)}
        for index, message in enumerate(self.proto.message_type):
            if message.name not in shown:
                yield f"### {message.name}"
                yield self.comment(self.proto.MESSAGE_TYPE_FIELD_NUMBER, index)
                yield self._fields(index, "Field")
        for index, enum in enumerate(self.proto.enum_type):
            path = (self.proto.ENUM_TYPE_FIELD_NUMBER, index)
            yield f"### {enum.name}"
            yield self.comment(*path)
            rows = [
                (f"`{value.name}`", self.comment(*path, enum.VALUE_FIELD_NUMBER, v))
                for v, value in enumerate(enum.value)
            ]
            yield table(("Value", "Meaning"), rows)

    def _part(self, role: str, type_name: str, streamed: bool) -> str:
        index = [message.name for message in self.proto.message_type].index(short(type_name))
        message = self.proto.message_type[index]
        if not message.field:
            return f"The {role.lower()} is empty."
        path = (self.proto.MESSAGE_TYPE_FIELD_NUMBER, index, message.ONEOF_DECL_FIELD_NUMBER)
        choices = (self._comments.get((*path, o), "") for o in range(len(message.oneof_decl)))
        fields = self._fields(index, f"{role} stream" if streamed else role)
        return "\n\n".join([fields, *(prose(choice) for choice in choices if choice)])

    def _fields(self, index: int, title: str) -> str:
        message = self.proto.message_type[index]
        path = (self.proto.MESSAGE_TYPE_FIELD_NUMBER, index, message.FIELD_FIELD_NUMBER)
        rows = [
            (f"`{field.name}`", type_of(field, message), self.comment(*path, f))
            for f, field in enumerate(message.field)
        ]
        return table((title, "Type", "Meaning"), rows)


def type_of(field: d.FieldDescriptorProto, message: d.DescriptorProto) -> str:
    for nested in message.nested_type:
        if nested.options.map_entry and nested.name == short(field.type_name):
            return "map of {} to {}".format(*(type_of(part, nested) for part in nested.field))
    if field.type_name.startswith(f".{PACKAGE}."):
        name = link(short(field.type_name))
    else:
        name = field.type_name[1:] or field.Type.Name(field.type).removeprefix("TYPE_").lower()
    if field.label == field.LABEL_REPEATED:
        return f"repeated {name}"
    return f"optional {name}" if field.proto3_optional else name


def prose(comment: str) -> str:
    """A comment as Markdown, with each paragraph or item of a list on one line."""
    text = "\n".join(line.strip() for line in comment.strip().splitlines())
    return re.sub(r"(?<!\n)\n(?!\n|- )", " ", re.sub(r"[*<|]", r"\\\g<0>", text))


def table(header: tuple[str, ...], rows: list[tuple[str, ...]]) -> str:
    lines = [header, ("---",) * len(header), *rows]
    return "\n".join(f"| {' | '.join(line)} |".replace("\n", " ") for line in lines)


def link(text: str, heading: str = "") -> str:
    return f"[{text}](#{(heading or text).replace('.', '').lower()})"


def short(type_name: str) -> str:
    return type_name.rpartition(".")[2]


def page(files: list[File]) -> Iterator[str]:
    services = [link(service.name) for file in files for service in file.proto.service]
    yield f"{HEAD}\nThe services are {', '.join(services)}."
    yield from (note for file in files for note in file.notes)
    for file in files:
        yield from file.services()
    for file in sorted(files, key=lambda file: file.name):
        if types := list(file.types()):
            yield f"## {file.name}"
            yield from types


if __name__ == "__main__":
    protos = d.FileDescriptorSet.FromString(sys.stdin.buffer.read()).file
    ours = [File(proto) for proto in protos if proto.package == PACKAGE]
    ours.sort(key=lambda file: (file.name != "skill_service.proto", file.name))
    sys.stdout.buffer.write(("\n\n".join(page(ours)) + "\n").encode())
