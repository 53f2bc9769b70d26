"""Jobs as YAML or JSON files: the JSON form of `job.proto`, with some ease for people."""

import dataclasses
import json
import re
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum
from pathlib import Path
from typing import Any

import yaml
from google.protobuf import json_format

from compliant_skills.v1 import job_pb2
from robot_io.text import decode_text, read_bytes
from sequencer.job import Job, check_format_version
from service.formats.yaml_message import MessageReader
from service.formats.yaml_tree import Node, at_line, parse_tree
from service.messages import from_message, to_message
from skills.conditions import SignalCondition
from skills.errors import SkillError, TooLargeError
from skills.geometry import Quaternion
from skills.primitive import Primitive
from skills.tasks import AwaitSignal, SetSignal

MAX_JOB_FILE_BYTES = 4 * 1024 * 1024
# Written even at their defaults: whoever reviews a job must see them.
_ALWAYS_WRITTEN = {
    Job: ("format_version",),
    Primitive: ("frame", "force_cap_n", "torque_cap_nm", "timeout_s"),
    SetSignal: ("value",),
    AwaitSignal: ("value",),
    SignalCondition: ("value",),
}


@dataclass(frozen=True)
class JobFile:
    """A job as it was read. `sequencer.validation` checks the rest, and `locate` finds the line."""

    name: str
    job: Job
    message: job_pb2.Job
    lines: dict[str, int]

    def locate(self, error: SkillError) -> SkillError:
        """The error with this file's name and line, if its field is in the job.

        The field may start with `job.`, as in a server's answer to a request that held the job.
        """
        field = error.field.removeprefix("job.")
        root = re.split(r"[.\[]", field)[0]
        of_the_call = error.field.startswith("poses")  # the job's own are checked as it is read
        if of_the_call or root not in job_pb2.Job.DESCRIPTOR.fields_by_name:
            return error
        return _located(type(error)(error.problem, field), self.name, self.lines)


def read_job(path: Path) -> JobFile:
    return parse_job(decode_text(read_bytes(path, MAX_JOB_FILE_BYTES), str(path)), str(path))


def parse_job(text: str, name: str = "job") -> JobFile:
    """Read YAML or JSON, which errors call `name`."""
    if len(text) > MAX_JOB_FILE_BYTES:
        raise TooLargeError(f"{name}: is larger than the limit of {MAX_JOB_FILE_BYTES} bytes")
    tree = parse_tree(text.removeprefix("\ufeff"), name)
    reader, message = MessageReader(), job_pb2.Job()
    try:
        _check_version_first(tree, reader)
        reader.read(tree, message)
        return JobFile(name, from_message(message, Job), message, reader.lines)
    except SkillError as error:
        raise _located(error, name, reader.lines) from None


def dump_job(job: Job, as_json: bool = False, digits: int | None = None) -> str:
    """YAML for people, or JSON that any protobuf library reads. Both read back as the same job.

    Args:
        digits: Round the YAML's numbers to this many significant digits, for display.
    """
    if as_json:
        message = to_message(job, job_pb2.Job)
        form = json_format.MessageToDict(message, preserving_proto_field_name=True)
        return json.dumps(form, indent=2, ensure_ascii=False) + "\n"
    return yaml.dump(
        _plain(job, digits),
        Dumper=_Dumper,
        sort_keys=False,
        allow_unicode=True,
        default_flow_style=False,
        width=100,
    )


def _check_version_first(tree: Node, reader: MessageReader) -> None:
    """A newer file should be told so, not that it has unknown fields."""
    for key, value in tree.pairs or ():
        if key.text in ("format_version", "formatVersion"):
            reader.lines["format_version"] = key.line
            with suppress(ValueError):  # the reader has a better message
                check_format_version(int((value.text or "")[:20]))


def _located(error: SkillError, name: str, lines: dict[str, int]) -> SkillError:
    field = error.field
    while field and field not in lines:  # a field left out is missing from the one around it
        field = field[: max(field.rfind("."), field.rfind("["), 0)]
    return at_line(error, name, lines.get(field, 1))


def _plain(value: Any, digits: int | None) -> Any:
    if dataclasses.is_dataclass(value):
        always = _ALWAYS_WRITTEN.get(type(value), ())
        return {
            spec.name: _plain(item, digits)
            for spec in dataclasses.fields(value)
            if (item := getattr(value, spec.name)) is not None
            and (item != spec.default or spec.name in always)
        }
    if isinstance(value, Quaternion):
        return {name: _plain(part, digits) for name, part in value._asdict().items()}
    if isinstance(value, tuple):
        return [_plain(item, digits) for item in value]
    if isinstance(value, Enum):
        return value.name.lower()
    if isinstance(value, float):
        number = float(f"{value:.{digits}g}" if digits else value)
        return int(number) if number.is_integer() and abs(number) < 1e9 else number
    return value


class _Dumper(yaml.SafeDumper):
    def increase_indent(self, flow: bool = False, indentless: bool = False) -> None:
        super().increase_indent(flow, False)  # lists sit under their key

    def represent_data(self, data: Any) -> Any:
        node = super().represent_data(data)
        if isinstance(node, yaml.CollectionNode):
            parts = list(data.values() if isinstance(data, dict) else data)
            flat = not any(isinstance(part, dict | list) for part in parts)
            node.flow_style = flat and (isinstance(data, list) or len(str(data)) < 70)
        elif isinstance(data, str) and not data.isprintable():
            node.style = '"'  # type: ignore[attr-defined]
        return node
