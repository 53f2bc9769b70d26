"""The one interface behind which a simulation and a real arm look alike."""

from dataclasses import dataclass, field
from typing import Protocol

from skills.cell import Cell
from skills.control.signals import Command, Measurement, NoMeasurement


@dataclass(frozen=True, kw_only=True)
class RobotStatus:
    """What a robot says of itself a few times a second, outside the measurements."""

    cycle_s: float
    connected: bool = True
    cannot_move: str = ""  # why no run may start now
    cannot_teach: str = ""  # why no demonstration may be recorded
    cannot_float: str = ""  # why the arm would not stay where it is without a spring
    hand_in_wrench: bool = False  # the wrench is the sum of the teacher's hand and the contact
    in_use: str = ""  # which other program has the arm, so that we must not take it
    handing_back: bool = False  # we have let go, but the controller is not yet free for others
    missed_cycles: int = 0
    counters: dict[str, float] = field(default_factory=dict)  # link quality, dropped datagrams...


class Robot(Protocol):
    """Lives in the control process. Every measurement is answered by exactly one `write`.

    A robot whose connection keeps other programs out also has `stand_aside(aside: bool)`. After
    True it hands the arm back and disconnects, and after False it connects again.
    """

    @property
    def free_running(self) -> bool:
        """Whether time passes only when `read` is called, so that an idle loop may rest."""

    def read(self) -> Measurement | NoMeasurement:
        """Wait for the next cycle, for no longer than it takes to call the link lost."""

    def write(self, command: Command) -> None: ...

    def status(self) -> RobotStatus: ...

    def close(self) -> None:
        """Free sockets and the like. The loop has already handed the arm back."""


class RobotSettings(Protocol):
    """Plain, picklable data from which the control process builds its robot."""

    def open(self) -> Robot: ...

    def cell(self) -> Cell:
        """The cycle, limits and dynamics that apply unless the configuration gives others."""
