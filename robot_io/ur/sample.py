"""What the controller reports in each cycle, and what its modes mean."""

from typing import NamedTuple

Floats = tuple[float, ...]

POWER_OFF, RUNNING = 3, 7  # robot_mode
NORMAL, REDUCED, PROTECTIVE_STOP = 1, 2, 3  # safety_mode
STOPPED, PLAYING, PAUSED = 1, 2, 4  # runtime_state

_STOPS = {
    PROTECTIVE_STOP: "a protective stop",
    5: "a safeguard stop",
    6: "an emergency stop",
    7: "an emergency stop",
}


class UrSample(NamedTuple):
    time_s: float
    pose: Floats  # of the TCP: metres, then a rotation vector
    wrench: Floats  # in base axes, about the flange, without the configured payload
    raw_wrench: Floats
    joints_rad: Floats
    payload_kg: float
    payload_center_m: Floats  # in the flange's frame
    inputs: int
    outputs: int
    robot_mode: int
    safety_mode: int
    runtime_state: int
    speed_fraction: float  # the pendant's slider


def controller_problem(sample: UrSample) -> str:
    """Why the controller would not follow us, if it would not."""
    if sample.safety_mode not in (NORMAL, REDUCED):
        stop = _STOPS.get(sample.safety_mode, f"safety mode {sample.safety_mode}")
        return f"the controller is in {stop}; its pendant says why, and releases it"
    if sample.robot_mode != RUNNING:
        return "the arm has no power, or its brakes are closed; start it on the pendant"
    if not sample.speed_fraction > 0.99:
        return (
            f"the speed slider is at {sample.speed_fraction:.0%}, so the arm would yield less "
            "than it must; set it to 100%"
        )
    return ""
