"""How heavy the arm feels, which the cell's settings only bound from below."""

from typing import Final

from skills.geometry import ZERO, Vec3, add_scaled, dot, scale, sub

_FILTER_S: Final = 0.04


class Heft:
    """Mass or inertia, by least squares between the net load and the acceleration.

    Friction follows the velocity, so over any motion from rest to rest it drops out.
    """

    def __init__(self, least_evidence: float) -> None:
        self._load = self._velocity = ZERO
        self._both, self._squares = 0.0, least_evidence

    def update(self, load: Vec3, velocity: Vec3, step_s: float, weight: float) -> None:
        share = step_s / (_FILTER_S + step_s)
        change = scale(sub(velocity, self._velocity), share)
        self._velocity = add_scaled(self._velocity, change, 1.0)
        self._load = add_scaled(self._load, sub(load, self._load), share)
        self._both += weight * dot(self._load, change)
        self._squares += weight * dot(change, change) / step_s

    @property
    def value(self) -> float:
        """[kg] or [kg m²]; near zero until the arm has moved."""
        return self._both / self._squares
