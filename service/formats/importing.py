"""Receiving a client's files, and reading them in a process of their own.

A damaged file can crash a library, and a long one keeps the interpreter busy for seconds. Neither
may happen in the process that answers `Stop`.
"""

import asyncio
import pickle
import resource
import sys
from pathlib import Path

import numpy as np

from robot_io.child import child_command, child_environment
from robot_io.recordings import Inspection, read_upload
from skills.demonstration import Array
from skills.errors import InvalidInputError, SkillError, TooLargeError
from skills.names import checked_name

MAX_FILES = 16
MAX_BYTES = 2 << 30
_MAX_MEMORY_BYTES = 8 << 30
_MAX_CPU_S = 300


class Upload:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._files = folder / "files"
        self._files.mkdir()
        self._names: list[str] = []
        self._bytes = 0

    def append(self, file_name: str, data: bytes) -> None:
        """Add to the last file or, given a name, begin the next."""
        if file_name and [file_name] != self._names[-1:]:
            checked_name(file_name, "file_name")
            plain = file_name not in (".", "..") and not set(file_name) & set("/\\")
            if not plain or file_name in self._names or len(file_name.encode()) > 250:
                raise InvalidInputError("must be a new, short name without folders", "file_name")
            self._names.append(file_name)
        self._bytes += len(data)
        if len(self._names) > MAX_FILES or self._bytes > MAX_BYTES:
            raise TooLargeError(
                f"an import has at most {MAX_FILES} files and {MAX_BYTES >> 30} GiB"
            )
        with (self._files / self._names[-1]).open("ab") as file:
            file.write(data)

    async def read(self, format_text: str) -> tuple[Array, Inspection]:
        reader = await asyncio.create_subprocess_exec(
            *child_command(__name__),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            env=child_environment(),
        )
        try:
            answer, _ = await reader.communicate(
                pickle.dumps((self._folder, self._names[0], format_text))
            )
        finally:
            if reader.returncode is None:
                reader.kill()
        if reader.returncode:
            raise InvalidInputError(f"{self._names[0]}: is damaged, or too much for the reader")
        inspection = pickle.loads(answer)
        if isinstance(inspection, Exception):
            raise inspection
        return await asyncio.to_thread(np.load, self._folder / "samples.npy"), inspection


def _read_here() -> None:
    for kind, most in ((resource.RLIMIT_AS, _MAX_MEMORY_BYTES), (resource.RLIMIT_CPU, _MAX_CPU_S)):
        soft, hard = resource.getrlimit(kind)
        if soft == resource.RLIM_INFINITY or soft > most:
            resource.setrlimit(kind, (most, hard))
    folder, first_name, format_text = pickle.load(sys.stdin.buffer)
    answer: Inspection | Exception
    try:
        recording = read_upload(folder / "files", first_name, format_text)
        np.save(folder / "samples.npy", recording.demonstration.samples)
        answer = recording.inspection
    except (SkillError, OSError) as error:
        answer = error
    pickle.dump(answer, sys.stdout.buffer)


if __name__ == "__main__":
    _read_here()
