"""A text file as blocks of whole lines, whatever its size, encoding and line ends."""

import codecs
import gzip
import io
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from robot_io.recordings.table import Progress, check_unpacked_size, parsing
from robot_io.text import decode_legacy, decode_text, is_mostly_utf8, unicode_encoding
from skills.errors import InvalidInputError, TooLargeError

MAX_LINE_LENGTH = 1024**2
_BLOCK_BYTES = 256 * 1024  # what is parsed from a block stays in the processor's cache
_START_BYTES = 16 * 1024
_GZIP_MAGIC = b"\x1f\x8b"


def read_blocks(path: Path, progress: Progress = lambda share: None) -> Iterator[str]:
    """Lines joined by line feeds, with none after a block's last line."""
    size_bytes = path.stat().st_size
    check_unpacked_size(size_bytes)
    with path.open("rb") as raw, parsing("text file"):
        file = _unpacked(raw)
        data = file.read(_BLOCK_BYTES)
        characters = codecs.getincrementaldecoder(unicode_encoding(data))("surrogateescape")
        decoder = io.IncrementalNewlineDecoder(characters, translate=True)
        rest = ""
        while data:
            check_unpacked_size(file.tell())
            text = rest + decoder.decode(data)
            data = file.read(_BLOCK_BYTES)
            block, found, rest = (_without_nulls(text) if "\0" in text else text).rpartition("\n")
            if len(rest) > MAX_LINE_LENGTH:
                raise TooLargeError(f"has a line longer than {MAX_LINE_LENGTH} characters")
            if data and len(block) < 2 * _BLOCK_BYTES and '"' in block and block.count('"') % 2:
                rest = f"{block}\n{rest}"  # a quoted cell may go on in the next block
            elif found:
                yield _without_escapes(block)
            progress(raw.tell() / size_bytes)
        if rest := rest.rstrip("\x1a"):
            yield _without_escapes(rest)


def read_start(path: Path) -> str:
    """Enough of a file to tell its kind, even if it has no line ends."""
    with path.open("rb") as raw, parsing("text file"):
        data = _unpacked(raw).read(_START_BYTES)
    return data.decode(unicode_encoding(data), errors="replace")


def read_whole(
    path: Path, max_bytes: int, progress: Progress, check: Callable[[bytes], None]
) -> str:
    """For text that need not come in lines. `check` sees each block, and may refuse the file."""
    data, size_bytes = bytearray(), path.stat().st_size
    with path.open("rb") as raw, parsing("text file"):
        file = _unpacked(raw)
        while block := file.read(_BLOCK_BYTES):
            check(block)
            data += block
            if max(len(data), size_bytes) > max_bytes:
                raise TooLargeError(
                    f"is larger than the limit of {max_bytes >> 20} MiB for its kind; "
                    "save it as CSV or Parquet"
                )
            progress(raw.tell() / size_bytes)
    return decode_text(bytes(data), "the text")


def _unpacked(raw: io.BufferedReader) -> io.BufferedIOBase:
    return gzip.GzipFile(fileobj=raw) if raw.peek(2).startswith(_GZIP_MAGIC) else raw


def _without_nulls(text: str) -> str:
    """A logger that lost power pads its file with them; a binary file has them all over."""
    text = text.rstrip("\0")
    if len(re.findall("\0+", text[:10_000])) > 3:
        raise InvalidInputError("is not text, nor a NumPy, HDF5 or MATLAB file, a bag or MCAP")
    return re.sub("\0+", "\ufffd", text)


def _without_escapes(block: str) -> str:
    """Bytes that were not UTF-8 are in a legacy code page."""
    if block.isascii():
        return block
    try:
        block.encode()
    except UnicodeEncodeError:
        data = block.encode(errors="surrogateescape")
        return data.decode(errors="replace") if is_mostly_utf8(data) else decode_legacy(data)
    return block.replace("\ufeff", "")
