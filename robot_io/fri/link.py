"""The UDP side of FRI: whose datagrams count, which is the newest, and when the link is lost."""

import errno
import select
import socket
import time
from typing import Final

from robot_io.address import Address, is_loopback, parse_address
from robot_io.fri.codec import FriMeasurement, decode_measurement
from robot_io.fri.options import FriOptions
from skills.errors import NotReadyError

_BIND_PATIENCE_S: Final = 5.0  # an orphaned control process may still be handing the arm back
_LISTEN_S: Final = 0.02  # per call, while no controller is talking
_MOST_PER_DRAIN: Final = 512  # so that a flood cannot keep us from answering
_LARGEST_BYTES: Final = 1024  # anything longer is cut to this, which is still the wrong size


class FriLink:
    """Talks to one controller at a time: the first permitted one, until it falls silent.

    Attributes:
        peer: That controller, while the link is up.
        datagram: The latest measurement, undecoded.
        arrived_s: When we woke for it, by `time.perf_counter`.
        cycles: How many of the controller's cycles that measurement is past the one before.
        missed_cycles: Measurements that were lost, or overtaken before we could answer them.
        dropped: Datagrams that were ignored, by reason.
    """

    def __init__(self, settings: FriOptions) -> None:
        self.peer: Address | None = None
        self.stranger = ""  # the latest sender that is not permitted
        self.datagram = b""
        self.arrived_s = 0.0
        self.cycles = 1
        self.missed_cycles = 0
        self.dropped = {"wrong_sender": 0, "wrong_size_or_id": 0, "out_of_order": 0}
        self._controller = settings.controller
        self._timeout_s = settings.link_timeout_s
        self._sequence = 0
        self._socket = _bind(parse_address(settings.listen, "listen"))
        self._poll = select.poll()
        self._poll.register(self._socket, select.POLLIN)
        self.address: Address = self._socket.getsockname()

    def receive(self) -> FriMeasurement | None:
        """The newest measurement. None if none came in time, and then the link is down."""
        before = self._sequence if self.peer else None
        wait_s = self._timeout_s if self.peer else _LISTEN_S
        deadline_s = time.monotonic() + wait_s
        while wait_s > 0.0 and self._poll.poll(wait_s * 1e3):
            self.arrived_s = time.perf_counter()
            newest = self._drain()
            if newest is not None:
                self.cycles = 1 if before is None else (newest.sequence - before) & 0xFFFF or 1
                self.missed_cycles += self.cycles - 1
                return newest
            wait_s = deadline_s - time.monotonic()
        self.peer = None
        return None

    def send(self, datagram: bytes) -> None:
        if self.peer is not None:
            try:  # noqa: SIM105  (contextlib.suppress costs a microsecond)
                self._socket.sendto(datagram, self.peer)
            except OSError:
                pass  # as good as lost on the way, which the controller notices

    def close(self) -> None:
        self._socket.close()

    def _drain(self) -> FriMeasurement | None:
        newest = None
        for _ in range(_MOST_PER_DRAIN):
            try:
                datagram, sender = self._socket.recvfrom(_LARGEST_BYTES)
            except OSError:
                break
            newest = self._accept(datagram, sender) or newest
            if not self._poll.poll(0):
                break
        return newest

    def _accept(self, datagram: bytes, sender: Address) -> FriMeasurement | None:
        if sender != self.peer and (self.peer or not self._permits(sender[0])):
            self.dropped["wrong_sender"] += 1
            self.stranger = sender[0]
            return None
        measurement = decode_measurement(datagram)
        if measurement is None:
            self.dropped["wrong_size_or_id"] += 1
            return None
        if self.peer and not 0 < (measurement.sequence - self._sequence) & 0xFFFF < 0x8000:
            self.dropped["out_of_order"] += 1
            return None
        self.peer, self._sequence, self.datagram = sender, measurement.sequence, datagram
        return measurement

    def _permits(self, host: str) -> bool:
        return is_loopback(host) if self._controller is None else host == self._controller


def _bind(address: Address) -> socket.socket:
    udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    udp.setblocking(False)
    deadline_s = time.monotonic() + _BIND_PATIENCE_S
    while True:
        try:
            udp.bind(address)
        except OSError as error:
            if error.errno != errno.EADDRINUSE or time.monotonic() > deadline_s:
                udp.close()
                raise NotReadyError(
                    f"cannot listen on {address[0]}:{address[1]}: {error.strerror}", "fri.listen"
                ) from None
            time.sleep(0.05)
        else:
            return udp
