"""Measuring how far the tip lies along the push, from the torque of friction as it slides."""

from skills.control.servo import Servo
from skills.control.tuning import LONGEST_TOOL_M
from skills.geometry import ZERO, Vec3, add_scaled, dot, scale, sub

_RECENT_S = 0.05
_LEAST_EVIDENCE_N2_S = 0.02


class ToolLength:
    """Least squares for: torque across the heading = length × force along it + offset × resistance.

    Only quick changes count, as when the slide turns back. Slow ones come with a moving contact.
    A payload's inertia looks like friction at its centre of mass, so what goes with it is left out.
    """

    def __init__(self, heading: Vec3) -> None:
        self._heading, self._left = heading, (-heading[1], heading[0], 0.0)
        self._recent: Vec3 | None = None
        self._by_force = self._by_resistance = self._by_inertia = ZERO
        self._recent_inertial_n = self._inertia_n2_s = 0.0

    def sample(self, servo: Servo) -> None:
        now = (
            dot(servo.force_n, self._heading),
            servo.resistance_n,
            dot(servo.origin_torque_nm, self._left),
        )
        inertial_n = dot(servo.inertial_n, self._heading)
        jolt_n = 0.0 if self._recent is None else inertial_n - self._recent_inertial_n
        self._recent_inertial_n = inertial_n - jolt_n * _RECENT_S / (_RECENT_S + servo.step_s)
        change = sub(now, self._recent or now)
        self._by_inertia = add_scaled(self._by_inertia, change, jolt_n * servo.step_s)
        self._inertia_n2_s += jolt_n * jolt_n * servo.step_s
        self._recent = add_scaled(now, change, -_RECENT_S / (_RECENT_S + servo.step_s))
        self._by_force = add_scaled(self._by_force, change, change[0] * servo.step_s)
        self._by_resistance = add_scaled(self._by_resistance, change, change[1] * servo.step_s)

    def interrupt(self) -> None:
        self._recent = None

    def length_m(self) -> float | None:
        shares = scale(self._by_inertia, 1.0 / (self._inertia_n2_s + 1e-9))
        aa, ab, at = add_scaled(self._by_force, shares, -self._by_inertia[0])
        _, bb, bt = add_scaled(self._by_resistance, shares, -self._by_inertia[1])
        bb += _LEAST_EVIDENCE_N2_S
        evidence = aa - ab * ab / bb
        if evidence < _LEAST_EVIDENCE_N2_S:
            return None
        return min(max((at - ab * bt / bb) / evidence, 0.0), LONGEST_TOOL_M)
