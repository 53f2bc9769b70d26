"""Jobs as data. `job.proto` documents each field."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import Any

from skills.bounds import Checked, bounded, positive
from skills.cell import Limits
from skills.conditions import Condition
from skills.digital import SIGNALS
from skills.errors import InvalidInputError, TooLargeError, within
from skills.names import check_name, checked_name
from skills.primitive import Primitive
from skills.program import Cause, Outcome
from skills.spatial import Pose
from skills.tasks import AwaitSignal, Move, Payload, SetSignal, Tare, Wait

FORMAT_VERSION = 1
MAX_STEPS = 500
MAX_RETRIES = 20
MAX_POSES = 100
MAX_DESCRIPTION_LENGTH = 2000

KINDS = ("primitive", "stored", "move", "wait", "tare", "payload", "set_signal", "await_signal")
OVERRIDES = (
    *("goal", "jam", "abort", "force_cap_n", "torque_cap_nm"),
    *("speed_m_per_s", "speed_rad_per_s"),
)
_REACTION_TO: dict[Outcome | Cause | None, str] = {
    Cause.NOTHING_MET: "on_nothing_met",
    Cause.NO_WAY_IN: "on_no_way_in",
    Cause.SHORT_OF_SEAT: "on_short_of_seat",
    Cause.NO_CLICK: "on_no_click",
    Cause.LOST_CONTACT: "on_lost_contact",
    Outcome.JAMMED: "on_jammed",
    Outcome.TIMED_OUT: "on_timed_out",
    Outcome.LIMIT_EXCEEDED: "on_limit_exceeded",
}


@dataclass(frozen=True)
class PrimitiveRef(Checked):
    name: str
    version: int = bounded(0, 2**32 - 1, 0)  # 0: the active one

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.name:
            raise InvalidInputError("is required", "name")


class Then(Enum):
    FAIL = "fail"
    CONTINUE = "continue"
    ACCEPT = "accept"


@dataclass(frozen=True, kw_only=True)
class Reaction(Checked):
    """What follows a failed try, in the order of the fields."""

    retrace: bool = False
    back_off: tuple["Step", ...] = ()
    retries: int = bounded(0, MAX_RETRIES, 0)
    retry_from: str = ""
    recovery: str = ""
    then: Then = Then.FAIL
    continue_at: str = ""

    def __post_init__(self) -> None:
        super().__post_init__()
        for index, step in enumerate(self.back_off):
            for on in step.reactions:
                raise InvalidInputError(
                    "a back-off step has no reactions; use a recovery", f"back_off[{index}].{on}"
                )
        if self.retry_from and not (self.retries or self.retrace):
            raise InvalidInputError("has no effect without retries or retrace", "retry_from")
        if self.continue_at and self.then is Then.FAIL:
            raise InvalidInputError("needs `then` to be continue or accept", "continue_at")


@dataclass(frozen=True, kw_only=True)
class Step(Checked):
    name: str = ""
    primitive: Primitive | None = None
    stored: PrimitiveRef | None = None
    move: Move | None = None
    wait: Wait | None = None
    tare: Tare | None = None
    payload: Payload | None = None
    set_signal: SetSignal | None = None
    await_signal: AwaitSignal | None = None
    relative_to: str = ""
    goal: Condition | None = None
    jam: Condition | None = None
    abort: Condition | None = None
    force_cap_n: float | None = positive(1000.0, None)
    torque_cap_nm: float | None = positive(100.0, None)
    speed_m_per_s: float | None = positive(2.0, None)
    speed_rad_per_s: float | None = positive(6.0, None)
    timeout_s: float | None = positive(3600.0, None)
    limits: Limits = Limits()
    on_failure: Reaction | None = None
    on_jammed: Reaction | None = None
    on_timed_out: Reaction | None = None
    on_limit_exceeded: Reaction | None = None
    copied_from: PrimitiveRef | None = None
    on_nothing_met: Reaction | None = None
    on_no_way_in: Reaction | None = None
    on_short_of_seat: Reaction | None = None
    on_no_click: Reaction | None = None
    on_lost_contact: Reaction | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_name(self.name)
        given = [kind for kind in KINDS if getattr(self, kind) is not None]
        if len(given) != 1:
            raise InvalidInputError(
                f"set exactly one of {', '.join(KINDS)}; got {' and '.join(given) or 'none'}"
            )
        if self.primitive is None and self.stored is None:
            for name in sorted(self.overrides.keys() - {"abort"}, key=OVERRIDES.index):
                raise InvalidInputError(f"is for primitives, but this step is a {given[0]}", name)
            if self.relative_to:
                hint = "; write it inside `move`" if self.move else ""
                raise InvalidInputError(
                    f"is for primitives, but this step is a {given[0]}{hint}", "relative_to"
                )

    @property
    def kind(self) -> str:
        """Which of `KINDS` is set."""
        return next(kind for kind in KINDS if getattr(self, kind) is not None)

    @property
    def overrides(self) -> dict[str, object]:
        """The primitive's fields that this step replaces."""
        return {name: value for name in OVERRIDES if (value := getattr(self, name)) is not None}

    @property
    def reactions(self) -> dict[str, Reaction]:
        """Those that are set, by field."""
        names = ("on_failure", *_REACTION_TO.values())
        return {name: value for name in names if (value := getattr(self, name)) is not None}

    def reaction_to(self, outcome: Outcome, cause: Cause | None = None) -> Reaction:
        if outcome not in _REACTION_TO:
            return _FAIL
        own = getattr(self, _REACTION_TO[cause]) if cause in _REACTION_TO else None
        return own or getattr(self, _REACTION_TO[outcome]) or self.on_failure or _FAIL


@dataclass(frozen=True, kw_only=True)
class Recovery:
    name: str
    steps: tuple[Step, ...]

    def __post_init__(self) -> None:
        check_name(self.name)
        if not self.name:
            raise InvalidInputError("is required", "name")
        if not self.steps:
            raise InvalidInputError("a recovery needs at least one step", "steps")


@dataclass(frozen=True, kw_only=True)
class Job:
    """Building one checks each part alone; `sequencer.validation` checks how they fit."""

    format_version: int = FORMAT_VERSION
    description: str = ""
    limits: Limits = Limits()
    poses: tuple[str, ...] = ()
    taught_start: Pose | None = field(default=None, compare=False)  # a note: no run goes there
    steps: tuple[Step, ...]
    recoveries: tuple[Recovery, ...] = ()
    on_stop: tuple[SetSignal, ...] = ()
    fail_uncertain_seats: bool | None = None

    def __post_init__(self) -> None:
        check_format_version(self.format_version)
        if len(self.description) > MAX_DESCRIPTION_LENGTH:
            raise TooLargeError(f"has at most {MAX_DESCRIPTION_LENGTH} characters", "description")
        if not self.steps:
            raise InvalidInputError("a job needs at least one step", "steps")
        if len(self.poses) > MAX_POSES:
            raise TooLargeError(f"a job has at most {MAX_POSES} poses", "poses")
        for index, name in enumerate(self.poses):
            if checked_name(name, f"poses[{index}]") in self.poses[:index]:
                raise InvalidInputError(f"{name!r} is listed twice", f"poses[{index}]")
        if len(self.on_stop) > SIGNALS:
            raise TooLargeError(f"there are only {SIGNALS} outputs", "on_stop")
        count = sum(1 for _ in self.walk())
        if count > MAX_STEPS:
            raise TooLargeError(
                f"a job has at most {MAX_STEPS} steps, back-offs and recoveries included, "
                f"but this has {count}",
                "steps",
            )

    def lists(self) -> Iterator[tuple[str, str, tuple[Step, ...]]]:
        """The main steps and each recovery's, as (field path, recovery's name or "", steps)."""
        yield "steps", "", self.steps
        for index, recovery in enumerate(self.recoveries):
            yield f"recoveries[{index}].steps", recovery.name, recovery.steps

    def walk(self) -> Iterator[tuple[str, Step]]:
        """Every step, back-offs included, with its field path."""
        for path, _, steps in self.lists():
            for index, step in enumerate(steps):
                yield f"{path}[{index}]", step
                for on, reaction in step.reactions.items():
                    for place, inner in enumerate(reaction.back_off):
                        yield f"{path}[{index}].{on}.back_off[{place}]", inner

    def with_steps(self, change: Callable[[Step], Step]) -> "Job":
        """The job with every step changed, back-offs included. Errors get the step's path."""

        def changed(steps: tuple[Step, ...], path: str) -> Iterator[Step]:
            for index, step in enumerate(steps):
                with within(f"{path}[{index}]"):
                    reactions: dict[str, Any] = {
                        on: replace(r, back_off=tuple(changed(r.back_off, f"{on}.back_off")))
                        for on, r in step.reactions.items()
                        if r.back_off
                    }
                    step = change(replace(step, **reactions) if reactions else step)
                yield step

        main, *others = (tuple(changed(steps, path)) for path, _, steps in self.lists())
        recoveries = (replace(r, steps=s) for r, s in zip(self.recoveries, others, strict=True))
        return replace(self, steps=main, recoveries=tuple(recoveries))


def step_names(steps: tuple[Step, ...], recovery: str = "") -> list[str]:
    """What attempts and reactions call these steps."""
    return [step.name or f"{recovery} step {n}".lstrip() for n, step in enumerate(steps, 1)]


def check_format_version(version: object) -> None:
    if version != FORMAT_VERSION:
        raise InvalidInputError(
            f"is {version}, but this release reads only version {FORMAT_VERSION}", "format_version"
        )


_FAIL = Reaction()
