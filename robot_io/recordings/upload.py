"""Recordings that a client sent. Nothing in them or their format can name a path to open."""

import re
from collections.abc import Sequence
from pathlib import Path

from robot_io.recordings.format import parse_format
from robot_io.recordings.reader import ReadRecording, Source, read_sources
from skills.errors import InvalidInputError

_BAG_PART = re.compile(r"metadata\.yaml|.*\.(db3|mcap)(\.zstd)?")


def read_upload(folder: Path, first_name: str, format_text: str = "") -> ReadRecording:
    """Read the files in `folder`: one recording, with its wrench file or its bag's other files.

    The libraries for binary files can crash or exhaust memory on a damaged one, so a server calls
    this in a process of its own. Messages name the files without their folder.
    """
    format = parse_format(format_text)
    files = {path.name: path for path in folder.iterdir()}
    if first_name not in files or any(p.is_symlink() or not p.is_file() for p in files.values()):
        raise InvalidInputError("an upload is plain files, named without folders")
    others = sorted(files.keys() - {first_name})
    if _is_one_bag([first_name, *others]):
        sources = [Source(folder, first_name, alone=True)]
    elif len(others) <= 1:
        sources = [Source(files[name], name, alone=True) for name in (first_name, *others)]
    else:
        raise InvalidInputError(
            f"{len(files)} files are too many: send one recording and at most one wrench file, "
            "or the files of one ROS 2 bag"
        )
    try:
        return read_sources(format, *sources).with_wrench_warnings()
    except InvalidInputError as error:  # a library's message may hold the whole path
        raise InvalidInputError(str(error).replace(f"{folder}/", "")) from None


def _is_one_bag(names: Sequence[str]) -> bool:
    stems = {re.sub(r"_\d+\.(db3|mcap)(\.zstd)?$", "", name) for name in names}
    parts = len(names) > 1 and all(map(_BAG_PART.fullmatch, names))
    return parts and ("metadata.yaml" in stems or len(stems) == 1)
