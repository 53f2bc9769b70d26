"""`cskill watch`, and the same page for `cskill demo --watch`."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Annotated

import typer

from service.cli.output import note, warn, working
from service.cli.remote import DEFAULT_SERVER, ServerOption, open_client

if TYPE_CHECKING:
    from compliant_skills import Client
    from service.watch.page import Page

_SETTLE_S = 1.5  # for a browser to draw its first picture


def watch(
    run_name: Annotated[
        str, typer.Argument(metavar="[RUN]", help="A run to replay. Default: each run as it comes.")
    ] = "",
    port: Annotated[
        int, typer.Option(min=0, max=64000, help="The page's port, or the next free one. 0: any.")
    ] = 8080,
    host: Annotated[
        str, typer.Option(help="The page's address. Whoever reaches it can watch, stop and hold.")
    ] = "127.0.0.1",
    browser: Annotated[bool, typer.Option(help="Open the page in a browser.")] = True,
    server: ServerOption = DEFAULT_SERVER,
) -> None:
    """Serve the operator's page, or replay a run. It can stop and hold, but starts no motion."""
    from robot_io.address import is_loopback

    require_viewer()
    if not is_loopback(host):
        warn(f"the page has no login: whoever reaches {host!r} can watch, stop and hold the arm")
    with open_client(server) as client, showing(client, run_name, port, browser, host):
        linger()


def require_viewer() -> None:
    from robot_io.arms import require_extra

    require_extra("watch", "viser")


@contextmanager
def showing(
    client: "Client",
    run_name: str = "",
    port: int = 0,
    browser: bool = True,
    host: str = "127.0.0.1",
) -> Iterator["Page"]:
    import webbrowser

    from service.watch.page import open_page

    with open_page(client, run_name, port, host) as page:
        note(f"The page is at {page.url}")
        if browser:  # on a thread, because some browsers return only when they are closed
            threading.Thread(target=webbrowser.open, args=(page.url,), daemon=True).start()
        yield page


def wait_for_viewer(page: "Page") -> None:
    with working("waiting for a browser to open the page"):
        while not page.viewers:
            time.sleep(0.1)
        time.sleep(_SETTLE_S)


def linger() -> None:
    with suppress(KeyboardInterrupt):
        note("Ctrl-C closes the page.")
        threading.Event().wait()
