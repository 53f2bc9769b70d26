"""Text as people, editors and spreadsheets save it."""

import codecs
import re
from pathlib import Path

from skills.errors import InvalidInputError, TooLargeError

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),  # starts with UTF-16's mark, so it comes first
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WIDE_CODE_PAGES = ["cp932", "gb18030", "cp949", "cp950"]
_CODE_PAGES = ["cp1252", "cp1251", "cp1253", *_WIDE_CODE_PAGES]
_SAMPLE_BYTES = 4096


def read_bytes(path: Path, max_bytes: int, name: str | None = None) -> bytes:
    """The content of a file or pipe, of which no more than the limit is ever read."""
    name = name or str(path)
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InvalidInputError(f"{name}: cannot be read: {error.strerror}") from None
    if len(data) > max_bytes:
        raise TooLargeError(f"{name}: is larger than the limit of {max_bytes} bytes")
    return data


def decode_text(data: bytes, name: str) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or a legacy code page. Every line end becomes a line feed."""
    encoding = unicode_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InvalidInputError(
                f"{name}: starts as {error.encoding} text, but is damaged at byte {error.start}"
            ) from None
        if is_mostly_utf8(data):
            line = data.count(b"\n", 0, error.start) + 1
            raise InvalidInputError(
                f"{name}: is UTF-8, but line {line} holds a byte that is not "
                f"(0x{data[error.start]:02x}); type that character again"
            ) from None
        text = decode_legacy(data)
    text = text.rstrip("\0\x1a")  # padding, and the end-of-file mark of DOS
    if "\0" in text:
        raise InvalidInputError(f"{name}: is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def unicode_encoding(start: bytes) -> str:
    """The codec that a file's first bytes call for; `utf-8` if they say nothing."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:_SAMPLE_BYTES:2], start[1:_SAMPLE_BYTES:2]
    for encoding, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 2 and low.count(0) <= len(low) / 20:
            return encoding
    return "utf-8"


def is_mostly_utf8(data: bytes) -> bool:
    """Text in a legacy code page hardly ever forms UTF-8's sequences by chance."""
    text = data.decode(errors="replace")
    bad = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - bad >= bad


def decode_legacy(data: bytes) -> str:
    """Decode bytes that are not UTF-8."""
    for encoding in _WIDE_CODE_PAGES:  # a unit in a header gives these away
        if any(unit.encode(encoding) in data for unit in ("[°]", "(°)")):
            return data.decode(encoding, errors="replace")
    encoding = "cp1252"
    # A lone accent is too little to tell code pages apart; whole words are enough.
    word = re.search(rb"[\x80-\xff]{4}", data)
    if word:
        from charset_normalizer import from_bytes

        start = data.rfind(b"\n", 0, word.start()) + 1
        lines = data[start : start + _SAMPLE_BYTES].splitlines()
        sample = b"\n".join(line for line in lines if not line.isascii())
        best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
        encoding = best.encoding if best else encoding
    return data.decode(encoding, errors="replace")
