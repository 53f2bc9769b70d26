"""The control process's end of the socket. It never waits unless asked to."""

import select
import socket
import time
from typing import Any

from robot_io.control.wire import HEARTBEAT, Inbox, pack


class Channel:
    def __init__(self, connection: socket.socket) -> None:
        connection.setblocking(False)
        self.closed = False
        self.heard_at_s = time.perf_counter()
        self.unsent = bytearray()
        self._connection = connection
        self._inbox = Inbox()
        self._pending = False  # the inbox's, kept so that an idle cycle need not ask plain Python
        self._poll = select.poll()
        self._poll.register(connection, select.POLLIN)

    def send(self, message: object) -> None:
        if not self.closed:
            self.unsent += pack(message)
            self._flush()

    def exchange(self, wait_s: float = 0.0) -> list[Any]:
        """Send what the socket will take, and return the next message if one has come."""
        if self.unsent:
            self._flush()
            if wait_s and self.unsent:
                select.select([self._connection], [self._connection], [], wait_s)
                wait_s = 0.0
        if not self.closed and self._poll.poll(0.0 if self._pending else wait_s * 1e3):
            self._receive()
        if self.closed or not self._pending:
            return []
        taken = self._inbox.take()
        self._pending = self._inbox.pending
        return taken

    def _receive(self) -> None:
        try:
            data = self._connection.recv(1 << 16)
        except ConnectionError:
            data = b""
        self.closed = not data
        self.heard_at_s = time.perf_counter()
        if self._inbox.received or data != HEARTBEAT:  # most are, and need no unpickling
            self._inbox.received += data
            self._pending = self._inbox.pending

    def _flush(self) -> None:
        try:
            del self.unsent[: self._connection.send(self.unsent)]
        except BlockingIOError:
            pass
        except ConnectionError:
            self.closed = True
            self.unsent.clear()
