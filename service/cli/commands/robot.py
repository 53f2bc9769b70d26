"""The commands that watch and command the robot."""

import os
import sys
import threading
from typing import Annotated, Any

import typer

from service.cli.output import JsonFlag, note, print_json, say, warn
from service.cli.remote import (
    DEFAULT_SERVER,
    HeartbeatOption,
    ServerOption,
    open_client,
    skill_service,
)
from skills.errors import InvalidInputError

arm = typer.Typer(help="Share the arm with another program.", no_args_is_help=True)


def state(as_json: JsonFlag = False, server: ServerOption = DEFAULT_SERVER) -> None:
    """Show what the robot is doing."""
    _show_state(_call(server, "GetRobotState"), as_json)


def stop(as_json: JsonFlag = False, server: ServerOption = DEFAULT_SERVER) -> None:
    """Bring the arm to a hold. This is not an emergency stop."""
    response = _call(server, "Stop")
    words = f"Stopped run {response.run_name}." if response.run_name else "Nothing was moving."
    print_json(response) if as_json else say(words)


def hold(
    clear: Annotated[bool, typer.Option("--clear", help="End the hold. Nothing moves.")] = False,
    note: Annotated[str, typer.Option(help="Why, for whoever finds the cell on hold.")] = "",
    as_json: JsonFlag = False,
    server: ServerOption = DEFAULT_SERVER,
) -> None:
    """Stop, and refuse every motion until the hold is cleared. This is not an emergency stop."""
    if clear and note:
        raise InvalidInputError("goes with a hold, and not with --clear", "--note")
    response = _call(server, "ClearHold") if clear else _call(server, "Hold", note=note)
    if not clear and response.storage_problem:
        warn(response.storage_problem)
    _show_state(response, as_json)


@arm.command()
def release(as_json: JsonFlag = False, server: ServerOption = DEFAULT_SERVER) -> None:
    """Hand the arm to its own controller. Motion is refused until `cskill arm take`."""
    _show_state(_call(server, "ReleaseArm"), as_json)


@arm.command()
def take(as_json: JsonFlag = False, server: ServerOption = DEFAULT_SERVER) -> None:
    """Take the arm back, where it now is."""
    _show_state(_call(server, "TakeArm"), as_json)


def pause(as_json: JsonFlag = False, server: ServerOption = DEFAULT_SERVER) -> None:
    """Hold the run under way until `cskill resume`."""
    _show_state(_call(server, "Pause"), as_json)


def resume(as_json: JsonFlag = False, server: ServerOption = DEFAULT_SERVER) -> None:
    """Go on with a paused run."""
    _show_state(_call(server, "Resume"), as_json)


def speed(
    share: Annotated[float, typer.Argument(help="Of the job's speeds, 0.05 to 1.")],
    as_json: JsonFlag = False,
    server: ServerOption = DEFAULT_SERVER,
) -> None:
    """Slow down the run under way or, while the robot is idle, all later runs."""
    _show_state(_call(server, "SetSpeedOverride", speed_override=share), as_json)


def clear_fault(as_json: JsonFlag = False, server: ServerOption = DEFAULT_SERVER) -> None:
    """Clear a latched fault. Nothing moves."""
    _show_state(_call(server, "ClearFault"), as_json)


def tare(as_json: JsonFlag = False, server: ServerOption = DEFAULT_SERVER) -> None:
    """Take the present load as zero. The tool must touch nothing."""
    response = _call(server, "Tare")
    print_json(response) if as_json else say(f"Tared: {response.description}.")


def record(
    name: Annotated[str, typer.Argument(help="A name for the demonstration.")] = "",
    seconds: Annotated[
        float | None, typer.Option(help="Finish after this long. Default: on Enter.")
    ] = None,
    csv: Annotated[
        str | None, typer.Option(metavar="FILE", help="Also save it as a plain recording.")
    ] = None,
    heartbeat_timeout: HeartbeatOption = None,
    as_json: JsonFlag = False,
    server: ServerOption = DEFAULT_SERVER,
) -> None:
    """Let the arm float for kinesthetic teaching, store the demonstration, and print its id."""
    from pathlib import Path

    from compliant_skills import RunFailedError
    from service.cli.commands.run import finish
    from service.cli.commands.store import save_demonstration

    with (
        open_client(server, heartbeat_timeout_s=heartbeat_timeout) as client,
        client.start_recording(name, duration_s=seconds) as recording,
    ):
        if any(progress.step for progress in recording):
            note(f"The arm is floating. Guide it{'' if seconds else ', then press Enter'}.")
            if seconds is None:
                threading.Thread(target=finish_on_enter, args=[recording], daemon=True).start()
        try:
            info = recording.demonstration()
        except RunFailedError as failure:
            finish(failure.result, as_json)
        note(f"Stored {info.samples} samples over {info.duration_s:.1f} s.")
        for warning in recording.warnings:
            warn(warning)
        print_json(info) if as_json else say(info.id)
        if csv:
            save_demonstration(client.stub, info.id, Path(csv))


def finish_on_enter(recording: Any) -> None:
    os.read(sys.stdin.fileno(), 4096)  # not through sys.stdin, whose lock would block the exit
    recording.request_finish()


def _call(server: str, method: str, **fields: Any) -> Any:
    from compliant_skills.v1 import skill_service_pb2 as pb

    with skill_service(server) as service:
        return getattr(service, method)(getattr(pb, f"{method}Request")(**fields))


def _show_state(response: Any, as_json: bool) -> None:
    from service.cli.wording import state_words

    print_json(response.state) if as_json else say(state_words(response.state))
