"""The commands for someone who stands at the arm."""

import math
import threading
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from service.cli.commands.robot import finish_on_enter
from service.cli.commands.run import finish
from service.cli.learning_options import vector
from service.cli.output import JsonFlag, note, print_json, print_table, say
from service.cli.poses import POSE_FORM, pose_from, pose_text
from service.cli.remote import DEFAULT_SERVER, HeartbeatOption, ServerOption, open_client
from service.cli.stored_skill import JOB_SUFFIXES
from skills.errors import InvalidInputError

waypoint = typer.Typer(help="Save, list and delete named poses.", no_args_is_help=True)

Name = Annotated[str, typer.Argument(help="The waypoint's name.")]
PoseOption = Annotated[str, typer.Option(metavar=POSE_FORM, help="In the base, in metres.")]
Speed = Annotated[float, typer.Option("--speed-mm-s", help="The tool's speed.")]


def float_arm(
    seconds: Annotated[
        float | None, typer.Option(help="Hold again after this long. Default: on Enter.")
    ] = None,
    heartbeat_timeout: HeartbeatOption = None,
    as_json: JsonFlag = False,
    server: ServerOption = DEFAULT_SERVER,
) -> None:
    """Let the arm float, so that you can guide it by hand. No demonstration is stored."""
    with (
        open_client(server, heartbeat_timeout_s=heartbeat_timeout) as client,
        client.start_floating(duration_s=seconds) as floating,
    ):
        if any(progress.step for progress in floating):
            note(f"The arm is floating. Guide it{'' if seconds else ', then press Enter'}.")
            if seconds is None:
                threading.Thread(target=finish_on_enter, args=[floating], daemon=True).start()
        result = floating.wait(check=False)
    finish(result, as_json)


def jog(
    mm: Annotated[str | None, typer.Option(metavar="X,Y,Z", help="The offset.")] = None,
    deg: Annotated[
        str | None, typer.Option(metavar="X,Y,Z", help="The turn, as a rotation vector.")
    ] = None,
    frame: Annotated[Literal["base", "tool"], typer.Option(help="Whose axes.")] = "base",
    speed_mm_s: Speed = 50.0,
    heartbeat_timeout: HeartbeatOption = None,
    as_json: JsonFlag = False,
    server: ServerOption = DEFAULT_SERVER,
) -> None:
    """Move the tool by an offset. It stops if it meets 10 N or 1.5 Nm."""
    if mm is None and deg is None:
        raise InvalidInputError("give --mm, --deg or both")
    move: dict[str, Any] = {"frame": f"FRAME_{frame.upper()}", "speed_m_per_s": speed_mm_s / 1e3}
    for field, parts, factor in (
        ("by_m", vector(mm, "--mm"), 1e-3),
        ("by_rad", vector(deg, "--deg"), math.radians(1.0)),
    ):
        if parts is not None:
            move[field] = {axis: factor * part for axis, part in zip("xyz", parts, strict=True)}
    _move(server, heartbeat_timeout, as_json, move=move)


def goto(
    name: Annotated[str, typer.Argument(metavar="[WAYPOINT]", help="A waypoint's name.")] = "",
    pose: PoseOption = "",
    start_of: Annotated[
        str,
        typer.Option(metavar="NAME|FILE", help="Where this learned job's demonstrations began."),
    ] = "",
    speed_mm_s: Speed = 50.0,
    heartbeat_timeout: HeartbeatOption = None,
    as_json: JsonFlag = False,
    server: ServerOption = DEFAULT_SERVER,
) -> None:
    """Move the tool to a pose in a straight line. It stops if it meets 10 N or 1.5 Nm."""
    if sum(map(bool, (name, pose, start_of))) != 1:
        raise InvalidInputError("give exactly one of a waypoint, --pose and --start-of")
    move = {"to": pose_from(pose, "--pose") if pose else None, "speed_m_per_s": speed_mm_s / 1e3}
    if start_of.lower().endswith(JOB_SUFFIXES):
        move["to"], start_of = _taught_start(Path(start_of)), ""
    job = {"name": start_of} if start_of else None
    _move(server, heartbeat_timeout, as_json, move=move, waypoint=name, start_of=job)


def signal(
    output: Annotated[str, typer.Argument(help="An output's name or number.")],
    value: Annotated[Literal["on", "off"], typer.Argument(metavar="on|off")],
    as_json: JsonFlag = False,
    server: ServerOption = DEFAULT_SERVER,
) -> None:
    """Set a digital output. During a recording, it becomes part of the demonstration."""
    is_number = output.isascii() and output.isdecimal() and len(output) < 9
    with open_client(server) as client:
        state = client.set_output(int(output) if is_number else output, value == "on")
    print_json(state) if as_json else say(f"Output {output} is {value}.")


@waypoint.command()
def save(
    name: Name,
    pose: PoseOption = "",
    replace: Annotated[bool, typer.Option("--replace", help="If the name is taken.")] = False,
    as_json: JsonFlag = False,
    server: ServerOption = DEFAULT_SERVER,
) -> None:
    """Store where the tool is, or --pose, under a name."""
    given = pose_from(pose, "--pose") if pose else None
    with open_client(server) as client:
        saved = client.save_waypoint(name, given, replace=replace)
    print_json(saved) if as_json else say(pose_text(saved))


@waypoint.command("list")
def list_waypoints(as_json: JsonFlag = False, server: ServerOption = DEFAULT_SERVER) -> None:
    """Show the waypoints."""
    from compliant_skills.v1.skill_service_pb2 import ListWaypointsRequest

    with open_client(server) as client:
        response = client.stub.ListWaypoints(ListWaypointsRequest())
    if as_json:
        print_json(response)
    else:
        print_table(("name", POSE_FORM), ((w.name, pose_text(w.pose)) for w in response.waypoints))


@waypoint.command()
def delete(name: Name, server: ServerOption = DEFAULT_SERVER) -> None:
    """Delete a waypoint."""
    with open_client(server) as client:
        client.delete_waypoint(name)


def _taught_start(path: Path) -> Any:
    from service.formats.job_file import read_job

    job = read_job(path).message
    if not job.HasField("taught_start"):
        raise InvalidInputError(f"{path} has no taught_start; a learned job has one", "--start-of")
    return job.taught_start


def _move(server: str, heartbeat_timeout_s: float | None, as_json: bool, **fields: Any) -> None:
    from service.cli.exchange import follow

    with open_client(server, heartbeat_timeout_s=heartbeat_timeout_s) as client:
        result = follow(client.start_move(**fields))
    finish(result, as_json)
