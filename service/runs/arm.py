"""The robot as the service sees it: a control process, and its latest report."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import structlog

from compliant_skills.v1 import robot_pb2, simulation_pb2
from compliant_skills.v1.geometry_pb2 import ToolState
from compliant_skills.v1.limits_pb2 import Limits
from robot_io.control.client import ControlClient
from robot_io.control.wire import LoopState, Report, Setup, Started
from robot_io.robot import RobotStatus
from robot_io.sim.robot import SimSettings
from robot_io.sim.values import SceneSetup
from service.config import Config
from service.messages import to_message
from skills.errors import NotReadyError

_log = structlog.get_logger()
_DEATH = "the control process died"


class Arm:
    """One for the life of the service, though its process may be replaced.

    Attributes:
        listeners: Called with each report, and with a last one if the process dies.
        speed_override: The most that a job starts at.
        scene: How the embedded simulation was last set up. None with any other robot.
    """

    def __init__(self, config: Config) -> None:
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
            raise NotReadyError(self.obstacle())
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

    def obstacle(self, *, moving: bool = True) -> str:
        """Why nothing can start, apart from another run. Empty if something can."""
        state = self.state
        if self._robot is None:
            return "this service has no robot; start it with --robot sim or --robot fri"
        if state.fault:
            return f"the robot has a fault ({state.fault}); mend it, then call ClearFault"
        reasons = []
        if moving and self._config.missing_limits:
            reasons.append(f"the cell's settings lack {', '.join(self._config.missing_limits)}")
        if moving and state.status.cannot_move:
            reasons.append(state.status.cannot_move)
        if not reasons and not (state.status.connected and state.tool):
            reasons.append("no measurements are coming from the robot")
        return "; ".join(reasons)

    def describe(self, run_name: str | None) -> robot_pb2.RobotState:
        state, obstacle = self.state, self.obstacle()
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
            reason=state.fault or obstacle,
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


def _named(names: dict[str, int], signals: int) -> dict[str, bool]:
    return {name: bool(signals >> index & 1) for name, index in names.items()}
