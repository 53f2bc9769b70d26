"""All that practice may change in a job. Goals, seats, aborts, time-outs, limits, guards, the force
on a face and a search's range, twist and tilt are not here, and so stay as they are."""

from collections.abc import Iterator
from dataclasses import replace
from enum import Enum
from operator import attrgetter
from typing import NamedTuple

from sequencer.actions import action_for, tightest
from sequencer.job import OVERRIDES, Job, Step, step_names
from sequencer.practice.values import Change, Stroke, Variant
from skills.assembly import Search, SearchStrategy
from skills.cell import Cell, CellLimits, Limits
from skills.control.tuning import LANE_SPACING_M, SPIRAL_SPACING_M
from skills.primitive import Cruise, Primitive

STRATEGY = "strategy"
_SHARE_OF_SPEED_LIMIT = 0.5  # the tool overshoots its set-point's speed
_SHARE_OF_LOAD_LIMIT = 0.6
_SCREW_PITCH_M_PER_RAD = 0.02  # finer than this, the turn says how far a step has got


class Knob(NamedTuple):
    """A factor on one kind of value, in every step that has it."""

    least: float
    most: float


KNOBS = {
    "speed": Knob(0.35, 4.0),
    "cruise": Knob(1.0, 6.0),
    "insertion_speed": Knob(0.5, 4.0),
    "move_speed": Knob(0.5, 3.0),
    "cap": Knob(0.5, 1.5),
    "stiffness": Knob(0.5, 3.0),
    # Rocking tells a seat from a jam, so less of it would weaken the goal.
    "rocking_torque": Knob(1.0, 2.0),
    "rocking_frequency": Knob(1.0, 2.0),
    "search_speed": Knob(0.5, 3.0),
    "search_force": Knob(0.6, 2.0),
    "search_spacing": Knob(0.6, 1.5),
}
_SHOWN = (
    *("speed_m_per_s", "speed_rad_per_s", "force_cap_n", "torque_cap_nm"),
    *("cruise.factor", "cruise.until_m", "cruise.until_rad"),
    *("gains.stiffness_n_per_m", "rocking.torque_nm", "rocking.frequency_hz"),
    *("search.strategy", "search.speed_m_per_s", "search.force_n", "search.spacing_m"),
)


def varied(job: Job, variant: Variant, cell: Cell, asked: Limits = Limits()) -> Job:
    """The resolved `job` with its main steps changed. Back-offs and recoveries stay as they are."""
    limits = cell.limits.tightened(tightest(job.limits, asked))
    named = zip(step_names(job.steps), job.steps, strict=True)
    return replace(job, steps=tuple(_step(*each, variant, cell, limits) for each in named))


def knobs_of(job: Job, cell: Cell) -> list[str]:
    """Those that have an effect on this job, and `STRATEGY` if it has a choice."""
    plain = varied(job, Variant(), cell)
    clear = tuple(Stroke(step=n, travel_m=1.0, rotation_rad=1.0) for n in step_names(job.steps))
    ends = [(name, end) for name, knob in KNOBS.items() for end in (knob.least, knob.most)]
    tries = [
        *((name, Variant(factors={name: end}, clear=clear)) for name, end in ends),
        (STRATEGY, Variant(spiral=True)),
    ]
    return list(dict.fromkeys(name for name, v in tries if varied(job, v, cell) != plain))


def progress_of(primitive: Primitive) -> str:
    """The field of a `Stroke` that says how far it has got. The other may depend on its start."""
    pitch = primitive.pitch_m_per_rad or _SCREW_PITCH_M_PER_RAD
    travels = primitive.translation.direction is not None and pitch >= _SCREW_PITCH_M_PER_RAD
    return "travel_m" if travels else "rotation_rad"


def changes(original: Job, tuned: Job) -> Iterator[Change]:
    for name, *steps in zip(step_names(original.steps), original.steps, tuned.steps, strict=True):
        tasks = [action_for(step, Limits()).task for step in steps]
        for field in _SHOWN:
            before, after = (_shown(task, field) for task in tasks)
            if before != after:
                yield Change(step=name, field=field, before=before, after=after)


def _shown(task: object, field: str) -> str:
    try:
        value = attrgetter(field)(task)
    except AttributeError:
        value = None
    return value.value if isinstance(value, Enum) else "unset" if value is None else f"{value:.3g}"


def _step(name: str, step: Step, variant: Variant, cell: Cell, run_limits: CellLimits) -> Step:
    limits = run_limits.tightened(tightest(step.limits, Limits(**vars(run_limits))))
    if move := step.move:
        factor = variant.factors.get("move_speed", 1.0)
        linear, angular = _faster((move.speed_m_per_s, move.speed_rad_per_s), factor, limits)
        return replace(step, move=replace(move, speed_m_per_s=linear, speed_rad_per_s=angular))
    if step.primitive is None:
        return step
    taught = action_for(step, Limits()).task
    assert isinstance(taught, Primitive)
    # A goal that counts time means something else at another speed or force.
    if taught.seat is None and taught.goal and any(part.elapsed_s for part in taught.goal.walk()):
        return step
    tuned = _primitive(taught, variant, cell, limits)
    for clear in variant.clear:
        if clear.step == name and variant.factors and _is_a_plain_push(taught):
            tuned = _cruising(tuned, variant.factors.get("cruise", 1.0), clear, limits)
    if tuned == taught:
        return step
    cleared = dict.fromkeys((*OVERRIDES, "copied_from"))
    return replace(step, primitive=tuned, **cleared)  # type: ignore[arg-type]


def _is_a_plain_push(primitive: Primitive) -> bool:
    return primitive.seat is None and primitive.path is None and not primitive.faces


def _primitive(taught: Primitive, variant: Variant, cell: Cell, limits: CellLimits) -> Primitive:
    def factor(name: str) -> float:
        return variant.factors.get(name, 1.0)

    tuned, inserts = taught, taught.seat is not None and not (taught.faces or taught.path)
    speeds = _faster(taught.speeds, factor("insertion_speed" if inserts else "speed"), limits)
    if speeds != taught.speeds:
        if taught.pitch_m_per_rad is not None:  # the pitch gives the other
            share = min(new / old for new, old in zip(speeds, taught.speeds, strict=True))
            speeds = (share * taught.speeds[0], 0.0)
        tuned = replace(tuned, speed_m_per_s=speeds[0] or None, speed_rad_per_s=speeds[1] or None)
    scripted = not _is_a_plain_push(taught)
    if factor("stiffness") != 1.0:
        own = cell.dynamics.hold_stiffness_n_per_m if scripted else cell.dynamics.stiffness_n_per_m
        stiffness = _scaled(taught.gains.stiffness_n_per_m or own, factor("stiffness"), 5000.0)
        tuned = replace(tuned, gains=replace(taught.gains, stiffness_n_per_m=stiffness))
    most_n = min(_SHARE_OF_LOAD_LIMIT * limits.max_force_n, 1000.0)
    most_nm = min(_SHARE_OF_LOAD_LIMIT * limits.max_torque_nm, 100.0)
    # With a seat, the push is the seat's own test. A path's loads must stay under its caps.
    if taught.seat is None and taught.path is None and not taught.uncapped:
        tuned = replace(tuned, force_cap_n=_scaled(taught.force_cap_n, factor("cap"), most_n))
        if taught.rotation.direction is not None:
            cap_nm = _scaled(taught.torque_cap_nm, factor("cap"), most_nm)
            tuned = replace(tuned, torque_cap_nm=cap_nm)
    if rocking := taught.rocking:
        rocking = replace(
            rocking,
            torque_nm=_scaled(rocking.torque_nm, factor("rocking_torque"), min(most_nm, 20.0)),
            frequency_hz=_scaled(rocking.frequency_hz, factor("rocking_frequency"), 5.0),
        )
        tuned = replace(tuned, rocking=rocking)
    if search := taught.search:
        # A spiral is for parts that must not be tilted, so it never becomes a sweep.
        if variant.spiral and search.strategy is SearchStrategy.SWEEP:
            search = replace(search, strategy=SearchStrategy.SPIRAL, spacing_m=None)
        tuned = replace(tuned, search=_search(search, variant, taught.force_cap_n, limits))
    return tuned


def _cruising(primitive: Primitive, factor: float, clear: Stroke, limits: CellLimits) -> Primitive:
    factor *= primitive.cruise.factor if primitive.cruise else 1.0
    pairs = zip(_faster(primitive.speeds, factor, limits), primitive.speeds, strict=True)
    factor = min(min((new / old for new, old in pairs if old), default=1.0), 10.0)
    if factor <= 1.0:
        return replace(primitive, cruise=None)
    if primitive.cruise is not None:
        return replace(primitive, cruise=replace(primitive.cruise, factor=factor))
    if progress_of(primitive) == "travel_m":
        until = {"until_m": min(clear.travel_m, 2.0)}
    else:
        until = {"until_rad": min(clear.rotation_rad, 100.0)}
    cruise = Cruise(factor=factor, **until) if min(until.values()) > 0.0 else None
    return replace(primitive, cruise=cruise)


def _search(search: Search, variant: Variant, cap_n: float, limits: CellLimits) -> Search:
    factor, sweeps = variant.factors.get, search.strategy is SearchStrategy.SWEEP
    fastest = min(_SHARE_OF_SPEED_LIMIT * limits.max_speed_m_per_s, 0.2)
    if (wider := factor("search_spacing", 1.0)) != 1.0:
        spacing_m = search.spacing_m or (LANE_SPACING_M if sweeps else SPIRAL_SPACING_M)
        search = replace(search, spacing_m=max(_scaled(spacing_m, wider, 0.02), 0.0001))
    return replace(
        search,
        speed_m_per_s=_scaled(search.speed_m_per_s, factor("search_speed", 1.0), fastest),
        force_n=_scaled(search.force_n, factor("search_force", 1.0), min(cap_n, 200.0)),
    )


def _faster(speeds: tuple[float, float], factor: float, limits: CellLimits) -> tuple[float, float]:
    return (
        _scaled(speeds[0], factor, _SHARE_OF_SPEED_LIMIT * limits.max_speed_m_per_s),
        _scaled(speeds[1], factor, _SHARE_OF_SPEED_LIMIT * limits.max_speed_rad_per_s),
    )


def _scaled(value: float, factor: float, most: float) -> float:
    """A value that is above `most` already may stay, but not rise."""
    return min(value * factor, max(value, most))
