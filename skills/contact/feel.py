"""The two events on the way in: the entry, and a click."""

import math
from typing import Final

from skills.assembly import Click

SUPPORT_OVER_TOUCH: Final = 1.9  # a load against the push this large is a surface under the part
_SLIDE_M: Final = 0.00025
_STEEPEST_SLIDE: Final = 2.0  # descent per sideways travel; a guide's walls are steeper
_LEAST_PEAK_SHARE: Final = 0.5
_PAST_PEAK_M: Final = 0.0002
_SNAP_S: Final = 0.05


class Entry:
    """Finds the depth at which the part entered its guide.

    That is the deepest point at which it slid sideways while something bore it, on the rim or down
    a chamfer. A part that never slid has only its first touch, which may lie anywhere below.
    """

    def __init__(self, touch_n: float) -> None:
        self.touch_n = touch_n
        self.touch_m: float | None = None
        self.slide_m: float | None = None
        self._anchor: tuple[float, float, float] | None = None

    @property
    def depth_m(self) -> float | None:
        return self.touch_m if self.slide_m is None else self.slide_m

    @property
    def support_n(self) -> float:
        return SUPPORT_OVER_TOUCH * self.touch_n

    def update(
        self, x_m: float, y_m: float, z_m: float, load_n: float, resistance_n: float
    ) -> None:
        if self.touch_m is None and load_n > self.touch_n:
            self.touch_m = z_m
        if self._anchor is None or resistance_n < 0.3 * self.support_n:
            self._anchor = (x_m, y_m, z_m) if resistance_n > self.support_n else None
            return
        aside_m = math.hypot(x_m - self._anchor[0], y_m - self._anchor[1])
        if z_m - self._anchor[2] > _STEEPEST_SLIDE * _SLIDE_M:
            self._anchor = (x_m, y_m, z_m)
        elif aside_m > _SLIDE_M:
            self._anchor = (x_m, y_m, z_m)
            self.slide_m = z_m

    def interrupt(self) -> None:
        """What moved the part since the last update was no slide."""
        self._anchor = None


class ClickDetector:
    """Notes each depth at which the load peaked and then gave way while the part went on."""

    def __init__(self, click: Click) -> None:
        self._least_peak_n = _LEAST_PEAK_SHARE * click.peak_n
        self._drop_n = click.drop_n
        self._peak_n = self._peak_m = self._fallen_s = 0.0
        self.depths_m: list[float] = []
        self.peaks_n: list[float] = []

    def update(self, z_m: float, resistance_n: float, step_s: float) -> None:
        if self._peak_n - self._drop_n <= resistance_n <= self._peak_n:
            self._fallen_s = 0.0
            return
        self._fallen_s += step_s
        went_on = z_m > self._peak_m + _PAST_PEAK_M
        if resistance_n < self._peak_n:
            if went_on and self._peak_n >= self._least_peak_n:
                self.depths_m.append(self._peak_m)
                self.peaks_n.append(self._peak_n)
            elif not went_on and self._fallen_s < _SNAP_S:  # later, it was the push that eased
                return
        self._peak_n, self._peak_m, self._fallen_s = resistance_n, z_m, 0.0

    def interrupt(self) -> None:
        """The load has been let off, which is no click."""
        self._peak_n = self._fallen_s = 0.0
