"""Structured logs on standard error. Nothing ever waits for them to be read."""

import atexit
import io
import logging
import os
import select
import stat
import sys
import threading
from collections import deque
from contextlib import suppress
from enum import Enum
from typing import Any

import structlog

MAX_WAITING_BYTES = 256 << 10
_LAST_WORDS_S = 1.0


class LogFormat(Enum):
    AUTO = "auto"  # text on a terminal, JSON elsewhere
    JSON = "json"
    TEXT = "text"


class _Outbox(io.TextIOBase):
    """Takes text at once, for a thread of its own to write. What does not fit is dropped.

    Attributes:
        dropped: How many lines were lost, to a reader that lags or to a full disk.
    """

    def __init__(self, descriptor: int) -> None:
        self.dropped = 0
        self._descriptor = descriptor
        self._waiting: deque[bytes] = deque()
        self._waiting_bytes = 0
        self._changed = threading.Condition()
        threading.Thread(target=self._write_forever, name="logs", daemon=True).start()

    def write(self, text: str) -> int:
        data = text.encode(errors="backslashreplace")
        with self._changed:
            if self._waiting_bytes + len(data) > MAX_WAITING_BYTES:
                self.dropped += data.count(b"\n")
            else:
                self._waiting.append(data)
                self._waiting_bytes += len(data)
                self._changed.notify_all()
        return len(text)

    def drain(self, timeout_s: float) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self._waiting_bytes, timeout_s)

    def _write_forever(self) -> None:
        reported = 0
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting)
                data = b"".join(self._waiting)
                self._waiting.clear()
            lost = self._write_out(data)
            with self._changed:
                self.dropped += lost.count(b"\n")
                self._waiting_bytes -= len(data)
                self._changed.notify_all()
                unreported = 0 if lost or self._waiting else self.dropped - reported
            if unreported:
                reported += unreported
                structlog.get_logger().warning("logs dropped", lines=unreported)

    def _write_out(self, data: bytes) -> bytes:
        """Returns what could not be written."""
        with suppress(OSError):
            while data:
                try:
                    data = data[os.write(self._descriptor, data) :]
                except BlockingIOError:
                    select.select([], [self._descriptor], [])
        return data


def configure_logs(form: LogFormat) -> None:
    """Also takes over `sys.stderr`, where libraries write their warnings."""
    # If we were started with it closed, its number may by now be another file's.
    descriptor = 2 if sys.__stderr__ else os.open(os.devnull, os.O_WRONLY)
    terminal = os.isatty(descriptor)
    renderer: Any = structlog.processors.JSONRenderer()
    if form is LogFormat.TEXT or (form is LogFormat.AUTO and terminal):
        renderer = structlog.dev.ConsoleRenderer(colors=terminal, repr_native_str=True)
    _never_block(descriptor)
    stream: Any = _Outbox(descriptor)
    sys.stderr = stream
    atexit.register(drain_logs)
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso"),
            structlog.processors.format_exc_info,  # a plain traceback: locals could hold a token
            renderer,
        ],
        wrapper_class=structlog.make_filtering_bound_logger(logging.INFO),
        logger_factory=structlog.WriteLoggerFactory(stream),
    )


def dropped_log_lines() -> int:
    return sys.stderr.dropped if isinstance(sys.stderr, _Outbox) else 0


def drain_logs() -> None:
    """Give the last lines a moment to get out before the process ends."""
    if isinstance(sys.stderr, _Outbox):
        sys.stderr.drain(_LAST_WORDS_S)


def _never_block(descriptor: int) -> None:
    """For native code and the control process, which write to the descriptor themselves."""
    with suppress(OSError):
        mode = os.fstat(descriptor).st_mode
        if stat.S_ISSOCK(mode):
            os.set_blocking(descriptor, False)
        elif not stat.S_ISREG(mode):
            # Opened anew, because the flag would otherwise reach the shell that shares it.
            own = os.open(f"/proc/self/fd/{descriptor}", os.O_WRONLY | os.O_NONBLOCK | os.O_NOCTTY)
            os.dup2(own, descriptor)
            os.close(own)
