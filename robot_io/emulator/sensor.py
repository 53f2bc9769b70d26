"""A Net F/T box with a Mini45, on loopback. Its units and scale are not the usual ones."""

import contextlib
import random
import socket
import struct
import threading
from collections.abc import Container
from http.server import BaseHTTPRequestHandler, HTTPServer

from robot_io.commissioning.payload import ToolCalibration
from robot_io.emulator.fault_kinds import FaultKind
from robot_io.emulator.values import (
    SENSOR_IN_TOOL_M,
    SENSOR_ROTATION_RAD,
    TOOL_CENTER_M,
    TOOL_MASS_KG,
    EmulatorSettings,
)
from skills.geometry import Vec3, cross, matrix_from_rotation_vector, sub, unrotate

OFFSETS = (3.0, -2.0, 5.0, 0.1, -0.08, 0.05)  # [N, Nm]
_NOISE = (0.1, 0.1, 0.1, 0.003, 0.003, 0.003)
_RANGES = (580.0, 580.0, 1160.0, 20.0, 20.0, 20.0)  # the SI-580-20 calibration
_COUNTS_PER_N, _COUNTS_PER_NMM = 400_000, 2500
_COUNTS = (_COUNTS_PER_N,) * 3 + (_COUNTS_PER_NMM * 1000,) * 3
_TOOL_FROM_SENSOR = matrix_from_rotation_vector(SENSOR_ROTATION_RAD)
_SAMPLES_PER_MS = 7
_SATURATED = 0x80020000
_STOP, _START, _BIAS = 0x0000, 0x0002, 0x0042
_PAGE = (
    '<?xml version="1.0" encoding="utf-8"?><netft>'
    f"<cfgcpf>{_COUNTS_PER_N}</cfgcpf><cfgcpt>{_COUNTS_PER_NMM}</cfgcpt>"
    "<scfgfu>N</scfgfu><scfgtu>N-mm</scfgtu></netft>"
).encode()

TRUE_CALIBRATION = ToolCalibration(
    mass_kg=TOOL_MASS_KG,
    center_in_sensor_m=unrotate(_TOOL_FROM_SENSOR, sub(TOOL_CENTER_M, SENSOR_IN_TOOL_M)),
    offset_n=OFFSETS[:3],
    offset_nm=OFFSETS[3:],
)


class _PageHandler(BaseHTTPRequestHandler):
    timeout = 2.0

    def do_GET(self) -> None:
        if self.path != "/netftapi2.xml":
            self.send_error(404)
            return
        self.send_response(200)
        self.send_header("Content-Length", str(len(_PAGE)))
        self.end_headers()
        self.wfile.write(_PAGE)

    def log_message(self, format: str, *args: object) -> None:
        """Quiet."""


class Sensor:
    """Streams to the latest client that asked, one record per datagram."""

    def __init__(self, settings: EmulatorSettings, closing: contextlib.ExitStack) -> None:
        self._socket = closing.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        self._socket.bind(("127.0.0.1", settings.rdt_port))
        self._socket.setblocking(False)
        web = closing.enter_context(HTTPServer(("127.0.0.1", settings.http_port), _PageHandler))
        threading.Thread(target=web.serve_forever, args=(0.05,), daemon=True).start()
        closing.callback(web.shutdown)
        self.rdt_port: int = self._socket.getsockname()[1]
        self.http_port = web.server_port
        self._records_per_ms = settings.sensor_hz / 1000.0
        self._random = random.Random(settings.setup.seed + 1)
        self._client: tuple[str, int] | None = None
        self._wanted = self._place = self._sample = self._status = 0
        self._owed = 0.0
        self._reading = self._bias = [0.0] * 6

    def listen(self, faults: Container[FaultKind]) -> None:
        """Obey a request, if one has come."""
        with contextlib.suppress(OSError, struct.error):
            request, sender = self._socket.recvfrom(16)
            header, command, wanted = struct.unpack(">HHI", request)
            if header == 0x1234 and command == _START:
                self._client, self._wanted, self._place = sender, wanted, 0
            elif header == 0x1234 and command in (_STOP, _BIAS):
                self._client = None
                self._bias = self._reading if command == _BIAS else self._bias
        if FaultKind.UNPLUG_SENSOR in faults:
            self._client, self._sample = None, 0

    def step(self, force_n: Vec3, torque_nm: Vec3, faults: Container[FaultKind]) -> None:
        """One millisecond under this load, which is in tool axes, about the tool origin."""
        self._owed += self._records_per_ms
        frozen = FaultKind.FREEZE_SENSOR in faults
        if not frozen:
            self._read(force_n, torque_nm, FaultKind.SATURATE_SENSOR in faults)
        counts = [
            round((value - bias) * scale)
            for value, bias, scale in zip(self._reading, self._bias, _COUNTS, strict=True)
        ]
        while self._owed >= 1.0:
            self._owed -= 1.0
            if not frozen:
                advance = max(1, round(_SAMPLES_PER_MS / self._records_per_ms))
                self._sample = (self._sample + advance) & 0xFFFFFFFF
            self._send(counts)

    def _read(self, force_n: Vec3, torque_nm: Vec3, saturate: bool) -> None:
        torque_nm = sub(torque_nm, cross(SENSOR_IN_TOOL_M, force_n))
        load = unrotate(_TOOL_FROM_SENSOR, force_n) + unrotate(_TOOL_FROM_SENSOR, torque_nm)
        true = [
            value + self._random.gauss(offset, noise)
            for value, offset, noise in zip(load, OFFSETS, _NOISE, strict=True)
        ]
        if saturate:
            true[2] = 2.0 * _RANGES[2]
        self._reading = [min(max(v, -most), most) for v, most in zip(true, _RANGES, strict=True)]
        self._status = 0 if self._reading == true else _SATURATED

    def _send(self, counts: list[int]) -> None:
        if self._client is None:
            return
        self._place = (self._place + 1) & 0xFFFFFFFF
        record = struct.pack(">IIIiiiiii", self._place, self._sample, self._status, *counts)
        with contextlib.suppress(OSError):
            self._socket.sendto(record, self._client)
        if self._wanted and self._place == self._wanted:
            self._client = None
