"""Whether the controller and the settings are in a state to ask for command mode."""

import math

from robot_io.fri.codec import (
    CARTESIAN_IMPEDANCE,
    COMMAND,
    MONITOR,
    FriMeasurement,
    quality_name,
    split_pose,
)
from robot_io.fri.frames import frame_at_rest
from robot_io.fri.options import FriOptions, Mirror
from skills.geometry import norm, turn_between

_WRONG_STRATEGY = "the controller is not in Cartesian impedance mode (strategy 20)"


def drive_problem(m: FriMeasurement) -> str:
    """Why the arm would not follow our commands even in command mode."""
    if m.drive_errors:
        return f"the arm reports drive errors (0x{m.drive_errors:02X})"
    if not m.power:
        return "the arm's drives are off"
    return "" if m.strategy == CARTESIAN_IMPEDANCE else _WRONG_STRATEGY


def settings_problem(settings: FriOptions, m: FriMeasurement | None, datagram: bytes) -> str:
    """A setting that is missing, or that the controller's own datagram contradicts."""
    if settings.missing:
        return f"moving needs the cell's settings; set {', '.join(settings.missing)}"
    if m is None or settings.cycle_s is None or settings.wrench_frame is None:
        return ""
    if abs(m.cycle_s - settings.cycle_s) > 1e-5:
        return (
            f"fri.cycle_s is {settings.cycle_s:g}, but the controller runs at {m.cycle_s:.4g} s; "
            "make them agree"
        )
    frame = frame_at_rest(datagram, m.pose)
    if frame not in (None, settings.wrench_frame):
        return (
            f'fri.wrench_frame is "{settings.wrench_frame.value}", but the controller\'s Jacobian '
            f"is in {frame.value} axes; make the setting agree with $STIFFNESS.FRAMETYPE"
        )
    return ""


def controller_problem(settings: FriOptions, m: FriMeasurement) -> str:
    """What a person must put right on the controller before we ask for command mode.

    What the KRL program sets only as it starts is left out, and verified after the start.
    """
    if m.state not in (MONITOR, COMMAND):
        return "the controller has not opened FRI"
    if m.state == COMMAND or m.drive_errors:
        return drive_problem(m)
    if m.strategy != CARTESIAN_IMPEDANCE and settings.handshake.strategy_index is None:
        return _WRONG_STRATEGY
    if not (m.power or settings.handshake.asks_without_power):
        return (
            "the arm's drives are off; if they come on only with command mode, set "
            "fri.handshake.power_after_start"
        )
    return ""


def passing_problem(settings: FriOptions, m: FriMeasurement) -> str:
    """What may well clear by itself, and so is waited for."""
    if m.quality not in (2, 3):
        return f"the link's quality is {quality_name(m.quality)}; see `cskill check`"
    if settings.mirror is Mirror.MEASURED:
        return ""
    (at_m, turn), (set_m, set_turn) = split_pose(m.pose), split_pose(m.set_pose)
    gap_m, gap_rad = math.dist(at_m, set_m), norm(turn_between(turn, set_turn))
    if gap_m > settings.mirror_tolerance_m or gap_rad > settings.mirror_tolerance_rad:
        return (
            f"the tool is {gap_m * 1e3:.1f} mm and {math.degrees(gap_rad):.1f}° from the "
            "controller's set-point; let go of the arm, and check its load data"
        )
    return ""
