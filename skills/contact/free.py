"""What the sensor reads while the tool touches nothing."""

import math
from typing import Final

from skills.geometry import ZERO, Vec3, add_scaled, dot, norm, sub

HOPELESS_N: Final = 15.0  # more is a wrong payload or a broken sensor, and changes with the pose
HOPELESS_NM: Final = 1.5
LEAST_TOUCH_N: Final = 0.8  # no sensor on a moving tool is steadier
_TOUCH_DEVIATIONS: Final = 2.5  # of single samples, which a filter narrows to about a third
_MEMORY_S: Final = 0.3


class FreeReading:
    """The offset and the noise, as running means over the time in which the tool was free.

    Attributes:
        heard_s: That time, up to how far back the means reach.
    """

    def __init__(self) -> None:
        self.offset_n: Vec3 = ZERO
        self.offset_nm: Vec3 = ZERO
        self.heard_s = 0.0
        self._variance_n2 = 0.0

    def copy(self) -> "FreeReading":
        same = FreeReading()
        same.offset_n, same.offset_nm = self.offset_n, self.offset_nm
        same.heard_s, same._variance_n2 = self.heard_s, self._variance_n2
        return same

    def hear(self, force_n: Vec3, torque_nm: Vec3, step_s: float) -> None:
        off_n = sub(force_n, self.offset_n)
        spread_n2 = dot(off_n, off_n) / 3.0 if self.heard_s else 0.0
        self.heard_s = min(self.heard_s + step_s, _MEMORY_S)
        share = min(step_s / self.heard_s, 1.0)
        self.offset_n = add_scaled(self.offset_n, off_n, share)
        self.offset_nm = add_scaled(self.offset_nm, sub(torque_nm, self.offset_nm), share)
        self._variance_n2 += share * (spread_n2 - self._variance_n2)

    @property
    def noise_n(self) -> float:
        """The standard deviation on each axis."""
        return math.sqrt(self._variance_n2)

    @property
    def touch_n(self) -> float:
        """The least force that is contact."""
        return max(LEAST_TOUCH_N, _TOUCH_DEVIATIONS * self.noise_n)

    @property
    def is_hopeless(self) -> bool:
        return norm(self.offset_n) > HOPELESS_N or norm(self.offset_nm) > HOPELESS_NM
