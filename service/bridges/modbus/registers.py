"""The register map, and values as registers. A released address never changes its meaning."""

import struct
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from enum import Enum, IntEnum

MAP_VERSION = 1
CHECK_VALUE = 1234.5678  # its two words differ, so a wrong word order shows

# What the PLC writes.
HEARTBEAT, START, COMMAND, JOB, FROM_STEP, SPEED_PERCENT, STOP, HOLD = range(8)
SERIAL_NUMBER, SERIAL_TEXT, POSES = 8, 10, 30
SERIAL_TEXT_WORDS, POSE_WORDS, MOST_POSES = 16, 14, 4
# What the PLC reads.
STATUS, FLOATS, END = 100, 120, 160


class WordOrder(Enum):
    HIGH_FIRST = "high-first"
    LOW_FIRST = "low-first"

    def to_words(self, code: str, value: float) -> list[int]:
        """`code` is struct's, for a value of 32 bits."""
        words = list(struct.unpack(">HH", struct.pack(f">{code}", value)))
        return words if self is WordOrder.HIGH_FIRST else words[::-1]

    def from_words(self, code: str, words: Sequence[int]) -> float:
        ordered = words if self is WordOrder.HIGH_FIRST else words[::-1]
        value: float = struct.unpack(f">{code}", struct.pack(">HH", *ordered))[0]
        return value


class Command(IntEnum):
    RUN = 1
    CLEAR_FAULT = 2
    CLEAR_HOLD = 3
    RELEASE_ARM = 4
    TAKE_ARM = 5
    TARE = 6


class Result(IntEnum):
    """Beside the values of `Grade`, whose GOOD also stands for any other command's success."""

    REFUSED = 5
    UNKNOWN = 6  # the service was lost, and the arm may have moved


class OwnRefusal(IntEnum):
    """Beside the service's `Refusal`."""

    START_NOT_SEEN_LOW = 1001
    NO_HEARTBEAT = 1002
    UNKNOWN_JOB_NUMBER = 1003
    STOP_IS_SET = 1004


class State(IntEnum):
    """With PackML's names and numbers."""

    UNDEFINED = 0
    IDLE = 4
    SUSPENDED = 5
    EXECUTE = 6
    ABORTED = 9
    HELD = 11


@dataclass(frozen=True, kw_only=True)
class Order:
    """What the registers asked for at the moment of a start."""

    command: int
    job: int
    from_step: int
    speed_percent: int
    serial: str
    poses: tuple[tuple[float, ...], ...]


@dataclass(frozen=True, kw_only=True)
class Measurements:
    """In the order of their registers, and of their bits in `measured`."""

    duration_s: float | None = None
    peak_force_n: float | None = None
    peak_torque_nm: float | None = None
    depth_m: float | None = None
    travel_m: float | None = None
    press_n: float | None = None
    click_peak_n: float | None = None
    hole_offset_x_m: float | None = None
    hole_offset_y_m: float | None = None
    hole_offset_z_m: float | None = None


@dataclass(frozen=True, kw_only=True)
class Answer:
    """How an order ended."""

    result: int = 0
    refusal: int = 0
    outcome: int = 0
    cause: int = 0
    step: int = 0
    heartbeat_lost: bool = False
    measurements: Measurements = Measurements()


@dataclass(frozen=True, kw_only=True)
class Robot:
    """As last heard of."""

    state: State = State.UNDEFINED
    refusal: int = 0
    held: bool = False
    released: bool = False
    force_n: float = 0.0
    pose: tuple[float, ...] = (0.0,) * 7


def read_order(words: Sequence[int], order: WordOrder) -> Order:
    text = struct.pack(f">{SERIAL_TEXT_WORDS}H", *words[SERIAL_TEXT:][:SERIAL_TEXT_WORDS])
    number = int(order.from_words("I", words[SERIAL_NUMBER : SERIAL_NUMBER + 2]))
    floats = [
        order.from_words("f", words[at : at + 2])
        for at in range(POSES, POSES + MOST_POSES * POSE_WORDS, 2)
    ]
    return Order(
        command=words[COMMAND],
        job=words[JOB],
        from_step=words[FROM_STEP],
        speed_percent=words[SPEED_PERCENT],
        serial=text.partition(b"\0")[0].decode("latin-1").strip(" ") + str(number or ""),
        poses=tuple(tuple(floats[at : at + 7]) for at in range(0, len(floats), 7)),
    )


def status_words(
    *, beat: int, busy: bool, done: bool, count: int, answer: Answer, robot: Robot, order: WordOrder
) -> list[int]:
    """The registers from `STATUS` to `END`."""
    values = astuple(answer.measurements)
    whole = [
        MAP_VERSION,
        beat,
        robot.state is State.IDLE and not (busy or done),
        busy,
        done,
        answer.result,
        answer.refusal,
        answer.outcome,
        answer.cause,
        answer.step,
        answer.heartbeat_lost,
        count,
        sum(1 << bit for bit, value in enumerate(values) if value is not None),
        robot.state,
        robot.refusal,
        robot.held,
        robot.released,
    ]
    words = [int(value) & 0xFFFF for value in whole] + [0] * (FLOATS - STATUS - len(whole))
    for value in (CHECK_VALUE, *values, robot.force_n, *robot.pose):
        words += order.to_words("f", value or 0.0)
    return words + [0] * (END - STATUS - len(words))
