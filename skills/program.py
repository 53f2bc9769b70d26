"""The interface between whoever decides what to do next and the controller that does it."""

from collections.abc import Generator
from dataclasses import dataclass
from enum import Enum
from typing import Protocol

from skills.cell import Limits
from skills.conditions import Condition
from skills.digital import ALL_SIGNALS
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


@dataclass(frozen=True)
class Verdict:
    outcome: Outcome
    reason: str
    doubt: str = ""  # of a success: what near miss would have passed the same tests
    may_set: int = ALL_SIGNALS  # bit i: a run that ends so may set output i of its `on_stop`


@dataclass(frozen=True, kw_only=True)
class RunResult:
    """How a run ended. `final` is from the cycle that ended it, if there was a measurement."""

    outcome: Outcome
    reason: str
    duration_s: float = 0.0
    final: ToolState | None = None
    attempts: tuple[Attempt, ...] = ()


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
        return Verdict(attempt.outcome, attempt.reason)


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
