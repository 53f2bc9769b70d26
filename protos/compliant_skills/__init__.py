"""The client of Compliant Skills. The gRPC stubs are in `compliant_skills.v1`."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from compliant_skills.client import Client
    from compliant_skills.credentials import Credentials
    from compliant_skills.errors import (
        ClientError,
        RefusedError,
        RunFailedError,
        UnavailableError,
        UnsupportedError,
    )
    from compliant_skills.runs import RecordingHandle, RunHandle

__version__ = "0.2.0"

__all__ = [
    "Client",
    "ClientError",
    "Credentials",
    "RecordingHandle",
    "RefusedError",
    "RunFailedError",
    "RunHandle",
    "UnavailableError",
    "UnsupportedError",
]


def __getattr__(name: str) -> Any:
    """Loads gRPC on first use, since a program may want only the messages."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from compliant_skills import client, credentials, errors, runs

    return next(vars(m)[name] for m in (errors, credentials, runs, client) if name in vars(m))
