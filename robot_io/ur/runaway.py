"""Under admittance a wrong reading moves the arm. This notices when that seems to be happening."""

import math

from robot_io.ur.options import UrOptions
from skills.geometry import Mat3, Vec3, dot, norm, sub, turn_between

_SUSPECT_N = 8.0
_YIELD_M = 0.003  # any contact has eased by then
_EASED = 0.7
_MOST_TURN_RAD = 0.35


class RunawayWatch:
    """Made as the driver takes the arm. Forces are in base axes."""

    def __init__(self, options: UrOptions, position_m: Vec3, force_n: Vec3) -> None:
        self._most_m = options.max_deviation_m
        self._start_m = position_m
        self._first_n = force_n if norm(force_n) > _SUSPECT_N else None
        self._held: tuple[Vec3, Mat3] | None = None

    def problem(self, position_m: Vec3, base_from_tool: Mat3, force_n: Vec3, holding: bool) -> str:
        if (first_n := self._first_n) is not None:
            size_n = norm(first_n)
            if dot(force_n, first_n) < _EASED * size_n * size_n:
                self._first_n = None
            elif dot(sub(position_m, self._start_m), first_n) > _YIELD_M * size_n:
                return (
                    f"the sensor reads {size_n:.0f} N that did not ease as the tool gave way, so "
                    "its zero has moved or the tool has changed; run `cskill calibrate --move`"
                )
        self._held = (self._held or (position_m, base_from_tool)) if holding else None
        if self._held is not None and (
            math.dist(position_m, self._held[0]) > self._most_m
            or norm(turn_between(self._held[1], base_from_tool)) > _MOST_TURN_RAD
        ):
            return (
                f"the tool strayed from its hold by more than ur.max_deviation_m or "
                f"{_MOST_TURN_RAD:g} rad; it is being pushed, or the sensor is wrong"
            )
        return ""
