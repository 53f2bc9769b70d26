"""The `[ur]` section of a cell's settings. `docs/ur.md` explains each one."""

from dataclasses import dataclass
from typing import ClassVar

from robot_io.address import parse_host
from robot_io.commissioning.settings import ArmSettings, SensorMounting
from skills.bounds import bounded, positive

CYCLE_S = 0.002


@dataclass(frozen=True, kw_only=True)
class UrOptions(ArmSettings):
    """The sensor's frame is the flange's, so `sensor` says where the flange is from the TCP."""

    SECTION: ClassVar[str] = "ur"
    SENSOR_IS_BUILT_IN: ClassVar[bool] = True

    address: str | None = None
    sensor: SensorMounting = SensorMounting()
    max_resting_force_n: float = positive(50.0, 4.0)
    max_resting_torque_nm: float = positive(10.0, 0.4)
    delay_s: float = bounded(0.004, 0.05, 0.014)
    contact_stiffness_n_per_m: float = bounded(1e4, 3e5, 4e4)
    contact_stiffness_nm_per_rad: float = bounded(200.0, 1e4, 400.0)
    sensor_noise_n: float = positive(10.0, 1.0)
    max_speed_m_per_s: float = positive(1.0, 0.25)
    max_speed_rad_per_s: float = positive(3.0, 1.5)
    contact_speed_rad_per_s: float = positive(3.0, 0.35)
    max_load_n: float = positive(500.0, 150.0)
    max_load_nm: float = positive(100.0, 20.0)
    max_deviation_m: float = positive(0.5, 0.03)
    watchdog_s: float = bounded(0.01, 1.0, 0.05)
    link_timeout_s: float = bounded(0.02, 2.0, 0.1)
    sensor_timeout_s: float = bounded(0.004, 1.0, 0.02)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.address is not None:
            object.__setattr__(self, "address", parse_host(self.address, "address"))

    @property
    def still_force_n(self) -> float:
        return 3.0 * self.sensor_noise_n
