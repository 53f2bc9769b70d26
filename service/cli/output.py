"""Results go to standard output, and everything else to standard error."""

import json
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from service.cli.rpc_names import in_commands
from service.cli.saving import replacing

if TYPE_CHECKING:
    from google.protobuf.message import Message

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def say(text: str = "") -> None:
    print(_plain(text), flush=True)


def note(text: str) -> None:
    if text.startswith(("error:", "warning:")):
        text = in_commands(text)
    print(_plain(text), file=sys.stderr, flush=True)


def warn(text: str) -> None:
    note(f"warning: {text}")


def print_json(message: "Message") -> None:
    from service.messages import to_dict

    print(json.dumps(to_dict(message), indent=2), flush=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        say("  ".join(cell.ljust(w) for cell, w in zip(line, widths, strict=True)).rstrip())


@contextmanager
def working(text: str) -> Iterator[None]:
    """Show that long work is under way: a spinner on a terminal, and one line elsewhere."""
    if not sys.stderr.isatty():
        note(f"{text}...")
        yield
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status(Text(_plain(text))):
        yield


@contextmanager
def saving(path: Path, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """A scratch path to write to; `replacing` has the rules."""
    with replacing(path, inputs) as scratch:
        yield scratch
    note(f"saved {path}")


def save_text(path: Path, text: str) -> None:
    with saving(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="replace")


def _plain(text: str) -> str:
    """Names come from users and files, and must not drive the terminal."""
    return _CONTROL_CHARACTERS.sub(lambda match: ascii(match[0])[1:-1], text)
