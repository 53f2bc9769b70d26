"""The export file: a `SkillArchive` in protobuf's JSON form."""

import json
import re
from pathlib import Path

from google.protobuf import json_format

from compliant_skills.v1.library_pb2 import SkillArchive
from robot_io.text import decode_text, read_bytes
from service.messages import to_dict
from skills.errors import InvalidInputError

ARCHIVE_VERSION = 2
MAX_ARCHIVE_BYTES = 16 << 20


def dump_archive(archive: SkillArchive) -> str:
    fields = to_dict(archive)
    if not archive.waypoints:  # version 1 has no such field
        del fields["waypoints"]
    return json.dumps(fields, indent=1, ensure_ascii=False) + "\n"


def read_archive(path: Path) -> SkillArchive:
    text = decode_text(read_bytes(path, MAX_ARCHIVE_BYTES), str(path))
    try:
        # A newer file should be told so, not that it has unknown fields.
        lenient = json_format.Parse(text, SkillArchive(), ignore_unknown_fields=True)
        check_archive_version(lenient.format_version)
        return json_format.ParseDict(json.loads(text, object_hook=_without_null), SkillArchive())
    except (json_format.ParseError, InvalidInputError) as error:
        problem = re.sub(r"Failed to parse (\w+) field: ", r"\1: ", str(error).partition("\n")[0])
        raise InvalidInputError(f"{path}: is not an export that we can read: {problem}") from None


def _without_null(fields: dict[str, object]) -> dict[str, object]:
    """Protobuf reads null as unset, which would turn a lost number into zero or a default."""
    for name, value in fields.items():
        if value is None:
            raise InvalidInputError("is null; give it a value, or leave it out", name)
    return fields


def check_archive_version(version: int) -> None:
    if not 1 <= version <= ARCHIVE_VERSION:
        raise InvalidInputError(
            f"is {version or 'missing'}, but this release reads versions 1 to {ARCHIVE_VERSION}",
            "format_version",
        )
