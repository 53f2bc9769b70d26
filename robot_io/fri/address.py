"""IPv4 addresses as settings give them. Names are refused: looking one up can stall a cycle."""

from ipaddress import IPv4Address

from skills.errors import InvalidInputError

Address = tuple[str, int]


def parse_host(text: str, field: str) -> str:
    try:
        return str(IPv4Address("127.0.0.1" if text == "localhost" else text))
    except ValueError:
        raise InvalidInputError(
            f"must be an IPv4 address such as 127.0.0.1, but is {text[:80]!r}", field
        ) from None


def parse_address(text: str, field: str) -> Address:
    host, _, port = text.rpartition(":")
    if not (host and port.isdecimal() and len(port) <= 5 and int(port) <= 65535):
        raise InvalidInputError(
            f"must be HOST:PORT with a port up to 65535, but is {text[:80]!r}", field
        )
    return parse_host(host, field), int(port)


def is_loopback(host: str) -> bool:
    return host.startswith("127.")
