"""The table of commands, and the exit codes."""

import sys

import typer

from service.cli.inspect import inspect
from service.cli.output import note
from skills.errors import SkillError

app = typer.Typer(
    name="cskill",
    help="Learn compliant contact skills from a few demonstrations, and run them over gRPC.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


@app.callback()
def _root() -> None:
    pass


app.command()(inspect)


def main() -> None:
    try:
        app()
    except SkillError as error:
        note(f"error: {error}")
        sys.exit(2)
