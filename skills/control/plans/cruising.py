"""A primitive that covers the first part of its way at a higher speed."""

import math

from skills.control.behaviour import Load, Start
from skills.control.estimate import ToolEstimate
from skills.control.plans.push import Push
from skills.geometry import norm
from skills.primitive import Cruise, Primitive

_BRAKING_S = 0.15  # about what the tool trails its set-point by


class Cruising(Push):
    def __init__(self, primitive: Primitive, cruise: Cruise, start: Start) -> None:
        super().__init__(primitive, start)
        self._cruise, self._start_m = cruise, start.now.position_in_base_m
        # A retry, or a step that was stopped and goes on, may begin just short of the stop.
        afresh = start.try_number == 1 and start.begun_at is None
        self._share = cruise.factor if afresh else 1.0

    def wrench(self, now: ToolEstimate, speed_override: float) -> Load:
        cruise = self._cruise
        if cruise.until_m is not None:
            left_m = cruise.until_m - math.dist(now.position_in_base_m, self._start_m)
            left_s = left_m / self._speed_m_per_s
        else:
            left_rad = (cruise.until_rad or 0.0) - norm(self._progress.rotation[0])
            left_s = left_rad / self._speed_rad_per_s
        # It never speeds up again, even if the tool is pushed back.
        self._share = min(self._share, 1.0 + max(left_s, 0.0) / _BRAKING_S)
        self._push_share = self._turn_share = self._share
        return super().wrench(now, speed_override)
