"""The page's HTTP server. It passes the scene's traffic on to viser, so one port serves all."""

import errno
import json
import select
import socket
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files
from ipaddress import ip_address
from socketserver import TCPServer
from typing import Any, Protocol
from urllib.parse import urlsplit

from robot_io.address import join_address
from service.watch.server import HOST
from skills.errors import InvalidInputError

_FILES = {
    "/": ("page.html", "text/html"),
    "/page.css": ("page.css", "text/css"),
    "/page.js": ("page.js", "text/javascript"),
}
_POLICY = "default-src 'self'; img-src data:; style-src 'self' 'unsafe-inline'"
_SCENE = "/scene"
_MOST_BODY_BYTES = 4096
_PORTS_TRIED = 100


class Content(Protocol):
    def snapshot(self) -> dict[str, Any]: ...

    def act(self, action: str, value: object) -> None:
        """Raises `InvalidInputError`."""


class WebServer(ThreadingHTTPServer):
    """It takes the first free port from `port` on, and any free one for 0."""

    request_queue_size = 64

    def __init__(self, host: str, port: int, content: Content, scene_port: int) -> None:
        self.host, self.content, self.scene_port = host, content, scene_port
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        for tried in range(port, port + _PORTS_TRIED):
            try:
                super().__init__((host, tried), _Handler)
                return
            except (OSError, UnicodeError) as error:
                if getattr(error, "errno", 0) != errno.EADDRINUSE:
                    raise InvalidInputError(f"cannot listen on {host}: {error}", "--host") from None
        raise InvalidInputError(f"{port} and the ports after it are in use", "--port")

    @property
    def url(self) -> str:
        return f"http://{join_address(self.host, self.server_address[1])}"

    def server_bind(self) -> None:
        TCPServer.server_bind(self)  # without looking up our name, which can take long


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    timeout = 60.0
    disable_nagle_algorithm = True
    server: WebServer

    def handle(self) -> None:
        with suppress(OSError):  # the browser has gone
            super().handle()

    def log_message(self, format: str, *arguments: Any) -> None:
        """Five requests a second would bury the command's own words."""

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        if not self._is_ours(needs_origin="Upgrade" in self.headers):
            self.send_error(HTTPStatus.FORBIDDEN)
        elif path in (_SCENE, f"{_SCENE}/"):
            self._pass_to_scene()
        elif path == "/state":
            self._send_state()
        elif path in _FILES:
            name, kind = _FILES[path]
            self._send((files("service.watch") / "static" / name).read_bytes(), kind)
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def do_POST(self) -> None:
        if not self._is_ours(needs_origin=True):
            self.send_error(HTTPStatus.FORBIDDEN)
            return
        try:
            length = int(self.headers.get("Content-Length", "0"))
            if not 0 <= length <= _MOST_BODY_BYTES:
                raise ValueError("too long")
            value = json.loads(self.rfile.read(length) or "null")
            self.server.content.act(self.path.removeprefix("/"), value)
        except (ValueError, RecursionError, InvalidInputError):
            self.send_error(HTTPStatus.BAD_REQUEST)
        else:
            self._send_state()

    def _is_ours(self, needs_origin: bool) -> bool:
        """Any site can have a browser call us, and can point a name of its own at our address."""
        host = self.headers.get("Host", "")
        try:
            name = urlsplit(f"//{host}").hostname or ""
            if name not in ("localhost", self.server.host.lower()):
                ip_address(name)
            return not needs_origin or urlsplit(self.headers.get("Origin", "")).netloc == host
        except ValueError:
            return False

    def _send_state(self) -> None:
        self._send(json.dumps(self.server.content.snapshot()).encode(), "application/json")

    def _send(self, body: bytes, kind: str) -> None:
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Content-Security-Policy", _POLICY)
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(body)

    def _pass_to_scene(self) -> None:
        address, self.close_connection = (HOST, self.server.scene_port), True
        ours = {"host": join_address(*address), "origin": f"http://{join_address(*address)}"}
        headers = {name.lower(): value for name, value in self.headers.items()} | ours
        lines = ["GET / HTTP/1.1", *(f"{name}: {value}" for name, value in headers.items())]
        with socket.create_connection(address) as scene:
            scene.sendall("\r\n".join([*lines, "", ""]).encode("latin-1"))
            other = {scene: self.connection, self.connection: scene}
            while True:
                for source in select.select(list(other), [], [])[0]:
                    if not (data := source.recv(1 << 16)):
                        return
                    other[source].sendall(data)
