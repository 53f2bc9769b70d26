"""What the service and its control process say to each other, over a socket pair of their own."""

import io
import pickle
import struct
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from robot_io.control.realtime import RealTime
from robot_io.robot import RobotSettings, RobotStatus
from skills.cell import Cell
from skills.errors import SkillError
from skills.program import Event
from skills.spatial import ToolState

HEARTBEAT_S = 0.25
SERVICE_SILENCE_S = 3.0  # a service that is silent this long is frozen, and its run is stopped
WORK_BUCKETS_S = (25e-6, 50e-6, 75e-6, 100e-6, 150e-6, 250e-6, 500e-6, 1e-3, 2e-3, 5e-3, 10e-3)

_HEADER = struct.Struct("<II")  # bytes, parts


@dataclass(frozen=True)
class Setup:
    """The first message. `preload` names modules that programs need, to import before cycling."""

    robot: RobotSettings
    cell: Cell
    real_time: RealTime = RealTime()
    preload: tuple[str, ...] = ()
    outputs: int = 0
    away: bool = False  # start by standing aside


@dataclass(frozen=True)
class Started:
    """The answer to `Setup`."""

    refused: tuple[str, ...] = ()  # the real-time settings that the system refused, in words
    why_plain: str = ""  # why the cycle runs as Python, and not compiled


@dataclass(frozen=True)
class Request:
    """Calls a method of the process's `Endpoint` between two cycles. None is a heartbeat."""

    id: int
    method: str
    arguments: tuple[Any, ...]


@dataclass(frozen=True)
class Reply:
    id: int
    value: Any = None
    error: SkillError | None = None


@dataclass(frozen=True, kw_only=True)
class LoopState:
    status: RobotStatus
    tool: ToolState | None = None
    fault: str = ""
    commanding: bool = False
    uncalibrated: bool = False
    inputs: int = 0
    outputs: int = 0
    run_s: float = 0.0
    paused: bool = False
    speed_override: float = 1.0
    work_counts: tuple[int, ...] = ()  # cycles per bucket of WORK_BUCKETS_S, then those above
    work_s: float = 0.0
    payload_kg: float = 0.0
    set_by: dict[type, str] = field(default_factory=dict)  # as in `Carried`
    phase: str = ""  # within the step under way


@dataclass(frozen=True)
class Report:
    """Sent several times a second, and at once when there are events.

    A result comes without its attempts, each of which has been an event of its own.
    """

    state: LoopState
    events: tuple[Event, ...] = ()
    trace: bytes = b""


def pack(message: object, parts: Sequence[object] = ()) -> bytes:
    """`parts` are objects within a large message. They go ahead of it, each as a pickle of its own
    that the later ones refer to, so that the control loop can take them in one per cycle."""
    body = io.BytesIO()
    pickler = pickle.Pickler(body, pickle.HIGHEST_PROTOCOL)
    for piece in (*parts, message):
        pickler.dump(piece)
    return _HEADER.pack(body.tell(), len(parts)) + body.getvalue()


HEARTBEAT = pack(None)


class Inbox:
    """Bytes in, messages out."""

    def __init__(self) -> None:
        self.received = bytearray()
        self._unpickler: pickle.Unpickler | None = None
        self._parts_left = 0

    @property
    def pending(self) -> bool:
        """Whether `take` has something to work on."""
        if self._unpickler is not None:
            return True
        length = len(self.received) - _HEADER.size
        return length > 0 and length >= _HEADER.unpack_from(self.received)[0]

    def take(self) -> list[Any]:
        """Unpickle one piece of what is pending. Returns the message if that completes one."""
        if self._unpickler is None:
            length, self._parts_left = _HEADER.unpack_from(self.received)
            end = _HEADER.size + length
            self._unpickler = pickle.Unpickler(io.BytesIO(self.received[_HEADER.size : end]))
            del self.received[:end]
        piece = self._unpickler.load()
        if self._parts_left:
            self._parts_left -= 1
            return []
        self._unpickler = None
        return [piece]
