"""Rocking a stalled part, so that the push ratchets it toward alignment."""

import math

from skills.geometry import ZERO, Vec3, add_scaled, scale
from skills.primitive import Rocking

STALL_SHARE = 0.25  # of the commanded speed
FADE_S = 0.2
SPEED_FILTER_S = 0.15
_DWELL_SHARE = 0.06  # of the commanded speed: progress at which the swing lingers longest
_DWELL_FILTER_S = 0.03
_SLOWEST_SWING = 0.1  # of the frequency
_FASTEST_SWING = 2.0
_PRECESSION = 0.24  # each lean is 137° from the last, so none repeats
_TURN_RETURN_S = 3.0  # a turn that came straight back would wedge the part again
SWINGS_PER_ROUND = 1.5  # periods in which it has leant within 70° of every way
# The longest from a stop until rocking is at full strength.
ONSET_S = SPEED_FILTER_S * math.log(1.0 / STALL_SHARE) + FADE_S


class Rocker:
    """Fades a torque in while the push makes no progress, and out again once it does.

    About one axis the torque swings to and fro. About two, the line of the swing also turns, so
    that it leans every way and still passes through zero: a torque that only went round would keep
    a part wedged. The swing lingers while the tool advances and hurries while it is forced back,
    so it leans longest the way that helps.

    Attributes:
        share: How far rocking has faded in, from 0 to 1.
        turn_share: How much of the desired rotation is left, likewise.
    """

    def __init__(self, rocking: Rocking, axes: tuple[Vec3, ...], speed_m_per_s: float) -> None:
        self._rocking = rocking
        self._axes = axes
        self._speed_m_per_s = speed_m_per_s
        self._phase_rad = 0.0
        self._used_s = 0.0
        self._travel_m = self._furthest_m = 0.0
        self.restart()

    def restart(self) -> None:
        self.share = 0.0
        self._progress = 1.0  # as shares of the commanded speed
        self._slip = 0.0
        self.turn_share = 1.0

    @property
    def spent(self) -> bool:
        return self._used_s >= self._rocking.max_duration_s

    def torque_nm(self, travel_m: float, pressing: bool, step_s: float) -> Vec3:
        """In the primitive's axes, given the travel along the push and whether it meets a load."""
        # Only new ground counts: the swing itself moves the tool back and forth.
        gained_m = max(travel_m - self._furthest_m, 0.0)
        self._furthest_m += gained_m
        gained_s = gained_m / self._speed_m_per_s
        self._progress += (gained_s - self._progress * step_s) / (SPEED_FILTER_S + step_s)
        moved_s, self._travel_m = (travel_m - self._travel_m) / self._speed_m_per_s, travel_m
        self._slip += (moved_s - self._slip * step_s) / (_DWELL_FILTER_S + step_s)
        stalled = pressing and self._progress < STALL_SHARE
        self.share = min(max(self.share + (step_s if stalled else -step_s) / FADE_S, 0.0), 1.0)
        self.turn_share = min(self.turn_share + step_s / _TURN_RETURN_S, 1.0 - self.share)
        if self.share == 0.0:
            return ZERO
        self._used_s += step_s
        swing = min(max(1.0 - self._slip / _DWELL_SHARE, _SLOWEST_SWING), _FASTEST_SWING)
        self._phase_rad += math.tau * self._rocking.frequency_hz * swing * step_s
        size_nm = self.share * self._rocking.torque_nm * math.sin(self._phase_rad)
        if len(self._axes) == 1:
            return scale(self._axes[0], size_nm)
        first, second = self._axes
        heading_rad = _PRECESSION * self._phase_rad
        return add_scaled(
            scale(first, size_nm * math.cos(heading_rad)), second, size_nm * math.sin(heading_rad)
        )
