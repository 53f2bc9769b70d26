"""The controller's picture of the tool, derived from successive measurements."""

from skills.contact.free import FreeReading
from skills.control.carried import Carried
from skills.control.heft import Heft
from skills.control.signals import Measurement
from skills.force_measure import WindowMean
from skills.geometry import (
    ZERO,
    Vec3,
    add_scaled,
    norm,
    quaternion_from_matrix,
    scale,
    sub,
    turn_between,
    unrotate,
)
from skills.spatial import Pose, ToolState, Wrench


class ToolEstimate:
    """Updated in place once per cycle. Vectors are in tool axes unless named otherwise.

    Attributes:
        force_n, torque_nm: The reading, less the tare and the payload. Limits go by it.
        free: What it has been in the air during this run.
        contact_n, contact_nm: The reading less that. Plans and conditions go by it.
        mass, inertia: As plans have felt them.
    """

    __slots__ = (
        "_filter_s",
        "_force_window",
        "_torque_window",
        "base_from_tool",
        "carried",
        "contact_n",
        "contact_nm",
        "force_n",
        "free",
        "inertia",
        "inputs",
        "mass",
        "mean_force_n",
        "mean_torque_nm",
        "position_in_base_m",
        "shift_m",
        "spin_rad_per_s",
        "step_s",
        "tare",
        "torque_nm",
        "turn_rad",
        "unconfirmed_outputs",
        "velocity_m_per_s",
        "weight",
    )

    def __init__(
        self,
        first: Measurement,
        velocity_filter_s: float,
        tare: Wrench,
        carried: Carried | None = None,
    ) -> None:
        self.carried = carried or Carried()
        self._filter_s = velocity_filter_s
        self._force_window, self._torque_window = WindowMean(), WindowMean()
        self.tare = tare
        self.free = FreeReading()
        self.mass, self.inertia = Heft(0.002), Heft(0.02)  # [m²/s³] and [rad²/s³]
        self.position_in_base_m = first.position_m
        self.base_from_tool = first.base_from_tool
        self.velocity_m_per_s: Vec3 = ZERO  # of the tool origin
        self.spin_rad_per_s: Vec3 = ZERO
        self.update(first)

    def update(self, measurement: Measurement) -> None:
        step_s, position_m = measurement.step_s, measurement.position_m
        base_from_tool = measurement.base_from_tool
        force_n, torque_nm = measurement.force_n, measurement.torque_nm
        # Of the tool origin, since the last cycle.
        self.shift_m = unrotate(base_from_tool, sub(position_m, self.position_in_base_m))
        self.turn_rad = turn_between(self.base_from_tool, base_from_tool)
        gain = 1.0 / (step_s + self._filter_s)
        keep = self._filter_s * gain
        self.velocity_m_per_s = add_scaled(scale(self.velocity_m_per_s, keep), self.shift_m, gain)
        self.spin_rad_per_s = add_scaled(scale(self.spin_rad_per_s, keep), self.turn_rad, gain)
        self.step_s = step_s
        self.position_in_base_m = position_m
        self.base_from_tool = base_from_tool
        self.weight: tuple[Vec3, Vec3] | None = None  # of the payload
        self.carried.advance(step_s)
        if self.carried.mass_kg:
            self.weight = weight_n, weight_nm = self.carried.weight(base_from_tool)
            force_n, torque_nm = sub(force_n, weight_n), sub(torque_nm, weight_nm)
        self.force_n = sub(force_n, self.tare.force_n)
        self.torque_nm = sub(torque_nm, self.tare.torque_nm)
        self._take_off_offset()
        self.mean_force_n = self._force_window.update(norm(self.force_n), step_s)
        self.mean_torque_nm = self._torque_window.update(norm(self.torque_nm), step_s)
        self.inputs = measurement.inputs
        self.unconfirmed_outputs = measurement.unconfirmed_outputs

    def hear(self, step_s: float) -> None:
        """The tool is free, so this cycle's reading is offset and noise."""
        self.free.hear(self.force_n, self.torque_nm, step_s)
        self._take_off_offset()

    def _take_off_offset(self) -> None:
        self.contact_n = sub(self.force_n, self.free.offset_n)
        self.contact_nm = sub(self.torque_nm, self.free.offset_nm)

    def tool_state(self) -> ToolState:
        return ToolState(
            Pose(self.position_in_base_m, quaternion_from_matrix(self.base_from_tool)),
            Wrench(self.force_n, self.torque_nm),
        )
