"""Rocking a stalled part, so that the push ratchets it toward alignment."""

import math

from skills.geometry import ZERO, Vec3, add, add_scaled, clip, norm, scale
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
_SETTLED_RAD = 0.01
_SETTLED_RAD_PER_S = 0.05
SWINGS_PER_ROUND = 1.5  # periods in which it has leant within 70° of every way
_GENTLE_ROUNDS = 1.5  # before it grows; about as long as a goal waits at the seat
_GROWTH_ROUNDS = 0.5
_RECOVERY = 2.0  # progress undoes a stall this much faster, so that the seat is met gently
FULL_ROUNDS = _GENTLE_ROUNDS + _GROWTH_ROUNDS  # of a stall, until rocking has all its strength
# The longest from a stop until rocking is at full strength.
ONSET_S = SPEED_FILTER_S * math.log(1.0 / STALL_SHARE) + FADE_S


class Rocker:
    """Fades a torque in while the push makes no progress, and out again once it does.

    About one axis the torque swings to and fro. About two, the line of the swing also turns, so
    that it leans every way and still passes through zero: a torque that only went round would keep
    a part wedged. The swing lingers while the tool advances and hurries while it is forced back,
    so it leans longest the way that helps.

    With a `start_share` it begins gently and grows while the stall lasts, because an arm's joint
    friction takes a part of the torque that no demonstration shows.

    A swing can tip a part off its seat. With a `settle_s`, a goal therefore waits until the tool
    has been turned back to how it lay when it was deepest.

    Attributes:
        share: How far rocking has faded in, from 0 to 1.
        turn_share: How much of the desired rotation is left, likewise.
        settling: Whether the tool is being turned back.
    """

    def __init__(self, rocking: Rocking, axes: tuple[Vec3, ...], speed_m_per_s: float) -> None:
        self._rocking = rocking
        self._axes = axes
        self._speed_m_per_s = speed_m_per_s
        self._phase_rad = 0.0
        self._used_s = self._stalled_rounds = 0.0
        self._travel_m = self._furthest_m = self._settled_s = 0.0
        self._astray_rad = ZERO  # from how the tool lay when it was deepest
        self.restart()

    def restart(self) -> None:
        self.share = 0.0
        self._progress = 1.0  # as shares of the commanded speed
        self._slip = 0.0
        self.turn_share = 1.0
        self.settling = False

    @property
    def spent(self) -> bool:
        return self._used_s >= self._rocking.max_duration_s

    def delays_the_goal(self) -> bool:
        """To be asked when the goal holds. Begins to settle, if the part is being rocked."""
        if self._rocking.settle_s is not None and self.share > 0.0 and not self.settling:
            self.settling, self._settled_s = True, 0.0
        return self.settling

    def settling_nm(self, stiffness: float, spin_rad_per_s: float, step_s: float) -> Vec3:
        """The torque that turns the tool back, in the primitive's axes."""
        self._settled_s += step_s
        back = norm(self._astray_rad) < _SETTLED_RAD and spin_rad_per_s < _SETTLED_RAD_PER_S
        if self.share == 0.0 and (back or self._settled_s >= (self._rocking.settle_s or 0.0)):
            self.restart()
        pull_nm = clip(scale(self._astray_rad, -stiffness), self._rocking.torque_nm)
        return scale(pull_nm, 1.0 - self.share)

    def torque_nm(self, travel_m: float, turned_rad: Vec3, pressing: bool, step_s: float) -> Vec3:
        """In the primitive's axes, given the travel along the push, this cycle's turn and whether
        the push meets a load."""
        # Only new ground counts: the swing itself moves the tool back and forth.
        gained_m = max(travel_m - self._furthest_m, 0.0)
        self._furthest_m += gained_m
        self._astray_rad = ZERO if gained_m > 0.0 else add(self._astray_rad, turned_rad)
        gained_s = gained_m / self._speed_m_per_s
        self._progress += (gained_s - self._progress * step_s) / (SPEED_FILTER_S + step_s)
        moved_s, self._travel_m = (travel_m - self._travel_m) / self._speed_m_per_s, travel_m
        self._slip += (moved_s - self._slip * step_s) / (_DWELL_FILTER_S + step_s)
        stalled = pressing and self._progress < STALL_SHARE and not self.settling
        self.share = min(max(self.share + (step_s if stalled else -step_s) / FADE_S, 0.0), 1.0)
        self.turn_share = min(self.turn_share + step_s / _TURN_RETURN_S, 1.0 - self.share)
        rounds = step_s * self._rocking.frequency_hz / SWINGS_PER_ROUND
        rounds = self._stalled_rounds + (rounds if stalled else -_RECOVERY * rounds)
        self._stalled_rounds = min(max(rounds, 0.0), FULL_ROUNDS)
        if self.share == 0.0:
            return ZERO
        self._used_s += step_s
        swing = min(max(1.0 - self._slip / _DWELL_SHARE, _SLOWEST_SWING), _FASTEST_SWING)
        self._phase_rad += math.tau * self._rocking.frequency_hz * swing * step_s
        least = self._rocking.start_share or 1.0
        grown = max(self._stalled_rounds - _GENTLE_ROUNDS, 0.0) / _GROWTH_ROUNDS
        strength = least + (1.0 - least) * grown
        size_nm = self.share * strength * self._rocking.torque_nm * math.sin(self._phase_rad)
        if len(self._axes) == 1:
            return scale(self._axes[0], size_nm)
        first, second = self._axes
        heading_rad = _PRECESSION * self._phase_rad
        return add_scaled(
            scale(first, size_nm * math.cos(heading_rad)), second, size_nm * math.sin(heading_rad)
        )
