"""What the service and its control process say to each other, over a socket pair of their own."""

import pickle
import struct
from dataclasses import dataclass
from typing import Any

from robot_io.control.realtime import RealTime
from robot_io.robot import RobotSettings, RobotStatus
from skills.cell import Cell
from skills.control.run import Event
from skills.errors import SkillError
from skills.spatial import ToolState

HEARTBEAT_S = 0.25
SERVICE_SILENCE_S = 3.0  # a service that is silent this long is frozen, and its run is stopped
WORK_BUCKETS_S = (25e-6, 50e-6, 75e-6, 100e-6, 150e-6, 250e-6, 500e-6, 1e-3, 2e-3, 5e-3, 10e-3)

_LENGTH = struct.Struct("<I")


@dataclass(frozen=True)
class Setup:
    """The first message. `preload` names modules that programs need, to import before cycling."""

    robot: RobotSettings
    cell: Cell
    real_time: RealTime = RealTime()
    preload: tuple[str, ...] = ()
    outputs: int = 0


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
    inputs: int = 0
    outputs: int = 0
    run_s: float = 0.0
    paused: bool = False
    pace: float = 1.0
    work_counts: tuple[int, ...] = ()  # cycles per bucket of WORK_BUCKETS_S, then those above
    work_s: float = 0.0


@dataclass(frozen=True)
class Report:
    """Sent several times a second, and at once when there are events."""

    state: LoopState
    events: tuple[Event, ...] = ()
    trace: bytes = b""


def pack(message: object) -> bytes:
    body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return _LENGTH.pack(len(body)) + body


def unpack(received: bytearray) -> list[Any]:
    """Take the whole messages off the front of `received`."""
    messages = []
    while len(received) >= _LENGTH.size:
        end = _LENGTH.size + _LENGTH.unpack_from(received)[0]
        if len(received) < end:
            break
        messages.append(pickle.loads(received[_LENGTH.size : end]))
        del received[:end]
    return messages
