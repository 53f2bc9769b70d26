"""Reaching a running service from the command line."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from skills.errors import InvalidInputError, SkillError

if TYPE_CHECKING:
    import grpc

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


@contextmanager
def connect(server: str, *, local: bool = False) -> Iterator["grpc.Channel"]:
    """A channel to the service, on which a refusal is raised as one of our errors.

    Args:
        local: We started the service ourselves, so the user's credentials are not for it.
    """
    import grpc

    from service.rpc.status import error_from_status
    from service.rpc.transport import CLIENT_OPTIONS

    credentials = None if local else _credentials()
    if credentials is None:
        channel = grpc.insecure_channel(server, CLIENT_OPTIONS)
    else:
        channel = grpc.secure_channel(server, credentials, CLIENT_OPTIONS)
    with channel:
        try:
            yield channel
        except grpc.RpcError as error:
            raise error_from_status(error.code(), error.details() or "", server) from None


@contextmanager
def skill_service(server: str, *, local: bool = False) -> Iterator[Any]:
    from compliant_skills.v1.skill_service_pb2_grpc import SkillServiceStub

    with connect(server, local=local) as channel:
        yield SkillServiceStub(channel)  # type: ignore[no-untyped-call]


@contextmanager
def simulation_service(server: str, *, local: bool = False) -> Iterator[Any]:
    from compliant_skills.v1.simulation_service_pb2_grpc import SimulationServiceStub

    with connect(server, local=local) as channel:
        yield SimulationServiceStub(channel)  # type: ignore[no-untyped-call]


@contextmanager
def located_in(file: "JobFile | None") -> Iterator[None]:
    """Give the file's line to what the service refuses in a job."""
    try:
        yield
    except SkillError as error:
        field, _, problem = str(error).partition(": ")
        if file is None or not field.startswith("job."):
            raise
        raise file.locate(type(error)(problem, field)) from None


def _credentials() -> "grpc.ChannelCredentials | None":
    import grpc

    from robot_io.text import read_bytes
    from service.rpc.access import read_token

    authority, key, certificate, token = (
        Path(path) if (path := os.environ.get(f"CSKILL_{name}_FILE")) else None
        for name in ("CA", "KEY", "CERT", "TOKEN")
    )
    if (key is None) != (certificate is None):
        raise InvalidInputError("set both CSKILL_CERT_FILE and CSKILL_KEY_FILE, or neither")
    if not (authority or certificate or token):
        return None
    tls = grpc.ssl_channel_credentials(
        *(read_bytes(path, 1 << 20) if path else None for path in (authority, key, certificate))
    )
    if token is None:
        return tls
    return grpc.composite_channel_credentials(
        tls, grpc.access_token_call_credentials(read_token(token))
    )
