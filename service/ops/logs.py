"""Structured logs on standard error."""

import contextlib
import logging
import sys
from enum import Enum
from typing import Any

import structlog


class LogFormat(Enum):
    AUTO = "auto"  # text on a terminal, JSON elsewhere
    JSON = "json"
    TEXT = "text"


class _StandardError:
    """A log on a full disk or a closed pipe must not keep the arm from being stopped."""

    def write(self, text: str) -> None:
        with contextlib.suppress(OSError):
            sys.stderr.write(text)

    def flush(self) -> None:
        with contextlib.suppress(OSError):
            sys.stderr.flush()


def configure_logs(form: LogFormat) -> None:
    terminal = sys.stderr.isatty()
    renderer: Any = structlog.processors.JSONRenderer()
    if form is LogFormat.TEXT or (form is LogFormat.AUTO and terminal):
        renderer = structlog.dev.ConsoleRenderer(colors=terminal, repr_native_str=True)
    stream: Any = _StandardError()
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
