"""Who the client says that it is, and whom it trusts."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import grpc

from compliant_skills.errors import ClientError

File = str | os.PathLike[str]

_MAX_FILE_BYTES = 1 << 20


@dataclass(frozen=True, kw_only=True)
class Credentials:
    """With any of these the connection uses TLS, and with none it is plain.

    Attributes:
        ca_file: The authority that signed the service's certificate. Default: the public ones.
        token: A bearer token. Give this or `token_file`.
        cert_file: A client certificate, which needs its `key_file`.
    """

    ca_file: File | None = None
    token: str | None = field(default=None, repr=False)
    token_file: File | None = None
    cert_file: File | None = None
    key_file: File | None = None

    def __post_init__(self) -> None:
        if (self.cert_file is None) != (self.key_file is None):
            raise ClientError(
                "set both cert_file and key_file (CSKILL_CERT_FILE and CSKILL_KEY_FILE), or neither"
            )
        if self.token is not None and self.token_file is not None:
            raise ClientError("set token or token_file, not both")

    @classmethod
    def from_environment(cls) -> Self:
        """From CSKILL_CA_FILE, CSKILL_TOKEN_FILE, CSKILL_CERT_FILE and CSKILL_KEY_FILE."""
        names = ("ca_file", "token_file", "cert_file", "key_file")
        return cls(**{name: os.environ.get(f"CSKILL_{name.upper()}") or None for name in names})

    def for_channel(self) -> grpc.ChannelCredentials | None:
        token, pem_files = self._token(), (self.ca_file, self.key_file, self.cert_file)
        if token is None and not any(pem_files):
            return None
        tls = grpc.ssl_channel_credentials(*(read_small(f) if f else None for f in pem_files))
        if token is None:
            return tls
        return grpc.composite_channel_credentials(tls, grpc.access_token_call_credentials(token))

    def _token(self) -> str | None:
        token = self.token
        if self.token_file is not None:
            # A token is ASCII, so this undoes whichever Unicode encoding an editor chose.
            data = read_small(self.token_file).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff")
            token = data.rstrip(b"\x1a").decode(errors="replace")
        if token is None:
            return None
        if not (token := token.strip()) or not all("!" <= letter <= "~" for letter in token):
            raise ClientError(
                f"{self.token_file or 'token'}: must hold one token of ASCII characters, no spaces"
            )
        return token


def read_small(path: File) -> bytes:
    try:
        with Path(path).open("rb") as file:
            data = file.read(_MAX_FILE_BYTES + 1)
    except OSError as error:
        raise ClientError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > _MAX_FILE_BYTES:
        raise ClientError(f"{path}: is larger than the limit of {_MAX_FILE_BYTES} bytes")
    return data
