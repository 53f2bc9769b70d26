"""The robot as the service sees it: a control process, and its latest report."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import structlog

from compliant_skills.v1 import refusal_pb2 as why
from compliant_skills.v1 import robot_pb2, simulation_pb2
from compliant_skills.v1.geometry_pb2 import ToolState
from compliant_skills.v1.limits_pb2 import Limits
from robot_io.control.client import ControlClient
from robot_io.control.wire import LoopState, Report, Setup, Started
from robot_io.robot import RobotStatus
from robot_io.sim.robot import SimSettings
from robot_io.sim.values import SceneSetup
from service.config import Config
from service.errors import ObstacleError
from service.messages import to_message
from service.runs.latch import StoredLatch

_log = structlog.get_logger()
_DEATH = "the control process died"


class Arm:
    """One for the life of the service, though its process may be replaced.

    Attributes:
        away: The driver leaves the arm to its own controller. `Sharing` sets this.
        listeners: Called with each report, and with a last one if the process dies.
        speed_override: The most that a job starts at.
        scene: How the embedded simulation was last set up. None with any other robot.
    """

    def __init__(self, config: Config, hold: StoredLatch, released: StoredLatch) -> None:
        self.hold, self.released = hold, released
        self.per_run = config.take_arm_per_run
        self.away = self.per_run or released.value is not None
        self.cell = config.cell()
        self.state = LoopState(status=RobotStatus(cycle_s=self.cell.cycle_s, connected=False))
        self.listeners: list[Callable[[Report], None]] = []
        self.speed_override = 1.0
        self._config = config
        self._robot = config.robot_settings()
        self.scene: simulation_pb2.SceneSetup | None = None
        self._client: ControlClient | None = None
        self.started = Started()
        self._restarting = asyncio.Lock()
        self._closing = False

    @property
    def alive(self) -> bool:
        return self._client is not None and self._client.alive

    async def open(self) -> None:
        if self._robot is None:
            return
        if isinstance(self._robot, SimSettings):
            self.scene = to_message(self._robot.setup, simulation_pb2.SceneSetup)
        self._client = ControlClient(self._on_report, self._on_death)
        self.started = await self._client.open(
            Setup(
                self._robot,
                self.cell,
                self._config.real_time,
                preload=("sequencer.program",),
                outputs=self.state.outputs,  # a gripper must not open because we restarted
                away=self.away,
            )
        )
        _log.info(
            "control process started",
            pid=self._client.pid,
            robot=self._config.robot,
            compiled=not self.started.why_plain,
        )
        for warning in self.started.refused:
            _log.warning("real-time setting refused", why=warning)

    async def close(self) -> None:
        self._closing = True
        if self._client is not None:
            await self._client.close()

    def call(
        self, method: str, *arguments: Any, parts: Sequence[object] = ()
    ) -> "asyncio.Future[Any]":
        """Call a method of the control process's `Endpoint`."""
        if self._client is None:
            raise _no_robot()
        return self._client.call(method, *arguments, parts=parts)

    async def call_robot(self, method: str, *arguments: Any, replaces_tool: bool = False) -> Any:
        value = await self.call("call_robot", method, arguments, replaces_tool)
        if arguments and isinstance(arguments[0], SceneSetup):
            self.scene = to_message(arguments[0], simulation_pb2.SceneSetup)
        return value

    async def clear_fault(self) -> None:
        await asyncio.shield(self._revive())  # a caller that leaves must not leave it half started
        await self.call("clear_fault")

    async def _revive(self) -> None:
        async with self._restarting:
            if self._client is not None and not self._client.alive:
                await self._client.close()
                await self.open()

    def check_present(self) -> None:
        if self._robot is None:
            raise _no_robot()

    def obstacle(self, *, moving: bool = True) -> ObstacleError | None:
        """Why nothing can start, apart from another run."""
        state, status = self.state, self.state.status
        if self._robot is None:
            return _no_robot()
        if latched := self.latched(moving=moving):
            return latched
        if state.fault:
            words = f"the robot has a fault ({state.fault}); mend it, then call ClearFault"
            return ObstacleError(why.REFUSAL_FAULT, words)
        reasons, refusal = [], why.REFUSAL_ARM_NOT_READY
        if moving and self._config.missing_limits:
            reasons.append(f"the cell's settings lack {', '.join(self._config.missing_limits)}")
        if not self.away:  # or else the arm is looked at when a run takes it
            if moving and status.cannot_move:
                reasons.append(status.cannot_move)
            if not (status.connected and state.tool):
                refusal = why.REFUSAL_NOT_CONNECTED
                reasons = reasons or ["no measurements are coming from the robot"]
            elif status.in_use:
                refusal = why.REFUSAL_ARM_IN_USE
            elif state.uncalibrated:
                refusal = why.REFUSAL_NOT_CALIBRATED
        return ObstacleError(refusal, "; ".join(reasons)) if reasons else None

    def latched(self, *, moving: bool = True) -> ObstacleError | None:
        """The obstacle that a caller has put there on purpose, if there is one."""
        if moving and (hold := self.hold.value):
            note = f" ({hold.note!r})" if hold.note else ""
            words = f"the cell was put on hold by {hold.set_by}{note}; call ClearHold to go on"
            return ObstacleError(why.REFUSAL_HELD, words)
        if released := self.released.value:
            words = f"the arm was released to its own controller by {released.set_by}; call TakeArm"
            return ObstacleError(why.REFUSAL_ARM_RELEASED, words)
        return None

    def describe(self, run_name: str | None) -> robot_pb2.RobotState:
        state, obstacle = self.state, self.obstacle()
        busy = why.REFUSAL_UNSPECIFIED if run_name is None else why.REFUSAL_BUSY
        if self._robot is None:
            mode = robot_pb2.ROBOT_MODE_ABSENT
        elif state.fault:
            mode = robot_pb2.ROBOT_MODE_FAULT
        elif run_name is not None:
            mode = robot_pb2.ROBOT_MODE_BUSY
        else:
            mode = robot_pb2.ROBOT_MODE_NOT_READY if obstacle else robot_pb2.ROBOT_MODE_READY
        return robot_pb2.RobotState(
            mode=mode,
            reason=state.fault or str(obstacle or ""),
            refusal=obstacle.refusal if obstacle else busy,
            hold=self.hold.value,
            released=self.released.value,
            take_arm_per_run=self.per_run,
            tool=to_message(state.tool, ToolState) if state.tool else None,
            run_name=run_name or "",
            simulated=self.cell.simulated,
            connected=state.status.connected,
            commanding=state.commanding,
            cycle_s=state.status.cycle_s,
            limits=to_message(self.cell.limits, Limits),
            inputs=state.inputs,
            outputs=state.outputs,
            missed_cycles=state.status.missed_cycles,
            counters=state.status.counters,
            real_time_warnings=self.started.refused,
            scene=self.scene,
            speed_override=self.speed_override,
            payload_kg=state.payload_kg,
            named_inputs=_named(self.cell.signals.inputs, state.inputs),
            named_outputs=_named(self.cell.signals.outputs, state.outputs),
        )

    def _on_report(self, report: Report) -> None:
        if report.state.fault != self.state.fault:
            if report.state.fault:
                _log.error("fault", reason=report.state.fault)
            else:
                _log.info("fault cleared")
        self.state = report.state
        for listener in self.listeners:
            listener(report)

    def _on_death(self) -> None:
        if not self._closing:
            status = replace(self.state.status, connected=False)
            dead = replace(self.state, status=status, tool=None, fault=_DEATH, commanding=False)
            self._on_report(Report(dead))


def _no_robot() -> ObstacleError:
    words = "this service has no robot; start it with --robot sim or --robot fri"
    return ObstacleError(why.REFUSAL_NO_ROBOT, words)


def _named(names: dict[str, int], signals: int) -> dict[str, bool]:
    return {name: bool(signals >> index & 1) for name, index in names.items()}
