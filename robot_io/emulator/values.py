"""What users tell the emulator, and what it tells them. `emulator_service.proto` has details."""

from dataclasses import dataclass

from robot_io.address import is_loopback, parse_address
from robot_io.commissioning.settings import check_sign
from robot_io.emulator.fault_kinds import FaultKind
from robot_io.netft.settings import SensorSettings
from robot_io.sim.values import GroundTruth, SceneSetup
from skills.bounds import Checked, bounded, positive
from skills.errors import InvalidInputError
from skills.geometry import Vec3, norm
from skills.spatial import Frame, Pose

# The emulated hardware, which a cell's settings or a calibration must match.
SENSOR_IN_TOOL_M: Vec3 = (0.0, 0.0, -0.02)
SENSOR_ROTATION_RAD: Vec3 = (0.0, 0.0, 0.5236)
TOOL_MASS_KG = 0.8
TOOL_CENTER_M: Vec3 = (0.01, -0.005, 0.04)  # in the tool frame


@dataclass(frozen=True, kw_only=True)
class Emulation(Checked):
    """What any arm's emulator is started with. It finds itself a free address on loopback."""

    setup: SceneSetup = SceneSetup()
    lock_step: bool = False  # wait for each answer, however busy the PC is
    speed: float = positive(1000.0, 1.0)  # most seconds per second; above 1 only in lock-step

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.speed != 1.0 and not self.lock_step:
            raise InvalidInputError("can differ from 1 only in lock-step", "speed")


@dataclass(frozen=True, kw_only=True)
class EmulatorSettings(Emulation):
    """The LWR4+'s emulator. A port of 0 is any free one."""

    pc: str = "127.0.0.1:49938"
    cycle_s: float = bounded(0.001, 0.01, 0.002)
    wrench_frame: Frame = Frame.TOOL
    estimate_sign: int = 1
    payload_error: float = bounded(-0.5, 0.5, 0.0)  # of the tool's mass as the controller has it
    max_force_n: float = positive(1000.0, 150.0)
    max_torque_nm: float = positive(1000.0, 20.0)
    max_deviation_m: float = positive(2.0, 0.05)
    max_deviation_rad: float = positive(3.2, 0.35)
    mirror_tolerance_m: float = positive(0.05, 0.001)
    mirror_tolerance_rad: float = positive(0.5, 0.005)
    max_missed_s: float = positive(10.0, 0.025)  # of answers in a row
    signals: int = bounded(0, 16, 16)  # as SIGNALS in the KRL program
    first_sequence: int = bounded(0, 65535, 65000)  # so that every session sees the counter wrap
    rdt_port: int = bounded(0, 65535, 49152)
    http_port: int = bounded(0, 65535, 49180)
    sensor_hz: int = bounded(100, 7000, 1000)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not is_loopback(parse_address(self.pc, "pc")[0]):
            raise InvalidInputError("must be on loopback, such as 127.0.0.1:49938", "pc")
        if abs(self.cycle_s - round(self.cycle_s, 3)) > 1e-9:
            raise InvalidInputError("must be a whole number of milliseconds", "cycle_s")
        check_sign(self.estimate_sign, "estimate_sign")


def sensor_settings(rdt_port: int, http_port: int) -> SensorSettings:
    """How a cell reaches the emulated sensor."""
    return SensorSettings(
        address="127.0.0.1",
        rdt_port=rdt_port,
        http_port=http_port,
        position_in_tool_m=SENSOR_IN_TOOL_M,
        rotation_in_tool_rad=SENSOR_ROTATION_RAD,
    )


@dataclass(frozen=True, kw_only=True)
class EmulatedFault(Checked):
    kind: FaultKind
    duration_s: float | None = positive(3600.0, None)  # None: until mended
    every: int = bounded(1, 1_000_000, 1)  # strikes one cycle in so many


@dataclass(frozen=True, kw_only=True)
class ToolPush(Checked):
    """Somebody presses on the tool, past the sensor."""

    force_in_base_n: Vec3
    duration_s: float = positive(60.0, 1.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if norm(self.force_in_base_n) > 200.0:
            raise InvalidInputError("must be at most 200 N", "force_in_base_n")


@dataclass(frozen=True, kw_only=True)
class EmulatorState:
    time_s: float
    commanding: bool
    powered: bool
    quality: int
    missed_answers: int
    pendant: str
    faults: tuple[FaultKind, ...]
    pose: Pose
    speed_m_per_s: float
    force_n: float
    joints_rad: tuple[float, ...]
    truth: GroundTruth
