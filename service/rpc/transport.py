"""Sizes and time-outs of the connection, as `skill_service.proto` states them."""

import os
import socket
from contextlib import suppress
from pathlib import Path

MAX_REQUEST_BYTES = 1 << 20
MAX_LARGE_REQUEST_BYTES = 32 << 20
REQUEST_SILENCE_S = 30.0
CHUNK_BYTES = 32 << 10
CHUNK_SAMPLES = 8000
SEND_BUFFER_BYTES = 32 << 10

SERVER_OPTIONS = (
    ("grpc.max_receive_message_length", MAX_LARGE_REQUEST_BYTES),
    ("grpc.so_reuseport", 0),  # or a second service would silently get half of the calls
    # A frozen client leaves its connection open, so only an unanswered ping gives it away.
    ("grpc.keepalive_time_ms", 400),
    ("grpc.keepalive_timeout_ms", 1100),
    ("grpc.http2.ping_timeout_ms", 1100),
    ("grpc.http2.max_pings_without_data", 0),
    # Clients may ping as they like, even when idle. keepalive_permit_without_calls would allow
    # that too, but would also make us ping idle clients, and drop those that are not polling.
    ("grpc.http2.max_ping_strikes", 0),
    # Growing the window would let callers fill our memory before they have been admitted.
    ("grpc.http2.bdp_probe", 0),
)

CLIENT_OPTIONS = (
    ("grpc.max_receive_message_length", MAX_LARGE_REQUEST_BYTES),
    ("grpc.enable_http_proxy", 0),
)


def bound_send_buffers(port: int) -> None:
    """Keep little data queued on the connections that this port will accept.

    A ping waits behind whatever has been written before it. The system would take megabytes of a
    download, and on a slow link the ping would then time out and end every call on the connection.
    gRPC has no option for this, so we look for its listening sockets, whose setting is inherited.
    """
    for entry in list(Path("/dev/fd").glob("*")):
        with suppress(OSError):
            if not entry.is_socket():
                continue
            with socket.socket(fileno=os.dup(int(entry.name))) as found:
                listens = found.getsockopt(socket.SOL_SOCKET, socket.SO_ACCEPTCONN)
                if listens and found.getsockname()[1:2] == (port,):
                    found.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SEND_BUFFER_BYTES)
