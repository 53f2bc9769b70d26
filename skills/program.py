"""The interface between whoever decides what to do next and the controller that does it."""

from collections.abc import Generator
from dataclasses import dataclass
from enum import Enum
from typing import Protocol

from skills.cell import Limits
from skills.conditions import Condition
from skills.digital import ALL_SIGNALS
from skills.geometry import Vec3
from skills.primitive import Primitive
from skills.spatial import Pose, ToolState
from skills.tasks import (
    AwaitSignal,
    Course,
    Float,
    Move,
    Payload,
    Realign,
    SetSignal,
    Tare,
    Wait,
    Withdraw,
)

Task = (
    Primitive | Move | Withdraw | Realign | Wait | Tare | Payload | SetSignal | AwaitSignal | Float
)


class Outcome(Enum):
    GOAL_REACHED = "goal reached"
    JAMMED = "jammed"
    LIMIT_EXCEEDED = "limit exceeded"
    TIMED_OUT = "timed out"
    CANCELLED = "cancelled"
    FAULT = "fault"
    INTERRUPTED = "interrupted"  # the service died during the run; never from the controller


class Cause(Enum):
    """Why something failed. `run.proto` documents each value."""

    NOTHING_MET = "nothing met"
    NO_WAY_IN = "no way in"
    SHORT_OF_SEAT = "short of seat"
    NO_CLICK = "no click"
    LOST_CONTACT = "lost contact"
    PAST_SEAT = "past seat"
    LEFT_ENVELOPE = "left envelope"
    STRAYED = "strayed"
    SENSOR_OFFSET = "sensor offset"
    BLOCKED = "blocked"
    LIMIT = "limit"
    TIMED_OUT = "timed out"
    CANCELLED = "cancelled"
    FAULT = "fault"
    INTERRUPTED = "interrupted"
    WRONG_PAYLOAD = "wrong payload"
    UNCERTAIN_SEAT = "uncertain seat"


_PLAIN_CAUSE = {
    Outcome.JAMMED: Cause.BLOCKED,
    Outcome.LIMIT_EXCEEDED: Cause.LIMIT,
    Outcome.TIMED_OUT: Cause.TIMED_OUT,
    Outcome.CANCELLED: Cause.CANCELLED,
    Outcome.FAULT: Cause.FAULT,
    Outcome.INTERRUPTED: Cause.INTERRUPTED,
}


def _give_a_cause(ending: "Attempt | RunResult") -> None:
    """A failure of which no more is known has the cause that its outcome names."""
    object.__setattr__(ending, "cause", ending.cause or _PLAIN_CAUSE.get(ending.outcome))


@dataclass(frozen=True, kw_only=True)
class Measured:
    """What a step felt. `run.proto` documents each field."""

    depth_m: float | None = None
    travel_m: float | None = None
    press_n: float | None = None
    click_peak_n: float | None = None
    click_before_seat_m: float | None = None
    hole_offset_m: Vec3 | None = None
    sensor_offset_n: Vec3 | None = None


@dataclass(frozen=True)
class PhaseChange:
    phase: str
    start_s: float


class Role(Enum):
    """Why an action is run."""

    STEP = "step"
    BACK_OFF = "back off"
    RECOVERY = "recovery"


@dataclass(frozen=True, kw_only=True)
class Action:
    """One try at one task. `limits` tighten those of the run."""

    task: Task
    timeout_s: float
    limits: Limits = Limits()
    step: str = ""
    number: int = 1  # of this try at the step, from 1
    role: Role = Role.STEP
    course: Course | None = None  # of a move. None: its offset counts from the measured pose
    timeout_follows_way: bool = False  # lengthen `timeout_s` if the move turns out to need it
    abort: Condition | None = None  # for a task that has no conditions of its own
    begun_at: Pose | None = None  # where a stopped try began, which this one finishes
    job_start: Pose | None = None  # where the job's first step began, if this run has seen that


@dataclass(frozen=True, kw_only=True)
class Attempt:
    """How an action went. Times count from the start of the run, on the robot's clock."""

    step: str
    number: int
    role: Role
    outcome: Outcome
    reason: str
    start_s: float
    end_s: float
    start: Pose
    final: ToolState
    travel_m: float
    rotation_rad: float
    peak_force_n: float
    peak_torque_nm: float
    doubt: str = ""
    cause: Cause | None = None
    measured: Measured | None = None
    phases: tuple[PhaseChange, ...] = ()

    def __post_init__(self) -> None:
        _give_a_cause(self)


@dataclass(frozen=True)
class Verdict:
    outcome: Outcome
    reason: str
    doubt: str = ""  # of a success: what near miss would have passed the same tests
    may_set: int = ALL_SIGNALS  # bit i: a run that ends so may set output i of its `on_stop`
    cause: Cause | None = None  # None: whatever the outcome says


@dataclass(frozen=True, kw_only=True)
class RunResult:
    """How a run ended. `final` is from the cycle that ended it, if there was a measurement."""

    outcome: Outcome
    reason: str
    duration_s: float = 0.0
    final: ToolState | None = None
    attempts: tuple[Attempt, ...] = ()
    cause: Cause | None = None

    def __post_init__(self) -> None:
        _give_a_cause(self)


class Program(Protocol):
    """Plain, picklable data that decides the next action from the last attempt.

    The controller resumes `actions` within the cycle in which an action ends, so steps follow one
    another with no gap; it must therefore be quick and do no I/O. A cancellation, a fault, the
    run's own time limit or a boundary that is pressed again closes the generator unasked.

    A program may also have `on_stop`, a tuple of `SetSignal`s for when it has failed and holds.
    """

    def actions(self) -> Generator[Action, Attempt, Verdict]: ...


@dataclass(frozen=True)
class OneAction:
    """The smallest program."""

    action: Action

    def actions(self) -> Generator[Action, Attempt, Verdict]:
        attempt = yield self.action
        return Verdict(attempt.outcome, attempt.reason, cause=attempt.cause)


@dataclass(frozen=True)
class Teaching:
    """Float for `duration_s`, unless stopped sooner."""

    duration_s: float

    def actions(self) -> Generator[Action, Attempt, Verdict]:
        attempt = yield Action(task=Float(), timeout_s=self.duration_s, step="teach")
        if attempt.outcome is Outcome.TIMED_OUT:
            return Verdict(Outcome.GOAL_REACHED, f"recorded for {self.duration_s:g} s")
        return Verdict(attempt.outcome, attempt.reason)


@dataclass(frozen=True)
class AttemptStarted:
    step: str
    number: int
    role: Role
    start_s: float


Event = AttemptStarted | Attempt | RunResult
