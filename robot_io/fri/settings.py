"""The `[fri]` section of a cell's settings. `docs/real-arm.md` explains each one."""

from dataclasses import dataclass, replace
from enum import Enum
from pathlib import Path
from typing import Self

from robot_io.fri.address import parse_address, parse_host
from robot_io.netft.settings import SensorSettings, check_sign
from robot_io.robot import Robot
from skills.bounds import Checked, bounded, positive
from skills.cell import Cell, CellLimits, Dynamics
from skills.errors import InvalidInputError
from skills.geometry import Vec3, norm
from skills.spatial import Frame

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
    timeout_s: float = positive(60.0, 4.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if len({self.request_index, self.heartbeat_index, self.strategy_index}) < 3:
            raise InvalidInputError("the request, heartbeat and strategy each need their own index")
        if self.start_value == self.stop_value:
            raise InvalidInputError("must differ from stop_value", "start_value")


@dataclass(frozen=True, kw_only=True)
class FriSettings(Checked):
    """The arm. Without `cycle_s`, `wrench_frame` and a wrench's sign it is only watched."""

    listen: str = "127.0.0.1:49938"
    controller: str | None = None  # the only sender that is answered; unset: any on loopback
    cycle_s: float | None = bounded(0.001, 0.01, None)
    wrench_frame: Frame | None = None
    estimate_sign: int | None = None
    sensor: SensorSettings | None = None
    filter_hz: float = bounded(0.0, 5000.0, 100.0)  # of the wrench's low-pass; 0: none
    gravity_in_base_m_per_s2: Vec3 = (0.0, 0.0, -9.81)
    joint_margin_rad: float = bounded(0.02, 1.0, 0.17)
    singularity_margin_rad: float = bounded(0.02, 1.0, 0.35)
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
        if not 9.7 < norm(self.gravity_in_base_m_per_s2) < 9.9:
            raise InvalidInputError("must have a length of about 9.81", "gravity_in_base_m_per_s2")

    @property
    def missing(self) -> tuple[str, ...]:
        """The settings that must still be given before the arm may move."""
        needed: dict[str, object] = {"cycle_s": self.cycle_s, "wrench_frame": self.wrench_frame}
        if self.sensor is None:
            needed["estimate_sign"] = self.estimate_sign
        return tuple(f"fri.{name}" for name, value in needed.items() if value is None)

    def in_folder(self, data_dir: Path) -> Self:
        """These settings, with a relative calibration file placed in `data_dir`."""
        if self.sensor is None:
            return self
        path = data_dir / Path(self.sensor.calibration_file).expanduser()
        return replace(self, sensor=replace(self.sensor, calibration_file=str(path)))

    def dynamics(self) -> Dynamics:
        """Gains that suit an LWR4+ at this cycle time. They were chosen on the emulator.

        The arm shows up to three times its least mass, and rings there unless it is well damped;
        the delay bounds that damping, and the damping bounds the stiffness of a hold.
        """
        least = Dynamics(mass_kg=3.5, inertia_kg_m2=0.05)
        delay_s = 2.0 * (self.cycle_s or Cell().cycle_s) + least.velocity_filter_s
        damping_ns_per_m = min(150.0, 0.66 * least.mass_kg / delay_s)
        damping_nms_per_rad = min(1.8, 0.5 * least.inertia_kg_m2 / delay_s)
        return replace(
            least,
            damping_ns_per_m=damping_ns_per_m,
            damping_nms_per_rad=damping_nms_per_rad,
            hold_stiffness_n_per_m=min(2000.0, 0.25 * damping_ns_per_m / delay_s),
            hold_stiffness_nm_per_rad=min(30.0, 0.25 * damping_nms_per_rad / delay_s),
        )

    def cell(self, limits: CellLimits = CellLimits()) -> Cell:
        """The cell around this arm. Raises if the controller's own limits would trip first."""
        for name in ("max_force_n", "max_torque_nm"):
            ours, theirs = getattr(limits, name), getattr(self, f"controller_{name}")
            if ours >= theirs:
                raise InvalidInputError(
                    f"must be below fri.controller_{name} ({theirs:g}), or the controller would "
                    f"stop the arm before we do, but is {ours:g}",
                    f"limits.{name}",
                )
        return Cell(
            cycle_s=self.cycle_s or Cell().cycle_s,
            limits=limits,
            dynamics=self.dynamics(),
        )

    def open(self) -> Robot:
        from robot_io.fri.robot import FriRobot  # which imports this module

        return FriRobot(self)
