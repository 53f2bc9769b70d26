"""The subjects of the check that are FRI's own."""

from robot_io.commissioning.findings import (
    MISSED_FAIL,
    MISSED_WARN,
    Finding,
    Grade,
    Observation,
    pass_unless,
)
from robot_io.fri.codec import CARTESIAN_IMPEDANCE, FriMeasurement, quality_name
from robot_io.fri.frames import frame_at_rest, frame_from_motion, sampled
from robot_io.fri.kinematics import lwr_margins
from robot_io.fri.options import FriOptions
from robot_io.fri.readiness import controller_problem, settings_problem
from robot_io.fri.signals import reported_outputs, signal_count


def fri_findings(options: FriOptions, seen: Observation) -> list[Finding]:
    latest = sampled(seen.resting[-1]) if seen.resting else None
    problem = settings_problem(options, latest, seen.resting[-1].raw if latest else b"")
    settings = pass_unless("settings", problem, "complete")
    if latest is None or not seen.heard:
        return [settings]
    arm = _arm(options, sampled((seen.moving or seen.resting)[-1]))
    return [settings, _link(seen), arm, _frame(options, seen), _signals(latest)]


def _link(seen: Observation) -> Finding:
    # The first samples may be from a link that is still earning its quality.
    quality = min(sampled(s).quality for s in seen.resting[len(seen.resting) // 2 :])
    cycles = len(seen.jitters_s) + seen.after.missed_cycles - seen.before.missed_cycles
    missed = seen.counted("fri_missed_answers")
    dropped = seen.counted(*(n for n in seen.after.counters if n.startswith(("dropped", "impl"))))
    grade = Grade.PASS
    if quality not in (2, 3) or missed > MISSED_FAIL * cycles:
        grade = Grade.FAIL
    elif quality == 2 or missed > MISSED_WARN * cycles or dropped:
        grade = Grade.WARN
    return Finding(
        "link",
        grade,
        f"quality {quality_name(quality)}; the controller missed {missed} of {cycles} answers; "
        f"{dropped} datagrams were dropped here",
    )


def _arm(options: FriOptions, m: FriMeasurement) -> Finding:
    if problem := controller_problem(options, m):
        return Finding("arm", Grade.FAIL, problem)
    if m.drive_warnings:
        return Finding("arm", Grade.WARN, f"the drives warn (0x{m.drive_warnings:02X})")
    if not m.power or m.strategy != CARTESIAN_IMPEDANCE:
        later = "the drives and the strategy show only in command mode; check with a motion"
        return Finding("arm", Grade.NOT_CHECKED, later)
    return lwr_margins(options).finding(m.joints_rad, "drives on, Cartesian impedance")


def _frame(options: FriOptions, seen: Observation) -> Finding:
    latest = seen.resting[-1]
    frame, how = frame_from_motion(seen.resting + seen.moving), "the way the arm moved"
    if frame is None:
        frame, how = frame_at_rest(latest.raw, sampled(latest).pose), "the first joint's axis"
    if frame is None:
        return Finding("frame", Grade.NOT_CHECKED, "cannot be told at rest; check with a motion")
    told = f"the controller works in {frame.value} axes, going by {how}"
    wrong = frame is not options.wrench_frame
    return pass_unless("frame", f'{told}; set fri.wrench_frame = "{frame.value}"' * wrong, told)


def _signals(m: FriMeasurement) -> Finding:
    count = signal_count(m)
    if reported_outputs(m) is None:
        blind = "this KRL program reports no outputs, so set_signal cannot tell whether it worked"
        return Finding("signals", Grade.NOT_CHECKED, blind)
    if count is None:
        return Finding("signals", Grade.NOT_CHECKED, "the KRL program does not say how many it has")
    if count == 0:
        none = "the KRL program passes none on, so set_signal will fail; set SIGNALS in it"
        return Finding("signals", Grade.WARN, none)
    return Finding("signals", Grade.PASS, f"the KRL program passes on signals 0 to {count - 1}")
