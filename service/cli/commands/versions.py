"""`cskill pin`, `cskill unpin` and `cskill rollback`."""

from typing import Annotated, Any

import typer

from service.cli.output import JsonFlag, print_json, say
from service.cli.remote import DEFAULT_SERVER, ServerOption, open_client
from service.cli.stored_skill import MAX_VERSION, KindOption, Name, VersionOption, skill_ref


def pin(
    name: Name,
    version: VersionOption = 0,
    kind: KindOption = None,
    as_json: JsonFlag = False,
    server: ServerOption = DEFAULT_SERVER,
) -> None:
    """Make a version the active one, and keep it so when newer ones are stored."""
    with open_client(server) as client:
        _print(client.library.pin(skill_ref(client, name, kind, version)), as_json)


def unpin(
    name: Name,
    kind: KindOption = None,
    as_json: JsonFlag = False,
    server: ServerOption = DEFAULT_SERVER,
) -> None:
    """Let the latest version be the active one again."""
    with open_client(server) as client:
        _print(client.library.unpin(skill_ref(client, name, kind)), as_json)


def rollback(
    name: Name,
    from_version: Annotated[
        int, typer.Option(min=0, max=MAX_VERSION, help="Refuse unless this one is active.")
    ] = 0,
    kind: KindOption = None,
    as_json: JsonFlag = False,
    server: ServerOption = DEFAULT_SERVER,
) -> None:
    """Pin the version that was active before the present one."""
    with open_client(server) as client:
        _print(client.library.roll_back(skill_ref(client, name, kind, from_version)), as_json)


def _print(active: Any, as_json: bool) -> None:
    from service.cli.wording import version_words

    print_json(active) if as_json else say(f"{version_words(active)}.")
