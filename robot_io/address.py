"""Network addresses as settings and flags give them."""

from ipaddress import IPv4Address, ip_address

from skills.errors import InvalidInputError

Address = tuple[str, int]


def split_address(text: str, field: str) -> Address:
    """HOST:PORT, where the host is a name, an IPv4 address, or an IPv6 address in brackets."""
    host, _, port = text.rpartition(":")
    if host.startswith("[") and host.endswith("]"):
        host = host[1:-1]
    elif ":" in host:
        host = ""
    if not (host and port.isdecimal() and len(port) <= 5 and int(port) <= 65535):
        raise InvalidInputError(
            "must be HOST:PORT with a port up to 65535, such as 127.0.0.1:50051, but is "
            f"{text[:80]!r}",
            field,
        )
    return host, int(port)


def join_address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def parse_host(text: str, field: str) -> str:
    """An IPv4 address, for the control process. Looking up a name could stall a cycle."""
    try:
        return str(IPv4Address("127.0.0.1" if text.lower() == "localhost" else text))
    except ValueError:
        raise InvalidInputError(
            f"must be an IPv4 address such as 127.0.0.1, but is {text[:80]!r}", field
        ) from None


def parse_address(text: str, field: str) -> Address:
    """HOST:PORT, with a host that `parse_host` accepts."""
    host, port = split_address(text, field)
    return parse_host(host, field), port


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
