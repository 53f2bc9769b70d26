"""Who may call, and what they may do. Whoever reaches the port can otherwise move an arm."""

import hashlib
import hmac
import ssl
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import grpc

from robot_io.text import decode_text, read_bytes
from service.errors import UnauthenticatedError
from skills.errors import InvalidInputError

MIN_TOKEN_LENGTH = 16
_MAX_FILE_BYTES = 1 << 20


@dataclass(frozen=True, kw_only=True)
class Client:
    """A caller, known by its token or, with a client CA, by its certificate's common name."""

    name: str
    token_file: Path | None = None
    read_only: bool = False


@dataclass(frozen=True, kw_only=True)
class AccessSettings:
    cert_file: Path
    key_file: Path
    client_ca_file: Path | None = None
    clients: tuple[Client, ...] = ()

    def __post_init__(self) -> None:
        if not self.clients:
            raise InvalidInputError("list at least one [[access.clients]]", "clients")
        if len({client.name for client in self.clients}) < len(self.clients):
            raise InvalidInputError("two clients have the same name", "clients")
        for index, client in enumerate(self.clients):
            if (client.token_file is None) == (self.client_ca_file is None):
                raise InvalidInputError(
                    "set either access.client_ca_file, or a token_file for every client",
                    f"clients[{index}].token_file",
                )


@dataclass(frozen=True)
class Caller:
    """Made as a call's headers arrive, which may be long before its request has been read."""

    name: str
    peer: str
    read_only: bool = False
    arrived_s: float = field(default_factory=time.monotonic)

    def __str__(self) -> str:
        return f"{self.name} ({self.peer})"


class Access:
    """Keeps only digests of the tokens, so that there is no secret to leak."""

    def __init__(self, settings: AccessSettings | None) -> None:
        self._settings = settings
        clients = settings.clients if settings else ()
        tokens = [(_digest(read_token(c.token_file)), c) for c in clients if c.token_file]
        self._by_digest = dict(tokens)
        if len(self._by_digest) < len(tokens):
            raise InvalidInputError("two clients have the same token", "access.clients")
        self._by_name = {client.name: client for client in clients}

    def server_credentials(self) -> grpc.ServerCredentials | None:
        settings = self._settings
        if settings is None:
            return None
        key, certificate = (
            read_bytes(path, _MAX_FILE_BYTES) for path in (settings.key_file, settings.cert_file)
        )
        ca_file = settings.client_ca_file
        authority = read_bytes(ca_file, _MAX_FILE_BYTES) if ca_file else None
        try:  # gRPC would only say that it cannot bind the port
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(settings.cert_file, settings.key_file, password="")
            if settings.client_ca_file:
                context.load_verify_locations(settings.client_ca_file)
        except ssl.SSLError as error:
            raise InvalidInputError(
                f"needs PEM certificates and a matching, unencrypted key ({error})", "access"
            ) from None
        return grpc.ssl_server_credentials([(key, certificate)], authority, authority is not None)

    def identify(self, context: Any) -> Caller:
        if self._settings is None:
            return Caller("anonymous", context.peer())
        if self._settings.client_ca_file is None:
            client = self._by_token(dict(context.invocation_metadata()).get("authorization", ""))
        else:
            client = self._by_certificate(context.auth_context().get("x509_common_name", [b""])[0])
        return Caller(client.name, context.peer(), client.read_only)

    def _by_token(self, header: str) -> Client:
        scheme, _, token = header.partition(" ")
        given = _digest(token.strip())
        for digest, client in self._by_digest.items():
            if hmac.compare_digest(digest, given) and scheme.lower() == "bearer":
                return client
        raise UnauthenticatedError('send a valid token as the metadata "authorization: Bearer ..."')

    def _by_certificate(self, common_name: bytes) -> Client:
        name = common_name.decode(errors="replace")
        if name not in self._by_name:
            raise UnauthenticatedError(f"the certificate's name {name!r} is not in access.clients")
        return self._by_name[name]


def read_token(path: Path) -> str:
    token = decode_text(read_bytes(path, _MAX_FILE_BYTES), str(path)).strip()
    if len(token) < MIN_TOKEN_LENGTH or not all("!" <= letter <= "~" for letter in token):
        raise InvalidInputError(
            f"{path}: must hold one token of at least {MIN_TOKEN_LENGTH} ASCII characters, with "
            "no spaces; `openssl rand -hex 32` makes one"
        )
    return token


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode(errors="replace")).digest()
