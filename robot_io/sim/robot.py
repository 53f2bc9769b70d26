"""The embedded robot: a floating tool behind the interface of a real arm."""

import math
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from robot_io.robot import RobotStatus
from robot_io.sim.flaws import Flaws, Sensor
from robot_io.sim.hand import Manner
from robot_io.sim.scenes import make_scene
from robot_io.sim.teacher import Teacher
from robot_io.sim.values import GroundTruth, SceneSetup
from skills.bounds import Checked, bounded
from skills.cell import Cell, CellLimits, Dynamics
from skills.control.signals import Command, Measurement
from skills.demonstration import Demonstration
from skills.errors import InvalidInputError
from skills.geometry import (
    ZERO,
    Quaternion,
    Vec3,
    add,
    add_scaled,
    matrix_from_quaternion,
    rotate,
    scale,
    sub,
    turn_between,
    unrotate,
)

SCENE_ORIGIN_M: Vec3 = (0.5, 0.0, 0.1)  # in the base
MAX_REAL_TIME_FACTOR = 1000.0
_SIGNAL_DELAY_S = 0.1
_TEACHER_STEP_S = 0.002
_TEACHER_STEPS_PER_SAMPLE = 5  # 100 Hz, as in the paper
_CATCH_UP_S = 0.05
_POSE_NOISE = (2e-6,) * 7  # standard deviations of the position [m] and the quaternion


@dataclass(frozen=True, kw_only=True)
class SimSettings(Checked):
    setup: SceneSetup = SceneSetup()
    cycle_s: float = bounded(0.001, 0.01, 0.002)
    real_time_factor: float = bounded(0.0, MAX_REAL_TIME_FACTOR, 0.0)  # 0: as fast as possible
    limits: CellLimits = CellLimits()
    dynamics: Dynamics = Dynamics()
    flaws: Flaws = Flaws()  # which `cell` does not give away

    def __post_init__(self) -> None:
        super().__post_init__()
        if abs(self.cycle_s - round(self.cycle_s, 3)) > 1e-9:
            raise InvalidInputError("must be a whole number of milliseconds", "cycle_s")
        make_scene(self.setup)

    def cell(self) -> Cell:
        return Cell(
            cycle_s=self.cycle_s, limits=self.limits, dynamics=self.dynamics, simulated=True
        )

    def open(self) -> "SimulatedRobot":
        return SimulatedRobot(self)


class SimulatedRobot:
    """Each `read` advances one cycle, under a command that is at least a cycle old.

    Attributes:
        phases: What the teacher did in the last demonstration, and when each part began [s].
    """

    def __init__(self, settings: SimSettings) -> None:
        self._settings = settings
        self.phases: list[tuple[str, float]] = []
        self.reset(settings.setup)

    def reset(self, setup: SceneSetup, real_time_factor: float | None = None) -> None:
        """Rebuild the scene with the tool at its start. A refused setup changes nothing.

        Args:
            real_time_factor: Until the next reset. None: that of the settings.
        """
        from robot_io.sim.floating import FloatingTool  # only the control process needs MuJoCo

        settings = self._settings
        if real_time_factor is not None:
            settings = replace(settings, real_time_factor=real_time_factor)
        scene = make_scene(setup)
        self._scene, self._tool = scene, FloatingTool(scene, flaws=settings.flaws)
        self._noise = _noise(setup.seed, settings.flaws.sensor)
        self._filtered: tuple[float, ...] = (0.0,) * 6
        factor = settings.real_time_factor
        self._present = setup, factor
        self._drift_n = ZERO
        self._drifts = setup.sensor_drift_n_per_s != ZERO
        self._wall_cycle_s = settings.cycle_s / factor if factor else 0.0
        self._due_s = 0.0
        self._written = Command()
        late_cycles = max(round(settings.flaws.arm.delay_s / settings.cycle_s), 1)
        self._on_their_way = deque([self._written] * late_cycles)
        self._parked = self._tool.tcp_motion()
        self._signals = deque([0] * round(_SIGNAL_DELAY_S / settings.cycle_s))

    def present(self) -> tuple[SceneSetup, float]:
        """The set-up and the real-time factor of the last reset."""
        return self._present

    @property
    def free_running(self) -> bool:
        return True

    def read(self) -> Measurement:
        if self._wall_cycle_s:
            self._keep_pace()
        self._on_their_way.append(self._written)
        command = self._on_their_way.popleft()
        cycle_s = self._settings.cycle_s
        if command.engage:
            _, _, _, w, x, y, z = self._tool.pose()
            force_n = rotate(matrix_from_quaternion(Quaternion(x, y, z, w)), command.force_n)
            load = self._tool.advance(force_n, command.torque_nm, cycle_s)
        else:
            load = self._stay_parked(cycle_s)
        self._signals.append(command.outputs)
        x, y, z, qx, qy, qz, qw, fx, fy, fz, tx, ty, tz = self._sense(self._filter(load, cycle_s))
        if self._drifts:
            rate = self._scene.setup.sensor_drift_n_per_s
            self._drift_n = add_scaled(self._drift_n, rate, cycle_s)
            fx, fy, fz = add((fx, fy, fz), self._drift_n)
        return Measurement(
            cycle_s,
            (x, y, z),
            matrix_from_quaternion(Quaternion(qx, qy, qz, qw)),
            (fx, fy, fz),
            (tx, ty, tz),
            self._tool.grip(self._signals.popleft()),
        )

    def write(self, command: Command) -> None:
        if self._written.engage and not command.engage:
            self._parked = self._tool.tcp_motion()
        self._written = command

    def status(self) -> RobotStatus:
        return RobotStatus(cycle_s=self._settings.cycle_s)

    def close(self) -> None:
        """There is nothing to free."""

    def teach(
        self, setup: SceneSetup, hand_in_wrench: bool = False, manner: Manner = Manner.STEADY
    ) -> Demonstration:
        """Reset, and record the scene's teacher. The tool stays where the teacher left it.

        Args:
            hand_in_wrench: Record the hand's wrench and the contact's as one sum, as an arm does
                that has no wrist sensor and is guided by its tool.
        """
        self.reset(setup)
        teacher = Teacher(self._scene, self._tool.motion(), manner)
        rows: list[tuple[float, ...]] = []
        loads = []
        while effort := teacher.act(tool := self._tool.motion(), _TEACHER_STEP_S):
            torque_nm = self._tool.torque_in_tcp_nm(effort, tool)
            scene_from_tcp = self._tool.tcp_motion().scene_from_tool if hand_in_wrench else None
            load = self._tool.advance(effort.force_n, torque_nm, _TEACHER_STEP_S)
            if scene_from_tcp is not None:
                hand = unrotate(scene_from_tcp, effort.force_n) + torque_nm
                load = tuple(map(float.__add__, load, hand))
            loads.append(self._filter(load, _TEACHER_STEP_S))
            if len(loads) == _TEACHER_STEPS_PER_SAMPLE:
                # A mean, as a sensor's filter would give: single samples alias the chatter.
                load = tuple(sum(column) / len(loads) for column in zip(*loads, strict=True))
                rows.append((len(rows) * len(loads) * _TEACHER_STEP_S, *self._sense(load)))
                loads.clear()
        self.phases = teacher.phases
        self._parked = self._tool.tcp_motion()
        return Demonstration(np.array(rows), f"{setup.scene}-{setup.seed}")

    def doubts(self) -> list[str]:
        """What the last reset built otherwise than the scene's author may expect."""
        return self._tool.doubts()

    def truth(self) -> GroundTruth:
        verdict = self._scene.judge(self._tool.motion())
        if self._tool.gripper is not None:
            verdict = replace(verdict, measures=verdict.measures | self._tool.gripper.counts)
        return replace(verdict, peak_force_n=self._tool.peak_force_n)

    def _filter(self, load: tuple[float, ...], step_s: float) -> tuple[float, ...]:
        if not (filter_s := self._settings.flaws.sensor.filter_s):
            return load
        kept = math.exp(-step_s / filter_s)
        pairs = zip(self._filtered, load, strict=True)
        self._filtered = tuple(new + kept * (old - new) for old, new in pairs)
        return self._filtered

    def _sense(self, load: tuple[float, ...]) -> tuple[float, ...]:
        """The columns of a plain recording after the time, with noise."""
        x, y, z, qw, qx, qy, qz = self._tool.pose()
        ox, oy, oz = SCENE_ORIGIN_M
        exact = (x + ox, y + oy, z + oz, qx, qy, qz, qw, *load)
        return tuple(map(float.__add__, exact, next(self._noise)))

    def _stay_parked(self, duration_s: float) -> tuple[float, ...]:
        """The arm's own position controller, which runs at 1 kHz whatever our cycle is."""
        for _ in range(round(duration_s / 0.001)):
            tool, parked = self._tool.tcp_motion(), self._parked
            force_n = scale(sub(parked.position_m, tool.position_m), 20000.0)
            torque_nm = scale(turn_between(tool.scene_from_tool, parked.scene_from_tool), 200.0)
            spin = unrotate(tool.scene_from_tool, tool.spin_rad_per_s)
            load = self._tool.advance(
                add_scaled(force_n, tool.velocity_m_per_s, -400.0),
                add_scaled(torque_nm, spin, -3.0),
                0.001,
            )
        return load

    def _keep_pace(self) -> None:
        now_s = time.monotonic()
        self._due_s = max(self._due_s, now_s - _CATCH_UP_S) + self._wall_cycle_s
        if self._due_s > now_s:
            time.sleep(self._due_s - now_s)


def _noise(seed: int, sensor: Sensor) -> Iterator[list[float]]:
    generator = np.random.default_rng(seed)
    spread = _POSE_NOISE + (sensor.noise_n,) * 3 + (sensor.noise_nm,) * 3
    offset = (0.0,) * len(_POSE_NOISE) + sensor.offset_in_tcp_n + sensor.offset_in_tcp_nm
    while True:
        yield from (generator.standard_normal((256, len(spread))) * spread + offset).tolist()
