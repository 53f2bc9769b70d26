"""Writing a file whole, without harm to what was there."""

import os
import re
import shutil
import stat
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from skills.errors import InvalidInputError

_HEAD_BYTES = 1 << 16
_KINDS = {
    "a backup": rb"SQLite format 3\0.{52}CSKL",
    "an HTML page": rb"(?i:\s*<!doctype html)",
    "a run's trace": rb"t,x,y,z,qx,qy,qz,qw,fx,fy,fz,tx,ty,tz,command_",
    "a plain recording": rb"t,x,y,z,qx,qy,qz,qw,fx,fy,fz,tx,ty,tz\r?\n",
    "a table of runs": rb"run,start_time,started_by,",
    "an export": rb'\s*\{\s*("format_?[vV]ersion":\s*\d+,\s*)?"(primitives|jobs)":',
    "a job file": rb"""(.*[\n{,])?[ \t]*["']?steps["']?:""",
}


@contextmanager
def replacing(path: Path, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """A scratch path whose content goes to `path` once it is whole, so a failure loses nothing.

    A file that is there already must be empty or of the same kind, and none of `inputs`. Its links,
    mode and owner stay. A pipe or a device is written to.
    """
    try:
        old = path.stat() if os.path.lexists(path) and _leads_somewhere(path) else None
        if not path.name or (old and stat.S_ISDIR(old.st_mode)):
            raise InvalidInputError(f"{path}: is a folder; give a file's name")
        if old and any(each.exists() and each.samefile(path) for each in inputs):
            raise InvalidInputError(f"{path}: is an input of this command; give another name")
        if old is None or stat.S_ISREG(old.st_mode):
            yield from _into_file(path, old)
        else:
            yield from _into_stream(path)
    except OSError as error:
        raise InvalidInputError(f"{path}: cannot be written: {error.strerror}") from None


def _leads_somewhere(path: Path) -> bool:
    try:
        path.stat()
    except FileNotFoundError:  # a link to a file that is yet to be made
        return False
    return True


def _into_stream(path: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        yield (scratch := Path(folder) / path.name)
        _copy(scratch, path)


def _into_file(path: Path, old: os.stat_result | None) -> Iterator[Path]:
    target = Path(os.path.realpath(path))
    if old and not os.access(target, os.W_OK):
        raise InvalidInputError(f"{path}: is read-only; give another name")
    scratch = target.with_name(f".partial-{path.name}")
    try:
        scratch.unlink(missing_ok=True)
        scratch.touch(0o600 if old else 0o666, exist_ok=False)
        yield scratch
        if old is None:
            scratch.replace(target)
            return
        _check_same_kind(path, scratch)
        if old.st_nlink > 1:  # a rename would leave its other names with the old content
            _copy(scratch, target)
            return
        with suppress(PermissionError):
            os.chown(scratch, old.st_uid, old.st_gid)
        scratch.chmod(stat.S_IMODE(old.st_mode))
        scratch.replace(target)
    finally:
        with suppress(OSError):
            scratch.unlink()


def _check_same_kind(path: Path, scratch: Path) -> None:
    old, new = _head(path), _head(scratch)
    kind = _kind(new)
    # Pictures, and whatever else has no pattern here, are known by their magic number.
    if old.strip() and (_kind(old) != kind or (kind is None and old[:4] != new[:4])):
        raise InvalidInputError(
            f"{path}: is there already, and is not {kind or 'a file of this kind'}; give another "
            "name, or delete it first"
        )


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES).removeprefix(b"\xef\xbb\xbf")


def _kind(head: bytes) -> str | None:
    return next((kind for kind, start in _KINDS.items() if re.match(start, head, re.DOTALL)), None)


def _copy(source: Path, target: Path) -> None:
    with source.open("rb") as reading, target.open("wb") as writing:
        shutil.copyfileobj(reading, writing)
