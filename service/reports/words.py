"""Steps, reactions and runs in plain words."""

import math
from collections.abc import Iterable

from sequencer.actions import action_for
from sequencer.job import Job, Reaction, Step, Then
from skills.cell import CellLimits, Limits
from skills.control.monitor import describe
from skills.learning.summary import (
    describe_faces,
    describe_primitive,
    describe_search,
    describe_seat,
    name_direction,
)
from skills.path import Path
from skills.primitive import Primitive, Rocking
from skills.program import Measured, Outcome, Role, RunResult
from skills.tasks import Move

_MOST_STEPS_TOLD = 4
_ENDINGS = {
    Outcome.GOAL_REACHED: "reached its goal",
    Outcome.JAMMED: "ended as jammed",
    Outcome.LIMIT_EXCEEDED: "ended with a limit exceeded",
    Outcome.TIMED_OUT: "timed out",
    Outcome.CANCELLED: "was cancelled",
    Outcome.FAULT: "ended with a fault",
    Outcome.INTERRUPTED: "was interrupted",
}
_WHEN = {
    "on_failure": "If it fails",
    "on_jammed": "If it jams",
    "on_timed_out": "If it times out",
    "on_limit_exceeded": "If it exceeds a limit",
}
_MEASURES = {
    "depth_m": ("depth", 1000.0, "mm"),
    "travel_m": ("travel", 1000.0, "mm"),
    "press_n": ("press", 1.0, "N"),
    "click_peak_n": ("click", 1.0, "N"),
    "click_before_seat_m": ("click before the stop", 1000.0, "mm"),
    "hole_offset_m": ("hole found at", 1000.0, "mm"),
    "sensor_offset_n": ("sensor offset", 1.0, "N"),
}
_LIMITS = {
    "max_force_n": "{:g} N",
    "max_torque_nm": "{:g} Nm",
    "max_speed_m_per_s": "{:g} m/s",
    "max_speed_rad_per_s": "{:g} rad/s",
    "max_duration_s": "{:g} s",
}


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count} {one if count == 1 else many or one + 's'}"


def vector(parts: Iterable[float], factor: float = 1.0, decimals: int = 3) -> str:
    return f"({', '.join(f'{round(part * factor, decimals) + 0.0:.10g}' for part in parts)})"


def limits_in_words(limits: Limits | CellLimits) -> str:
    parts = [form.format(v) for name, form in _LIMITS.items() if (v := getattr(limits, name))]
    if box := limits.workspace:
        parts.append(f"within {vector(box.min_m)} to {vector(box.max_m)} m")
    return ", ".join(parts)


def primitive_facts(primitive: Primitive) -> dict[str, str]:
    """How it runs and what ends it, for the command line and the reports alike."""
    speed_m_per_s, speed_rad_per_s = primitive.speeds
    speeds = [f"{speed_m_per_s * 1000:.3g} mm/s"] * bool(speed_m_per_s)
    speeds += [f"{math.degrees(speed_rad_per_s):.3g}°/s"] * bool(speed_rad_per_s)
    caps = f"{primitive.force_cap_n:.3g} N and {primitive.torque_cap_nm:.3g} Nm"
    endings = {
        "Goal": describe(primitive.goal) if primitive.goal else "none: a step must give one",
        "Jam": describe(primitive.jam) if primitive.jam else "none",
    }
    if primitive.path is not None and primitive.goal is None:
        endings["Goal"] = "the end of the path"
    if (seat := primitive.seat) is not None:
        endings = {"Seat": describe_seat(seat)}
        if seat.envelope:
            endings["Envelope"] = (
                "; ".join(
                    f"{point.min_n:g} to {point.max_n:g} N from {1000 * point.before_seat_m:.1f} mm"
                    for point in seat.envelope
                )
                + " before the seat"
            )
    if primitive.search is not None:
        endings = {"Search": describe_search(primitive.search), **endings}
    if primitive.faces:
        endings = {"Faces": describe_faces(primitive), **endings}
    if primitive.path is not None:
        endings = {"Path": path_in_words(primitive.path), **endings}
    speed = " and ".join(speeds) or "none: it only yields"
    if (cruise := primitive.cruise) is not None:
        if cruise.until_m is not None:
            first = f"{1000 * cruise.until_m:.3g} mm"
        else:
            first = f"{math.degrees(cruise.until_rad or 0.0):.3g}°"
        speed += f"; {cruise.factor:.3g} times that over the first {first}"
    return {
        "Speed": speed,
        "Spring's caps": "none (only a simulated cell runs this)" if primitive.uncapped else caps,
        "Centre of compliance": f"{vector(primitive.center_in_tool_m, 1000, 1)} mm in the tool",
        "Rocking on a stall": _rocking(primitive.rocking) if primitive.rocking else "off",
        **endings,
        "Abort": describe(primitive.abort) if primitive.abort else "none",
        "Time-out": f"{primitive.timeout_s:.4g} s",
    }


def path_in_words(path: Path) -> str:
    way_m, way_rad = map(sum, zip(*path.legs, strict=True))
    return (
        f"{1000 * way_m:.0f} mm and {math.degrees(way_rad):.0f}° through {len(path.points)} "
        f"points, with {1000 * path.tolerance_m:.3g} mm of tolerance"
    )


def measured_facts(felt: Measured | None) -> dict[str, str]:
    """Only what was measured, and no offset that is nil."""
    facts = {}
    for field, (name, factor, unit) in _MEASURES.items():
        if isinstance(value := getattr(felt, field, None), tuple):
            if max(map(abs, value)) * factor >= 0.05:
                facts[name] = f"{vector(value, factor, 1)} {unit}"
        elif value is not None:
            facts[name] = f"{factor * value:z.1f} {unit}"
    return facts


def step_does(step: Step) -> list[str]:
    """A line for the task, then one for each further fact."""
    if step.stored is not None:
        version = f"version {step.stored.version}" if step.stored.version else "its active version"
        lines = [f"Run the stored primitive {step.stored.name!r}, {version}."]
        for name, value in step.overrides.items():
            shown = (
                f"{value:g}" if isinstance(value, float | int) else describe(getattr(step, name))
            )
            lines.append(f"{name}: {shown}")
        timeout_s = step.timeout_s
    else:
        action = action_for(step, Limits())
        lines, timeout_s = _task_in_words(step, action.task), action.timeout_s
    if step.relative_to:
        lines.append(f"In the axes of pose {step.relative_to!r}")
    if step.abort and not (step.primitive or step.stored):
        lines.append(f"Abort: {describe(step.abort)}")
    if timeout_s and not (step.wait or step.tare or step.payload or step.set_signal):
        lines.append(f"Time-out: {timeout_s:.4g} s")
    if limits := limits_in_words(step.limits):
        lines.append(f"Limits: {limits}")
    return lines


def _task_in_words(step: Step, task: object) -> list[str]:
    if isinstance(task, Primitive):
        facts = primitive_facts(task)
        lines = [describe_primitive(task)]
        if task.seat is None:  # which the description gives
            lines.append(f"Goal: {facts['Goal']}")
        lines.append(f"Speed: {facts['Speed']}. Caps: " + facts["Spring's caps"])
        if source := step.copied_from:
            lines.append(f"From {source.name!r}, version {source.version}")
        return lines
    if isinstance(task, Move):
        base = f"pose {task.relative_to!r}" if task.relative_to else "the base"
        ways = [f"to {vector(task.to.position_m, 1000, 1)} mm in {base}"] if task.to else []
        ways += [f"by {vector(task.by_m, 1000, 1)} mm"] if task.by_m else []
        ways += [f"by {vector(task.by_rad, math.degrees(1.0), 1)}°"] if task.by_rad else []
        axes = "" if task.to else f" in the {task.frame.value}'s axes"
        if task.relative_to and not task.to:
            axes = f" in the axes of {base}" if ways else f"to {base}"
        guard = f"{task.guard_force_n:g} N or {task.guard_torque_nm:g} Nm"
        return [f"Move {' and '.join(ways)}{axes}, unless it meets {guard}."]
    if signal := step.set_signal or step.await_signal:
        start = "Turn output {} {}." if step.set_signal else "Wait until input {} is {}."
        return [
            start.format(
                repr(signal.name) if signal.name else signal.index, "on" if signal.value else "off"
            )
        ]
    if (payload := step.payload) is not None:
        return ["Weigh the payload." if payload.weigh else f"Carry {payload.mass_kg:g} kg."]
    return [f"Wait {step.wait.duration_s:g} s." if step.wait else "Zero the force sensor."]


def step_reacts(step: Step) -> list[str]:
    lines = [f"{_WHEN[on]}: {_reaction(reaction)}." for on, reaction in step.reactions.items()]
    if step.on_failure is None and 0 < len(lines) < 3:
        lines.append("Any other failure ends the job.")
    return lines


def _reaction(reaction: Reaction) -> str:
    origin = f" from {reaction.retry_from!r}" if reaction.retry_from else ""
    parts = []
    if reaction.retrace:
        parts.append("retrace" + ("" if reaction.retries else origin))
    if reaction.back_off:
        each = " ".join(step_does(step)[0] for step in reaction.back_off)
        parts.append(f"back off ({each.removesuffix('.')})")
    if reaction.retries:
        parts.append(f"retry{origin} up to {counted(reaction.retries, 'time')}")
    if reaction.recovery:
        parts.append(f"run the recovery {reaction.recovery!r}")
    at = f" at {reaction.continue_at!r}" if reaction.continue_at else ""
    last = {
        Then.FAIL: "fail",
        Then.CONTINUE: f"go on{at}, but report the failure",
        Then.ACCEPT: f"accept the failure and go on{at}",
    }[reaction.then]
    return f"{', '.join(parts)}, then {last}" if parts else last


def job_summary(job: Job) -> str:
    primitives = sum(bool(step.primitive or step.stored) for step in job.steps)
    retrying = sum(any(r.retries for r in step.reactions.values()) for step in job.steps)
    words = f"This job has {counted(len(job.steps), 'step')}"
    gists = [_gist(step.primitive) for step in job.steps if step.primitive]
    if len(gists) == len(job.steps) <= _MOST_STEPS_TOLD:
        words += f": {', then '.join(gists)}."
    elif primitives == len(job.steps):
        words += ", each a compliant primitive."
    else:
        words += f", with {counted(primitives, 'compliant primitive')} among them."
    if retrying:
        which = "every step" if retrying == len(job.steps) else f"{retrying} of them"
        words += f" It tries {which} again after a failure."
    if job.recoveries:
        words += f" It has {counted(len(job.recoveries), 'recovery', 'recoveries')}."
    if not any(step.reactions for step in job.steps):
        words += " Any failure ends it, with the arm holding where it is."
    return words


def _gist(primitive: Primitive) -> str:
    if primitive.path is not None:
        return "follow a taught path"
    parts = [
        f"{verb} the {primitive.frame.value}'s {name_direction(channel.direction)}"
        for verb, channel in (
            ("push along", primitive.translation),
            ("turn about", primitive.rotation),
        )
        if channel.direction
    ]
    return " and ".join(parts) or "yield"


def run_summary(result: RunResult, limits: CellLimits) -> str:
    words = f"The run {_ENDINGS[result.outcome]} after {result.duration_s:.2f} s: {result.reason}."
    if result.outcome is Outcome.INTERRUPTED:  # its duration is that of what was stored
        since = f" after at least {result.duration_s:.1f} s" if result.duration_s else ""
        return f"The run was interrupted{since}: {result.reason}. Its attempts are lost."
    if not result.attempts:
        return f"{words} No attempt was recorded."
    tries = [attempt for attempt in result.attempts if attempt.role is not Role.BACK_OFF]
    if len(result.attempts) > 1:
        failed = sum(attempt.outcome is not Outcome.GOAL_REACHED for attempt in tries)
        steps = counted(len({attempt.step for attempt in tries}), "step")
        words += f" It made {counted(len(tries), 'try', 'tries')} at {steps}"
        words += f", of which {failed} failed." if failed else ", and none failed."
    force_n = max(attempt.peak_force_n for attempt in result.attempts)
    torque_nm = max(attempt.peak_torque_nm for attempt in result.attempts)
    return (
        f"{words} The load peaked at {force_n:.1f} N and {torque_nm:.2f} Nm, where the run's "
        f"limits were {limits.max_force_n:g} N and {limits.max_torque_nm:g} Nm."
    )


def _rocking(rocking: Rocking) -> str:
    words = f"{rocking.torque_nm:.3g} Nm at {rocking.frequency_hz:.3g} Hz"
    if rocking.start_share is not None:
        words = f"{rocking.start_share * rocking.torque_nm:.3g} Nm growing to {words}"
    words += f", for at most {rocking.max_duration_s:.3g} s"
    return words if rocking.settle_s is None else f"{words}; the part settles before the goal"
