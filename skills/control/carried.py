"""What the gripper holds, which the arm's own controller knows nothing of."""

from skills.cell import GRAVITY_M_PER_S2
from skills.geometry import ZERO, Mat3, Vec3, add_scaled, cross, scale, sub, unrotate

RAMP_S = 0.3  # for a weight to pass between the arm and whatever the part rests on


class Carried:
    """The payload in force. It outlasts runs and faults, as the part in the gripper does.

    Attributes:
        moment_kg_m: The mass times its centre in the tool frame.
        set_by: For `Tare` and `Payload`, the name of the step whose result is in force.
    """

    def __init__(self, gravity_in_base_m_per_s2: Vec3 = GRAVITY_M_PER_S2) -> None:
        self.gravity_in_base_m_per_s2 = gravity_in_base_m_per_s2
        self.clear()

    def clear(self) -> None:
        self.mass_kg, self.moment_kg_m = 0.0, ZERO
        self.set_by: dict[type, str] = {}
        self._target = 0.0, ZERO
        self._left_s = 0.0

    @property
    def target(self) -> tuple[float, Vec3]:
        """The mass and the moment once any change is complete."""
        return self._target

    def change_to(self, mass_kg: float, moment_kg_m: Vec3, ramp_s: float = RAMP_S) -> None:
        self._target, self._left_s = (mass_kg, moment_kg_m), ramp_s

    def advance(self, step_s: float) -> None:
        if self._left_s > step_s:
            share, (mass_kg, moment) = step_s / self._left_s, self._target
            self.mass_kg += share * (mass_kg - self.mass_kg)
            self.moment_kg_m = add_scaled(self.moment_kg_m, sub(moment, self.moment_kg_m), share)
            self._left_s -= step_s
        else:
            self.mass_kg, self.moment_kg_m = self._target

    def weight(self, base_from_tool: Mat3) -> tuple[Vec3, Vec3]:
        """As a load on the tool, in tool axes, about the tool origin."""
        gravity = unrotate(base_from_tool, self.gravity_in_base_m_per_s2)
        return scale(gravity, self.mass_kg), cross(self.moment_kg_m, gravity)
