"""The settings that all real arms share."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar, Self

from robot_io.commissioning.findings import Finding, Observation
from robot_io.robot import Robot
from skills.bounds import Checked, bounded, positive
from skills.cell import Cell, CellLimits
from skills.errors import InvalidInputError
from skills.geometry import ZERO, Vec3, norm


def check_sign(sign: int | None, field: str) -> None:
    if sign not in (None, 1, -1):
        raise InvalidInputError(f"must be 1 or -1, but is {sign}", field)


@dataclass(frozen=True, kw_only=True)
class SensorMounting(Checked):
    """Where a force/torque sensor sits between the arm's flange and the tool.

    Attributes:
        position_in_tool_m: The sensor's origin in the tool frame.
        rotation_in_tool_rad: The rotation vector that turns the tool's axes into the sensor's.
        sign: 1 if the sensor reports the load that the tool puts on it, -1 for the reaction.
        calibration_file: Where the tool's calibration is kept, from the data folder if relative.
    """

    position_in_tool_m: Vec3 = ZERO
    rotation_in_tool_rad: Vec3 = ZERO
    sign: int = 1
    calibration_file: str = "tool-calibration.toml"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_sign(self.sign, "sign")
        if max(map(abs, self.position_in_tool_m)) > 1.0:
            raise InvalidInputError("is in metres, so must be within 1", "position_in_tool_m")
        if max(map(abs, self.rotation_in_tool_rad)) > 6.3:
            raise InvalidInputError("is in radians, so must be within 2π", "rotation_in_tool_rad")


@dataclass(frozen=True, kw_only=True)
class ArmSettings(Checked):
    """The base of a driver's settings, which add `open` and `cell`. Each field has a default.

    Attributes:
        SECTION: The driver's section of `cell.toml`, so that messages can name a setting.
        ESTIMATE_SIGN_CURE: What to do if the arm's own wrench estimate has the wrong sign.
        SENSOR_IS_BUILT_IN: The estimate comes from the sensor, so neither can vouch for the other.
        max_resting_force_n: With `max_resting_torque_nm`, the most uncompensated load under which
            the arm may float.
    """

    SECTION: ClassVar[str]
    ESTIMATE_SIGN_CURE: ClassVar[str] = "the driver must negate the arm's estimate"
    SENSOR_IS_BUILT_IN: ClassVar[bool] = False

    sensor: SensorMounting | None = None
    filter_hz: float = bounded(0.0, 5000.0, 100.0)  # of the wrench's low-pass; 0: none
    gravity_in_base_m_per_s2: Vec3 = (0.0, 0.0, -9.81)
    joint_margin_rad: float = bounded(0.02, 1.0, 0.17)
    singularity_margin_rad: float = bounded(0.02, 1.0, 0.35)
    max_resting_force_n: float = positive(50.0, 1.5)
    max_resting_torque_nm: float = positive(10.0, 0.3)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 9.7 < norm(self.gravity_in_base_m_per_s2) < 9.9:
            raise InvalidInputError("must have a length of about 9.81", "gravity_in_base_m_per_s2")

    def open(self) -> Robot:
        """Runs in the control process. An arm that is switched off is no reason to raise."""
        raise NotImplementedError

    def cell(self, limits: CellLimits = CellLimits()) -> Cell:
        """The cycle and the gains that suit the arm. Raises if it cannot keep to these limits."""
        raise NotImplementedError

    @property
    def still_force_n(self) -> float:
        """By how much two readings of the sensor may differ while the tool rests."""
        return 1.0

    def in_folder(self, data_dir: Path) -> Self:
        """These settings, with a relative calibration file placed in `data_dir`."""
        if self.sensor is None:
            return self
        path = data_dir / Path(self.sensor.calibration_file).expanduser()
        return replace(self, sensor=replace(self.sensor, calibration_file=str(path)))

    def findings(self, seen: Observation) -> list[Finding]:
        """The subjects of the check that only this driver can judge, such as its link.

        Runs in the service process. Unless `seen.heard`, there may be no samples.
        """
        return []
