"""Reaching a running service from the command line."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any

import typer

from skills.errors import InvalidInputError, NotReadyError, SkillError

if TYPE_CHECKING:
    import grpc

    from compliant_skills import Client, ClientError
    from service.formats.job_file import JobFile

DEFAULT_SERVER = "127.0.0.1:50051"

ServerOption = Annotated[
    str,
    typer.Option(
        "--server",
        envvar="CSKILL_SERVER",
        metavar="HOST:PORT",
        help="The service. For TLS set CSKILL_CA_FILE, with CSKILL_TOKEN_FILE or with "
        "CSKILL_CERT_FILE and CSKILL_KEY_FILE.",
    ),
]
HeartbeatOption = Annotated[
    float | None,
    typer.Option(
        "--heartbeat-timeout",
        envvar="CSKILL_HEARTBEAT_TIMEOUT",
        metavar="SECONDS",
        help="Have the arm stopped if this command is silent for so long. Use it behind a proxy.",
    ),
]


@contextmanager
def open_client(
    server: str, *, local: bool = False, heartbeat_timeout_s: float | None = None
) -> Iterator["Client"]:
    """A client whose errors, and those of its stubs, are raised as ours.

    Args:
        local: We started the service ourselves, so the user's credentials are not for it.
    """
    import grpc

    from compliant_skills import Client, ClientError, Credentials
    from compliant_skills.errors import REFUSALS, error_from_call
    from service.rpc.status import error_from_status

    try:
        credentials = Credentials() if local else None
        with Client(server, credentials, heartbeat_timeout_s=heartbeat_timeout_s) as client:
            yield client
    except grpc.RpcError as error:
        if error.code() in REFUSALS:
            raise _as_ours(error_from_call(error, server), server) from None
        raise error_from_status(error.code(), error.details() or "", server) from None
    except ClientError as error:
        raise _as_ours(error, server) from None


@contextmanager
def connect(server: str, *, local: bool = False) -> Iterator["grpc.Channel"]:
    with open_client(server, local=local) as client:
        yield client.channel


@contextmanager
def skill_service(server: str, *, local: bool = False) -> Iterator[Any]:
    with open_client(server, local=local) as client:
        yield client.stub


@contextmanager
def simulation_service(server: str, *, local: bool = False) -> Iterator[Any]:
    with open_client(server, local=local) as client:
        yield client.sim.stub


@contextmanager
def located_in(file: "JobFile | None") -> Iterator[None]:
    """Give the file's line to what the service refuses in a job."""
    try:
        yield
    except SkillError as error:
        if file is None or not error.field.startswith("job."):
            raise
        raise file.locate(error) from None


def _as_ours(error: "ClientError", server: str) -> SkillError:
    import shlex

    import grpc

    from compliant_skills import RefusedError, UnavailableError, UnsupportedError
    from service import errors
    from service.rpc import status

    if isinstance(error, UnsupportedError):
        return NotReadyError(str(error))
    if isinstance(error, RefusedError):
        return status.error_from_refusal(error)
    if not isinstance(error, UnavailableError):
        return InvalidInputError(str(error))
    if error.run_name:
        return errors.UnavailableError(
            f"{error}; see `cskill show run {shlex.quote(error.run_name)}`"
        )
    cause = error.__cause__
    if isinstance(cause, grpc.RpcError) and cause.code() is grpc.StatusCode.UNAVAILABLE:
        return status.error_from_status(cause.code(), cause.details() or "", server)
    return errors.UnavailableError(str(error))
