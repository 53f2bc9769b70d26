from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from robot_io.text import decode_text, read_bytes
from skills.errors import InvalidInputError, TooLargeError

WESTERN = 'name = "Kupplung für Größe 2"\nangle = "90°"\n'


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *((WESTERN, e) for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        ('name = "Соединение шланга с муфтой на втором столе"\n', "cp1251"),
        ("t,A [°]\n", "gbk"),
    ],
)
def test_text_reads_the_same_however_it_was_saved(text, encoding, line_end):
    assert decode_text(text.replace("\n", line_end).encode(encoding), "file") == text


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (WESTERN.encode() + b"x = '\xe9'", r"line 3 holds a byte that is not \(0xe9\)"),
        (WESTERN.encode("utf-16")[:-1], "damaged"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
    ],
)
def test_what_cannot_be_decoded_is_named(data, message):
    with pytest.raises(InvalidInputError, match=f"file: .*{message}"):
        decode_text(data, "file")


def test_the_size_limit(tmp_path):
    (tmp_path / "file").write_bytes(b"12345")
    assert read_bytes(tmp_path / "file", 5) == b"12345"
    with pytest.raises(TooLargeError, match="limit of 4 bytes"):
        read_bytes(tmp_path / "file", 4)


@given(st.binary(max_size=100))
def test_any_bytes_give_text_or_our_error(data):
    with suppress(InvalidInputError):
        assert "\r" not in decode_text(data, "file")
