"""The `[fri.sensor]` section of a cell's settings."""

from dataclasses import dataclass

from robot_io.fri.address import parse_host
from skills.bounds import Checked, bounded, positive
from skills.errors import InvalidInputError
from skills.geometry import ZERO, Vec3


def check_sign(sign: int | None, field: str) -> None:
    if sign not in (None, 1, -1):
        raise InvalidInputError(f"must be 1 or -1, but is {sign}", field)


@dataclass(frozen=True, kw_only=True)
class SensorSettings(Checked):
    """An ATI Net F/T between the arm's hand and the tool.

    Attributes:
        address: The box's IPv4 address. It has no default.
        counts_per_n: With `counts_per_nm`, the scale. Unset: read from the box over HTTP.
        position_in_tool_m: The sensor's origin in the tool frame.
        rotation_in_tool_rad: The rotation vector that turns the tool's axes into the sensor's.
        sign: 1 if the sensor reports the load that the tool puts on it, -1 for the reaction.
        max_age_s: A record older than this is a fault.
        calibration_file: Where the tool's calibration is kept, from the data folder if relative.
    """

    address: str
    rdt_port: int = bounded(1, 65535, 49152)
    http_port: int = bounded(1, 65535, 80)
    counts_per_n: float | None = bounded(1.0, 1e12, None)
    counts_per_nm: float | None = bounded(1.0, 1e12, None)
    position_in_tool_m: Vec3 = ZERO
    rotation_in_tool_rad: Vec3 = ZERO
    sign: int = 1
    max_age_s: float = positive(0.5, 0.02)
    calibration_file: str = "tool-calibration.toml"

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "address", parse_host(self.address, "address"))
        check_sign(self.sign, "sign")
        if (self.counts_per_n is None) != (self.counts_per_nm is None):
            raise InvalidInputError("set both counts_per_n and counts_per_nm, or neither")
        if max(map(abs, self.position_in_tool_m)) > 1.0:
            raise InvalidInputError("is in metres, so must be within 1", "position_in_tool_m")
        if max(map(abs, self.rotation_in_tool_rad)) > 6.3:
            raise InvalidInputError("is in radians, so must be within 2π", "rotation_in_tool_rad")
