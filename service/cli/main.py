"""The table of commands, and the exit codes."""

import io
import os
import signal
import sys

import typer

from compliant_skills import __version__
from service.cli.commands import (
    bridge,
    calibrate,
    check,
    demo,
    emulate,
    inspect,
    learn,
    listing,
    manual,
    practice,
    practices,
    robot,
    run,
    segment,
    serve,
    sim,
    store,
    transfer,
    versions,
    watch,
)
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


def _print_version(wanted: bool) -> None:
    if wanted:
        print(__version__)
        raise typer.Exit


@app.callback()
def _root(
    version: bool = typer.Option(
        False, "--version", callback=_print_version, is_eager=True, help="Print the version."
    ),
) -> None:
    pass


app.command()(demo.demo)
app.command()(serve.serve)
app.command()(inspect.inspect)
app.command()(learn.learn)
app.command()(segment.segment)
app.command()(run.run)
app.command()(watch.watch)
app.command()(practice.practice)
app.add_typer(practices.app, name="practices")
app.command()(practices.stats)
app.command()(practices.remember)
app.command()(robot.stop)
app.command()(robot.hold)
app.add_typer(robot.arm, name="arm")
app.command()(robot.pause)
app.command()(robot.resume)
app.command()(robot.speed)
app.command()(robot.state)
app.command()(robot.clear_fault)
app.command()(robot.tare)
app.command()(robot.record)
app.command("float")(manual.float_arm)
app.command()(manual.jog)
app.command()(manual.goto)
app.command()(manual.signal)
app.add_typer(manual.waypoint, name="waypoint")
app.command("list")(listing.list_stored)
app.command()(store.show)
app.command()(store.report)
app.command()(store.delete)
app.command("import")(transfer.import_recordings)
app.command()(transfer.save_job)
app.command()(versions.pin)
app.command()(versions.unpin)
app.command()(versions.rollback)
app.command()(transfer.export_skills)
app.command()(transfer.import_skills)
app.command()(transfer.backup)
app.command()(serve.health)
app.command()(check.check)
app.command()(calibrate.calibrate)
app.add_typer(bridge.app, name="bridge")
app.add_typer(sim.app, name="sim")
app.add_typer(emulate.app, name="emulate")


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a locale that lacks ° must not end the command
        sys.stdout.reconfigure(errors="backslashreplace")
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")  # its own log lines only repeat our errors
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # so that `finally` blocks run
    try:
        app()
    except SkillError as error:
        note(f"error: {error}")
        sys.exit(2)
    except UnicodeEncodeError as error:  # an argument in another encoding than the locale's
        note(f"error: {error.object[:100]!r} is not valid text")
        sys.exit(2)
