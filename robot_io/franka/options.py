"""The `[franka]` section of a cell's settings. `docs/franka.md` explains each one."""

from dataclasses import dataclass
from typing import ClassVar

from robot_io.address import parse_host
from robot_io.commissioning.settings import ArmSettings
from robot_io.netft.settings import SensorSettings
from skills.bounds import Checked, bounded, positive
from skills.errors import InvalidInputError

CYCLE_S = 0.001

# 70% of the dry friction that Gaz et al. (2019) found the controller to leave in a Panda's joints.
_FRICTION_NM = (0.17, 0.11, 0.13, 0.25, 0.19, 0.12, 0.15)


@dataclass(frozen=True, kw_only=True)
class HandSettings(Checked):
    """A Franka Hand, which one of a job's signals opens and closes.

    Attributes:
        part_width_m: With `tolerance_m`, where the fingers must stop for a grasp to count.
    """

    signal: int = bounded(0, 15, 0)
    part_width_m: float = positive(0.08)
    tolerance_m: float = positive(0.08, 0.003)
    open_width_m: float = positive(0.08, 0.08)
    speed_m_per_s: float = positive(0.1, 0.05)
    force_n: float = positive(70.0, 40.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.tolerance_m >= self.part_width_m:
            raise InvalidInputError(
                "must be less than part_width_m, or empty fingers would count as a grasp",
                "tolerance_m",
            )
        if self.open_width_m <= self.part_width_m:
            raise InvalidInputError("must be more than part_width_m", "open_width_m")


@dataclass(frozen=True, kw_only=True)
class FrankaOptions(ArmSettings):
    """The arm. Its TCP and its load are those of the end effector that is set in Desk."""

    SECTION: ClassVar[str] = "franka"
    ESTIMATE_SIGN_CURE: ClassVar[str] = (
        "this arm does not keep to libfranka's convention, so do not run it without a sensor"
    )

    address: str | None = None
    sensor: SensorSettings | None = None
    hand: HandSettings | None = None
    collision_force_n: float = positive(300.0, 120.0)
    collision_torque_nm: float = positive(60.0, 20.0)
    torque_rate_nm_per_s: float = bounded(100.0, 990.0, 950.0)
    elbow_damping_nms_per_rad: float = bounded(0.1, 10.0, 3.0)
    elbow_stiffness_nm_per_rad: float = bounded(0.0, 50.0, 5.0)
    friction_compensation_nm: tuple[float, ...] = _FRICTION_NM
    max_resting_force_n: float = positive(50.0, 3.0)
    max_resting_torque_nm: float = positive(10.0, 0.5)

    def __post_init__(self) -> None:
        super().__post_init__()
        frictions_nm = self.friction_compensation_nm
        if len(frictions_nm) != 7 or not all(0.0 <= torque <= 1.0 for torque in frictions_nm):
            raise InvalidInputError("needs seven torques from 0 to 1", "friction_compensation_nm")
        if self.address is not None:
            object.__setattr__(self, "address", parse_host(self.address, "address"))
