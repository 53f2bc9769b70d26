"""Whether the controller and the settings are in a state to ask for command mode."""

import math

from robot_io.fri.codec import (
    CARTESIAN_IMPEDANCE,
    COMMAND,
    MONITOR,
    FriMeasurement,
    decode_jacobian,
    quality_name,
    split_pose,
)
from robot_io.fri.kinematics import frame_of_jacobian
from robot_io.fri.settings import FriSettings, Mirror
from skills.geometry import norm, turn_between


def drive_problem(m: FriMeasurement) -> str:
    if m.drive_errors:
        return f"the arm reports drive errors (0x{m.drive_errors:02X})"
    return "" if m.power else "the arm's drives are off"


def settings_problem(settings: FriSettings, m: FriMeasurement | None, datagram: bytes) -> str:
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
    frame = frame_of_jacobian(decode_jacobian(datagram), m.pose)
    if frame not in (None, settings.wrench_frame):
        return (
            f'fri.wrench_frame is "{settings.wrench_frame.value}", but the controller\'s Jacobian '
            f"is in {frame.value} axes; make the setting agree with $STIFFNESS.FRAMETYPE"
        )
    return ""


def controller_problem(m: FriMeasurement) -> str:
    """What a person must put right on the controller."""
    if m.state not in (MONITOR, COMMAND):
        return "the controller has not opened FRI"
    if m.strategy != CARTESIAN_IMPEDANCE:
        return "the controller is not in Cartesian impedance mode (strategy 20)"
    return drive_problem(m)


def passing_problem(settings: FriSettings, m: FriMeasurement) -> str:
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
