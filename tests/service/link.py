"""A network link on loopback that can be slow, or break."""

import socket
import threading
import time
from contextlib import suppress


class Link:
    """Forwards connections to `target`, at no more than `bits_per_s` each way.

    Attributes:
        cut_at: The link breaks once, in place of carrying these bytes.
    """

    def __init__(self, target, bits_per_s=float("inf")):
        self.target = target
        self.up = True
        self.cut_at = None
        self._left_open = set()
        self._bytes_per_s = bits_per_s / 8
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._sockets = []
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._sockets.append(self._listener)
        self.cut()

    def cut(self):
        """Break the present connections. New ones succeed while `up` is true."""
        broken, self._sockets = self._sockets, []
        for each in broken:
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()

    def cut_near_ends(self):
        """Break them only toward the clients, so that the service notices nothing for a while."""
        self._left_open |= set(self._sockets[1::2])
        for near in self._sockets[::2]:
            near.shutdown(socket.SHUT_RDWR)

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                if not self.up:
                    near.close()
                    continue
                host, port = self.target.split(":")
                far = socket.create_connection((host, int(port)))
                self._sockets += [near, far]
                for ends in ((near, far), (far, near)):
                    ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._carry, args=ends, daemon=True).start()

    def _carry(self, source, sink):
        with suppress(OSError):
            while data := source.recv(1 << 16):
                if self.cut_at and self.cut_at in data:
                    self.cut_at = None
                    self.cut()
                time.sleep(len(data) / self._bytes_per_s)
                sink.sendall(data)
            if sink not in self._left_open:
                sink.shutdown(socket.SHUT_WR)
