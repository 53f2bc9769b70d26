"""The controller's three TCP ports: RTDE, the script port and the dashboard.

ur-rtde knows only the usual port numbers, so each emulator takes a loopback address of its own.
"""

import contextlib
import os
import selectors
import socket
import struct
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from robot_io.ur.link import RTDE_PORT
from skills.errors import NotReadyError

SCRIPT_PORT, DASHBOARD_PORT = 30003, 29999
VERSION = (5, 12, 6, 0)

_MOST_BUFFERED = 1 << 20
_CODES = {
    "DOUBLE": "d",
    "VECTOR3D": "3d",
    "VECTOR6D": "6d",
    "INT32": "i",
    "UINT8": "B",
    "UINT32": "I",
    "UINT64": "Q",
}
# By a part of the field's name; the first that fits holds.
_TYPES = {
    "VECTOR6D": ("actual_TCP_", "actual_q", "ft_raw_wrench", "external_force_torque"),
    "VECTOR3D": ("payload_cog",),
    "UINT64": ("actual_digital_",),
    "INT32": ("_int_register_", "robot_mode", "safety_mode"),
    "UINT32": ("_status_bits", "runtime_state", "speed_slider_mask"),
    "UINT8": ("_digital_output", "_mask", "analog_output_type"),
    "DOUBLE": ("timestamp", "_double_register_", "payload", "_fraction", "analog_output_"),
}


@dataclass
class _Client:
    port: int
    received: bytes = b""
    started: bool = False
    outputs: tuple[list[str], struct.Struct] | None = None
    inputs: list[tuple[list[str], struct.Struct]] = field(default_factory=list)


class Ports:
    """Calls back with each package of inputs, each whole script and each line to the dashboard."""

    def __init__(
        self,
        on_inputs: Callable[[dict[str, Any]], None],
        on_script: Callable[[], None],
        on_dashboard: Callable[[str], str],
    ) -> None:
        self._on_inputs, self._on_script, self._on_dashboard = on_inputs, on_script, on_dashboard
        self._selector = selectors.DefaultSelector()
        self._clients: dict[socket.socket, _Client] = {}
        self.address = self._listen()

    def close(self) -> None:
        for key in list(self._selector.get_map().values()):
            key.fileobj.close()  # type: ignore[union-attr]
        self._selector.close()

    def listen(self, timeout_s: float) -> None:
        for key, _ in self._selector.select(timeout_s):
            peer: Any = key.fileobj
            if peer in self._clients:
                self._read(peer, self._clients[peer])
            else:
                self._accept(peer.accept()[0], key.data)

    def publish(self, values: Mapping[str, Any]) -> None:
        """Fields that `values` lacks read as zero."""
        for peer, client in list(self._clients.items()):
            if client.started and client.outputs is not None:
                names, layout = client.outputs
                flat: list[float] = []
                for name in names:
                    value = values.get(name, 0)
                    flat += value if type(value) is tuple else (value,)
                self._send(peer, "U", b"\1" + layout.pack(*flat))

    def _listen(self) -> str:
        for attempt in range(50):
            number = (os.getpid() + 1009 * attempt) % (250 * 250)
            address = f"127.85.{number // 250}.{number % 250 + 1}"
            with contextlib.ExitStack() as closing, contextlib.suppress(OSError):
                servers = {
                    port: closing.enter_context(socket.create_server((address, port)))
                    for port in (RTDE_PORT, SCRIPT_PORT, DASHBOARD_PORT)
                }
                for port, server in servers.items():
                    self._selector.register(server, selectors.EVENT_READ, port)
                closing.pop_all()
                return address
        raise NotReadyError(f"no address in 127.85.0.0/16 has the port {RTDE_PORT} free")

    def _accept(self, peer: socket.socket, port: int) -> None:
        peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        peer.setblocking(False)
        self._clients[peer] = _Client(port)
        self._selector.register(peer, selectors.EVENT_READ)
        if port == DASHBOARD_PORT:
            self._write(peer, b"Connected: Universal Robots Dashboard Server\n")

    def _read(self, peer: socket.socket, client: _Client) -> None:
        try:
            data = peer.recv(1 << 16)
            client.received += data
            if not data or len(client.received) > _MOST_BUFFERED:
                self._drop(peer)
            elif client.port == RTDE_PORT:
                self._read_packages(peer, client)
            elif client.port == DASHBOARD_PORT:
                *lines, client.received = client.received.split(b"\n")
                for line in lines:
                    self._write(peer, self._on_dashboard(line.decode().strip()).encode() + b"\n")
            elif client.received.endswith(b"\nend\n"):
                client.received = b""
                self._on_script()
        except (OSError, ValueError, LookupError, struct.error):
            self._drop(peer)

    def _read_packages(self, peer: socket.socket, client: _Client) -> None:
        while len(data := client.received) >= max(3, size := int.from_bytes(data[:2], "big")):
            if size < 3:
                raise ValueError("no package is so short")
            kind, body, client.received = chr(data[2]), data[3:size], data[size:]
            if kind == "U":
                names, layout = client.inputs[body[0] - 1]
                self._on_inputs(dict(zip(names, layout.unpack_from(body, 1), strict=False)))
            elif kind == "v":
                self._send(peer, kind, struct.pack(">4I", *VERSION))
            elif kind in "OI":
                names = body[8 if kind == "O" else 0 :].decode().strip(",").split(",")
                types = [_type_of(name) for name in names]
                recipe = names, struct.Struct(">" + "".join(_CODES[each] for each in types))
                if kind == "O":
                    client.outputs = recipe
                else:
                    client.inputs.append(recipe)
                number = 1 if kind == "O" else len(client.inputs)
                self._send(peer, kind, bytes([number]) + ",".join(types).encode())
            else:  # the protocol's version, start or pause
                client.started = kind == "S"
                self._send(peer, kind, b"\1")

    def _send(self, peer: socket.socket, kind: str, body: bytes) -> None:
        self._write(peer, struct.pack(">HB", 3 + len(body), ord(kind)) + body)

    def _write(self, peer: socket.socket, data: bytes) -> None:
        try:
            peer.sendall(data)
        except OSError:  # also a client that has stopped reading
            self._drop(peer)

    def _drop(self, peer: socket.socket) -> None:
        if self._clients.pop(peer, None) is not None:
            self._selector.unregister(peer)
            peer.close()


def _type_of(name: str) -> str:
    for kind, parts in _TYPES.items():
        if any(part in name for part in parts):
            return kind
    raise KeyError(name)
