"""`cskill bridge`."""

from typing import Annotated, Literal

import typer

from service.cli.output import note, warn
from service.cli.remote import DEFAULT_SERVER, ServerOption, open_client
from skills.errors import InvalidInputError

app = typer.Typer(help="Let a PLC call the service.", no_args_is_help=True)

_HEARTBEAT_TIMEOUTS_S = (0.2, 60.0)


@app.command()
def modbus(
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Whoever reaches it can move the arm.")
    ] = "127.0.0.1:5020",
    job: Annotated[
        list[str] | None,
        typer.Option(metavar="NUMBER=NAME", help="The PLC's number for a stored job or primitive."),
    ] = None,
    word_order: Annotated[
        Literal["high-first", "low-first"], typer.Option(help="Of values that take two registers.")
    ] = "high-first",
    plc_timeout: Annotated[
        float,
        typer.Option(metavar="SECONDS", help="Stop the arm if the heartbeat rests for so long."),
    ] = 1.0,
    server: ServerOption = DEFAULT_SERVER,
) -> None:
    """Serve Modbus TCP, as unit 1, until Ctrl-C. docs/modbus.md has the registers."""
    import asyncio
    import logging

    from robot_io.address import is_loopback, join_address, split_address
    from robot_io.arms import require_extra

    (host, port), jobs = split_address(listen, "--listen"), _numbered(job or [])
    least_s, most_s = _HEARTBEAT_TIMEOUTS_S
    if not least_s <= plc_timeout <= most_s:
        raise InvalidInputError(f"must be from {least_s:g} to {most_s:g}", "--plc-timeout")
    require_extra("modbus", "pymodbus")
    from service.bridges.modbus.calls import Calls
    from service.bridges.modbus.handshake import Handshake
    from service.bridges.modbus.registers import WordOrder
    from service.bridges.modbus.server import serve

    if not is_loopback(host):
        warn(f"Modbus has no authentication: whoever reaches {listen} can move the arm")
    if not jobs:
        warn("without --job NUMBER=NAME, the PLC can run nothing")
    logging.basicConfig(format="%(asctime)s %(message)s")
    logging.getLogger("service.bridges").setLevel(logging.INFO)

    def announce(port: int) -> None:
        note(f"Modbus TCP is at {join_address(host, port)}")

    # The service gets a heartbeat of ours too, in case a proxy answers its pings.
    with (
        open_client(server, heartbeat_timeout_s=max(plc_timeout, 2.0)) as client,
        Handshake(Calls(client, jobs), WordOrder(word_order), plc_timeout) as handshake,
    ):
        try:
            asyncio.run(serve(handshake, host, port, announce))
        except OSError as error:
            raise InvalidInputError(f"cannot listen on {listen}: {error}", "--listen") from None


def _numbered(given: list[str]) -> dict[int, str]:
    jobs: dict[int, str] = {}
    for text in given:
        number, _, name = text.partition("=")
        if not (name and number.isdecimal() and len(number) < 6 and 1 <= int(number) <= 0xFFFF):
            raise InvalidInputError(
                f"{text[:100]!r} is not NUMBER=NAME, with a number from 1 to 65535", "--job"
            )
        if jobs.setdefault(int(number), name) != name:
            raise InvalidInputError(f"the number {number} is given to two jobs", "--job")
    return jobs
