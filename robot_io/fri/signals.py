"""What our KRL program reports of its digital outputs. Other programs report nothing."""

from typing import Final

from robot_io.fri.codec import FriMeasurement

MARK: Final = 0x5A  # in the upper half of each integer that our program fills


def reported_outputs(m: FriMeasurement) -> int | None:
    return m.krl_outputs & 0xFFFF if m.krl_outputs >> 16 == MARK else None


def signal_count(m: FriMeasurement) -> int | None:
    """How many signals the program passes on. The first release's program does not say."""
    return min(m.krl_signals & 0xFFFF, 16) if m.krl_signals >> 16 == MARK else None


def unconfirmed_outputs(m: FriMeasurement, commanded: int) -> int:
    """The outputs that are not as commanded, or that lead nowhere."""
    outputs, count = reported_outputs(m), signal_count(m)
    if outputs is None:
        return 0
    return (outputs ^ commanded | (0 if count is None else 0xFFFF << count)) & 0xFFFF
