"""The service's answers in plain words."""

import math
from typing import Any

from compliant_skills.v1 import geometry_pb2, library_pb2, robot_pb2, run_pb2
from service.cli.poses import orientation_words
from service.cli.rpc_names import in_commands
from service.messages import from_message
from service.reports.words import measured_facts, primitive_facts
from skills.primitive import Primitive
from skills.program import Measured


def enum_words(kind: Any, value: int) -> str:
    if value not in kind.values():  # from a newer service
        return f"unknown ({value})"
    prefix = kind.Name(0).removesuffix("UNSPECIFIED")
    return str(kind.Name(value)).removeprefix(prefix).lower().replace("_", " ")


def when(timestamp: Any) -> str:
    from datetime import UTC

    return f"{timestamp.ToDatetime(UTC).astimezone():%Y-%m-%d %H:%M:%S}"


def standing_word(listing: library_pb2.Listing) -> str:
    return "pinned" if listing.pinned else "active" if listing.active else ""


def version_words(listing: library_pb2.Listing) -> str:
    """An earlier release gives only the name and the number."""
    more = (listing.fingerprint and f"fingerprint {listing.fingerprint}", standing_word(listing))
    return ", ".join([listing.name, f"version {listing.version}", *filter(None, more)])


def settings_of(message: Any) -> str:
    """How a primitive runs and ends."""
    return _rows(**primitive_facts(from_message(message, Primitive)))


def learned_words(learned: Any) -> str:
    """Of a `LearnedPrimitive` or a `LearnPrimitiveResponse`, without its warnings."""
    advice = [f"Next: {step}" for step in learned.advice.next_steps]
    return "\n".join([learned.summary, settings_of(learned.primitive), *advice])


def ending_words(ended: run_pb2.Attempt | run_pb2.RunResult) -> str:
    """The outcome, and the cause where that says more."""
    outcome = enum_words(run_pb2.Outcome, ended.outcome)
    cause = enum_words(run_pb2.Cause, ended.cause) if ended.cause else outcome
    return outcome if cause in outcome else f"{outcome}: {cause}"


def measured_words(attempt: run_pb2.Attempt) -> str:
    return ", ".join(
        f"{k} {v}" for k, v in measured_facts(from_message(attempt.measured, Measured)).items()
    )


def attempt_words(attempt: run_pb2.Attempt) -> str:
    role = (
        "" if attempt.role == run_pb2.ROLE_STEP else f", {enum_words(run_pb2.Role, attempt.role)}"
    )
    return (
        f"{attempt.end_s:7.2f} s  {attempt.step} (try {attempt.number}{role}): "
        f"{ending_words(attempt)} after {1e3 * attempt.travel_m:.1f} mm and "
        f"{math.degrees(attempt.rotation_rad):.1f} degrees, peak {attempt.peak_force_n:.1f} N"
        + (f"\n{'':11}measured: {felt}" if (felt := measured_words(attempt)) else "")
    )


def result_words(result: run_pb2.RunResult) -> str:
    outcome = ending_words(result)
    reason = in_commands(result.reason)
    timed = result.outcome != run_pb2.OUTCOME_INTERRUPTED  # whose duration is lost
    lines = [
        f"Run {result.run_name}: {outcome}{timed * f' after {result.duration_s:.2f} s'} ({reason})."
    ]
    if result.replayed:
        lines.append("A run of this name had been started before, so nothing moved now.")
    if result.storage_problem:
        lines.append(f"Note that {result.storage_problem}.")
    return "\n".join(lines)


def state_words(state: robot_pb2.RobotState) -> str:
    mode = enum_words(robot_pb2.RobotMode, state.mode)
    reason = f" ({in_commands(state.reason)})" if state.reason else ""
    head = f"The {'simulated ' * state.simulated}robot: {mode}{reason}"
    if state.mode == robot_pb2.ROBOT_MODE_ABSENT:
        return head
    measured = state.HasField("tool")
    details = _rows(
        run=state.run_name,
        hold=_latch_words(state, "hold"),
        released=_latch_words(state, "released"),
        position=measured and f"{vector_words(state.tool.pose.position_m, 4)} m",
        orientation=measured and orientation_words(state.tool.pose.orientation),
        force=measured and f"{vector_words(state.tool.wrench.force_n, 2)} N",
        torque=measured and f"{vector_words(state.tool.wrench.torque_nm, 3)} Nm",
        payload=state.payload_kg and f"{state.payload_kg:.3f} kg",
        speed=0.0 < state.speed_override < 1.0 and f"runs start at {state.speed_override:.0%}",
        inputs=_signal_words(state.named_inputs, state.inputs),
        outputs=_signal_words(state.named_outputs, state.outputs),
        cycle=f"{1e3 * state.cycle_s:g} ms, {state.missed_cycles} missed",
        driver=", ".join(f"{name} {value:g}" for name, value in sorted(state.counters.items())),
        realtime="; ".join(state.real_time_warnings),
    )
    return f"{head}\n{details}"


def _latch_words(state: Any, field: str) -> str:
    latch = getattr(state, field)
    return f"since {when(latch.set_time)}, by {latch.set_by}" if state.HasField(field) else ""


def _signal_words(named: Any, signals: int) -> str:
    words = [f"{name} {'on' if on else 'off'}" for name, on in sorted(named.items())]
    if signals.bit_count() > sum(named.values()):
        numbers = (str(index) for index in range(signals.bit_length()) if signals >> index & 1)
        words.append(f"on by number: {' '.join(numbers)}")
    return ", ".join(words)


def vector_words(vector: geometry_pb2.Vector3, digits: int) -> str:
    return ", ".join(f"{part:.{digits}f}" for part in (vector.x, vector.y, vector.z))


def _rows(**rows: object) -> str:
    width = max(map(len, rows)) + 2
    return "\n".join(f"  {label:<{width}}{text}" for label, text in rows.items() if text)
