"""The `[gantry]` section of cell.toml, and the driver that it opens."""

import json
import socket
from contextlib import suppress
from dataclasses import dataclass
from typing import ClassVar

from robot_io.address import parse_address
from robot_io.commissioning.driver import ArmDriver
from robot_io.commissioning.settings import ArmSettings
from robot_io.robot import RobotStatus
from skills.bounds import bounded
from skills.cell import Cell, CellLimits, Dynamics
from skills.control.signals import Command, Measurement, NoMeasurement
from skills.errors import InvalidInputError
from skills.geometry import vec3

CYCLE_S = 0.002
_LISTEN_S = 0.02


@dataclass(frozen=True, kw_only=True)
class GantrySettings(ArmSettings):
    SECTION: ClassVar[str] = "gantry"

    address: str | None = None  # HOST:PORT; a robot's address never has a default
    link_timeout_s: float = bounded(0.02, 2.0, 0.1)

    def open(self) -> "Gantry":
        return Gantry(self)

    def cell(self, limits: CellLimits = CellLimits()) -> Cell:
        dynamics = Dynamics(mass_kg=3.0, inertia_kg_m2=0.02)
        return Cell(cycle_s=CYCLE_S, limits=limits, dynamics=dynamics)


class Gantry(ArmDriver):
    free_running = False

    def __init__(self, settings: GantrySettings) -> None:
        if settings.address is None:
            raise InvalidInputError("is required", "gantry.address")
        super().__init__(settings)
        self._settings = settings
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.connect(parse_address(settings.address, "gantry.address"))
        self._time_s: float | None = None  # of the last measurement, while the link is up
        self._stopped = ""

    def read(self) -> Measurement | NoMeasurement:
        before_s, self._time_s = self._time_s, None
        if before_s is None:
            self.write(Command())  # the controller sends to whoever spoke last
        self._socket.settimeout(_LISTEN_S if before_s is None else self._settings.link_timeout_s)
        try:
            state = json.loads(self._socket.recv(2048))
        except (OSError, ValueError):
            return NoMeasurement(self.silence(), fault=before_s is not None)
        self._time_s, self._stopped = state["time_s"], state["stopped"]
        step_s = CYCLE_S if before_s is None else state["time_s"] - before_s
        position_m, base_from_tool = vec3(state["position_m"]), tuple(state["base_from_tool"])
        load = vec3(state["load"][:3]), vec3(state["load"][3:])
        return Measurement(
            step_s,
            position_m,
            base_from_tool,
            *self.measure_load(step_s, CYCLE_S, position_m, base_from_tool, load),
            commanding=state["following"],
            fault=self._stopped or self.wrench_fault,
        )

    def write(self, command: Command) -> None:
        answer = {"engage": command.engage, "wrench": command.force_n + command.torque_nm}
        with suppress(OSError):  # the next read will notice
            self._socket.send(json.dumps(answer).encode())

    def status(self) -> RobotStatus:
        connected = self._time_s is not None
        return RobotStatus(
            cycle_s=CYCLE_S,
            connected=connected,
            cannot_move=self._stopped or self.wrench.cannot_move() if connected else self.silence(),
            cannot_float=self.wrench.cannot_float(),
        )

    def close(self) -> None:
        self.write(Command())
        self._socket.close()

    def silence(self) -> str:
        return f"the gantry at {self._settings.address} is silent"
