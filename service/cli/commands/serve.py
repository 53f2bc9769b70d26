"""`cskill serve` and `cskill health`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from service.cli.output import say
from service.cli.remote import DEFAULT_SERVER, ServerOption, connect


def serve(
    config: Annotated[
        Path | None,
        typer.Option(metavar="cell.toml", help="The cell's settings. Flags override them."),
    ] = None,
    listen: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help=f"Default: {DEFAULT_SERVER}.")
    ] = None,
    data_dir: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Default: the user's data folder.")
    ] = None,
    robot: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="sim, none, fri, franka, ur, or another installed arm. Default: sim.",
        ),
    ] = None,
    fri_listen: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Default: 127.0.0.1:49938.")
    ] = None,
    metrics_listen: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Serve Prometheus metrics.")
    ] = None,
    log_format: Annotated[
        Literal["auto", "json", "text"] | None,
        typer.Option(help="Default: text on a terminal, JSON elsewhere."),
    ] = None,
    insecure: Annotated[
        bool,
        typer.Option("--insecure", help="Let anyone who reaches the port move the arm."),
    ] = False,
) -> None:
    """Run the gRPC service."""
    import asyncio
    import os
    from dataclasses import replace
    from typing import Any

    from robot_io.settings_file import load_settings
    from service import server
    from service.config import Config
    from service.ops.logs import LogFormat, configure_logs, drain_logs

    settings = load_settings(config, Config) if config else Config()
    flags: dict[str, Any] = {
        "listen": listen,
        "data_dir": data_dir and data_dir.absolute(),
        "robot": robot,
        "metrics_listen": metrics_listen,
        "log_format": log_format and LogFormat(log_format),
        "insecure": insecure or None,
    }
    if fri_listen is not None:
        fri: Any = settings.arm("fri")
        flags["arms"] = settings.arms | {"fri": replace(fri, listen=fri_listen)}
    settings = replace(settings, **{key: flag for key, flag in flags.items() if flag is not None})
    configure_logs(settings.log_format)
    asyncio.run(server.serve(settings))
    drain_logs()
    os._exit(0)  # all is stored and closed, and a thread that is still compiling cannot be stopped


def health(
    ready: Annotated[bool, typer.Option("--ready", help="Ask whether the robot can move.")] = False,
    server: ServerOption = DEFAULT_SERVER,
) -> None:
    """Exit with 0 if the service is alive, and with 1 if not."""
    from grpc_health.v1 import health_pb2, health_pb2_grpc

    from service.cli.output import note
    from skills.errors import SkillError

    request = health_pb2.HealthCheckRequest(service="ready" if ready else "")
    try:
        with connect(server) as channel:
            response = health_pb2_grpc.HealthStub(channel).Check(request, timeout=3.0)
    except SkillError as error:
        note(f"error: {error}")
        raise typer.Exit(1) from None
    say(response.ServingStatus.Name(response.status))
    raise typer.Exit(0 if response.status == response.SERVING else 1)
