"""The `[fri]` section of a cell's settings. `docs/real-arm.md` explains each one."""

import math
from dataclasses import dataclass
from enum import Enum
from typing import ClassVar

from robot_io.address import parse_address, parse_host
from robot_io.commissioning.settings import ArmSettings, check_sign
from robot_io.netft.settings import SensorSettings
from skills.bounds import Checked, bounded, positive
from skills.errors import InvalidInputError
from skills.spatial import Frame

_TOP_SPEEDS_RAD_PER_S = tuple(map(math.radians, (110, 110, 128, 128, 204, 184, 184)))
_INT32 = 2**31 - 1


class Mirror(Enum):
    """Which of the controller's poses goes back to it outside command mode."""

    COMMANDED = "commanded"
    MEASURED = "measured"


@dataclass(frozen=True, kw_only=True)
class Handshake(Checked):
    """How the KRL program is asked for command mode. The defaults suit the one that we ship.

    Indices count from 0 into the datagram's 16 integers; KRL counts from 1.
    """

    request_index: int = bounded(0, 15, 0)
    start_value: int = bounded(-_INT32, _INT32, 1)
    stop_value: int = bounded(-_INT32, _INT32, 0)
    heartbeat_index: int = bounded(0, 15, 1)
    strategy_index: int | None = bounded(0, 15, None)  # for programs that must be told "20"
    power_after_start: bool | None = None  # unset: only for such programs
    timeout_s: float = positive(60.0, 4.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if len({self.request_index, self.heartbeat_index, self.strategy_index}) < 3:
            raise InvalidInputError("the request, heartbeat and strategy each need their own index")
        if self.start_value == self.stop_value:
            raise InvalidInputError("must differ from stop_value", "start_value")

    @property
    def asks_without_power(self) -> bool:
        """Our own program keeps the brakes released. Others may leave that to the start."""
        if self.power_after_start is None:
            return self.strategy_index is not None
        return self.power_after_start


@dataclass(frozen=True, kw_only=True)
class FriOptions(ArmSettings):
    """The arm. Without `cycle_s`, `wrench_frame` and a wrench's sign it is only watched."""

    SECTION: ClassVar[str] = "fri"
    ESTIMATE_SIGN_CURE: ClassVar[str] = "reverse fri.estimate_sign"

    listen: str = "127.0.0.1:49938"
    controller: str | None = None  # the only sender that is answered; unset: any on loopback
    cycle_s: float | None = bounded(0.001, 0.01, None)
    wrench_frame: Frame | None = None
    estimate_sign: int | None = None
    sensor: SensorSettings | None = None
    joint_top_speeds_rad_per_s: tuple[float, ...] = _TOP_SPEEDS_RAD_PER_S  # from base to flange
    controller_max_force_n: float = positive(1000.0, 150.0)
    controller_max_torque_nm: float = positive(1000.0, 20.0)
    link_timeout_s: float = bounded(0.02, 10.0, 0.1)
    mirror: Mirror = Mirror.COMMANDED
    mirror_tolerance_m: float = positive(0.02, 0.005)
    mirror_tolerance_rad: float = positive(0.1, 0.03)
    zero_stiffness: float = bounded(0.0, 1.0, 0.01)
    damping_ratio: float = bounded(0.1, 1.0, 0.7)
    handshake: Handshake = Handshake()

    def __post_init__(self) -> None:
        super().__post_init__()
        parse_address(self.listen, "listen")
        if self.controller is not None:
            object.__setattr__(self, "controller", parse_host(self.controller, "controller"))
        check_sign(self.estimate_sign, "estimate_sign")
        tops = self.joint_top_speeds_rad_per_s
        if len(tops) != 7 or not all(0.0 < top <= 4.0 for top in tops):
            raise InvalidInputError(
                "needs seven speeds, each above 0 and at most 4", "joint_top_speeds_rad_per_s"
            )

    @property
    def missing(self) -> tuple[str, ...]:
        """The settings that must still be given before the arm may move."""
        needed: dict[str, object] = {"cycle_s": self.cycle_s, "wrench_frame": self.wrench_frame}
        if self.sensor is None:
            needed["estimate_sign"] = self.estimate_sign
        return tuple(f"fri.{name}" for name, value in needed.items() if value is None)
