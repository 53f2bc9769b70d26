"""The `sensor` table within an arm's section of a cell's settings."""

from dataclasses import dataclass

from robot_io.address import parse_host
from robot_io.commissioning.settings import SensorMounting
from skills.bounds import bounded, positive
from skills.errors import InvalidInputError


@dataclass(frozen=True, kw_only=True)
class SensorSettings(SensorMounting):
    """An ATI Net F/T between the arm's hand and the tool.

    Attributes:
        address: The box's IPv4 address. It has no default.
        counts_per_n: With `counts_per_nm`, the scale. Unset: read from the box over HTTP.
        max_age_s: A record older than this is a fault.
    """

    address: str
    rdt_port: int = bounded(1, 65535, 49152)
    http_port: int = bounded(1, 65535, 80)
    counts_per_n: float | None = bounded(1.0, 1e12, None)
    counts_per_nm: float | None = bounded(1.0, 1e12, None)
    max_age_s: float = positive(0.5, 0.02)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "address", parse_host(self.address, "address"))
        if (self.counts_per_n is None) != (self.counts_per_nm is None):
            raise InvalidInputError("set both counts_per_n and counts_per_nm, or neither")
