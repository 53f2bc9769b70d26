"""A cell's settings: `cell.toml`. `docs/operation.md` explains each one."""

from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path

import platformdirs

from robot_io.address import is_loopback, split_address
from robot_io.arms import arm_sections, canonical_name, find_arm
from robot_io.commissioning.settings import ArmSettings
from robot_io.control.realtime import RealTime
from robot_io.robot import RobotSettings
from robot_io.settings_file import MORE_TABLES, build_settings
from robot_io.sim.robot import SimSettings
from robot_io.sim.values import SceneSetup
from service.ops.logs import LogFormat
from service.rpc.access import AccessSettings
from service.store.runs import Retention
from skills.cell import Cell, CellLimits, Dynamics, Limits
from skills.control.checks import check_cell
from skills.digital import SignalNames
from skills.errors import InvalidInputError, within

CONFIG_VERSION = 1
SIM, NONE = "sim", "none"  # the values of `robot` that are not arms


@dataclass(frozen=True, kw_only=True)
class Simulation:
    scene: str = "peg"
    cycle_s: float = 0.002
    real_time_factor: float = 0.0

    def __post_init__(self) -> None:
        self.settings()

    def settings(self) -> SimSettings:
        return SimSettings(
            setup=SceneSetup(scene=self.scene),
            cycle_s=self.cycle_s,
            real_time_factor=self.real_time_factor,
        )


@dataclass(frozen=True, kw_only=True)
class Config:
    version: int = CONFIG_VERSION
    listen: str = "127.0.0.1:50051"
    data_dir: Path = field(default_factory=lambda: platformdirs.user_data_path("compliant-skills"))
    robot: str = SIM
    take_arm_per_run: bool = False
    fail_uncertain_seats: bool = False
    insecure: bool = False
    metrics_listen: str | None = None
    log_format: LogFormat = LogFormat.AUTO
    limits: Limits = Limits()
    dynamics: dict[str, float] = field(default_factory=dict)  # laid over the robot's own
    signals: SignalNames = SignalNames()
    sim: Simulation = Simulation()
    arms: dict[str, ArmSettings] = field(default_factory=dict, metadata={MORE_TABLES: arm_sections})
    real_time: RealTime = RealTime()
    traces: Retention = Retention()
    access: AccessSettings | None = None

    def __post_init__(self) -> None:
        if self.version != CONFIG_VERSION:
            raise InvalidInputError(
                f"is {self.version}, but this release reads only version {CONFIG_VERSION}",
                "version",
            )
        object.__setattr__(self, "robot", canonical_name(self.robot))
        if self.has_arm:
            with within("robot"):
                find_arm(self.robot)
        split_address(self.listen, "listen")
        if self.metrics_listen is not None:
            split_address(self.metrics_listen, "metrics_listen")
        with within("dynamics"):
            build_settings(self.dynamics, Dynamics)

    @property
    def has_arm(self) -> bool:
        return self.robot not in (SIM, NONE)

    def arm(self, name: str) -> ArmSettings:
        """An arm's section, or its defaults if there is none."""
        return self.arms.get(name) or find_arm(name).settings()

    @property
    def exposed(self) -> bool:
        """Whether anyone on the network could move the arm."""
        return self.access is None and not is_loopback(split_address(self.listen, "listen")[0])

    @property
    def missing_limits(self) -> list[str]:
        """No default is safe beside a real arm, so it stays still until these are given."""
        if not self.has_arm:
            return []
        unset = (spec.name for spec in fields(Limits) if getattr(self.limits, spec.name) is None)
        return [f"limits.{name}" for name in unset if name != "max_duration_s"]

    def robot_settings(self) -> RobotSettings | None:
        if self.has_arm:
            return self.arm(self.robot).in_folder(self.data_dir)
        return self.sim.settings() if self.robot == SIM else None

    def cell(self) -> Cell:
        """The robot's own cell with the configured limits and dynamics. Raises if it is unsound."""
        robot = self.robot_settings()
        given = {name: value for name, value in vars(self.limits).items() if value is not None}
        if isinstance(robot, ArmSettings):
            cell = robot.cell(CellLimits(**given))
        else:
            cell = robot.cell() if robot else Cell()
            cell = replace(cell, limits=replace(cell.limits, **given))
        with within("dynamics"):
            dynamics = build_settings(asdict(cell.dynamics) | self.dynamics, Dynamics)
            cell = replace(cell, dynamics=dynamics)
            check_cell(cell)
        gravity = getattr(robot, "gravity_in_base_m_per_s2", cell.gravity_in_base_m_per_s2)
        return replace(cell, signals=self.signals, gravity_in_base_m_per_s2=gravity)
