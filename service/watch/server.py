"""The viser server that draws the scene. Browsers reach it only through the page's own server."""

import io
from contextlib import redirect_stdout
from typing import Any

import viser

HOST = "127.0.0.1"


class LoopbackServer(viser.ViserServer):
    """It takes the first free port from `port` on, and any free one for 0."""

    def __init__(self, port: int) -> None:
        with redirect_stdout(io.StringIO()):  # its banner would spoil `--json`
            super().__init__(HOST, port, label="cskill watch", verbose=False)
        self._websock_server.on_client_connect(self._refuse_other_sites)
        self.gui.configure_theme(show_logo=False, show_share_button=False)

    @property
    def url(self) -> str:
        return f"http://{HOST}:{self.get_port()}"

    def stop(self) -> None:
        with redirect_stdout(io.StringIO()):
            super().stop()

    def request_share_url(self, verbose: bool = True) -> None:
        """Any page may ask viser for a public tunnel, whether or not it has the button."""

    async def _refuse_other_sites(self, client: Any) -> None:
        """A browser lets every site open a WebSocket to loopback, and viser does not ask which."""
        connection: Any = self._websock_server._live_connections[client.client_id]
        headers = connection.request.headers
        host = headers.get("Host", "")
        local = host.partition(":")[0] in (HOST, "localhost")
        if not local or headers.get("Origin") != f"http://{host}":
            await connection.close(1008, "only the page itself may connect")
