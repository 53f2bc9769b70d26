"""Declaring or weighing what the gripper holds."""

from skills.cell import CellLimits
from skills.control.behaviour import Load, Start, behaviour_for
from skills.control.carried import RAMP_S
from skills.control.estimate import ToolEstimate
from skills.control.plans.hold import SETTLE_S, Hold
from skills.geometry import (
    ZERO,
    Vec3,
    add,
    add_scaled,
    cross,
    dot,
    norm,
    rotate,
    scale,
    sub,
    unrotate,
)
from skills.program import Cause, Outcome, Verdict
from skills.tasks import Payload

MOST_SHARE = 0.5  # of the limits: if the part falls, the arm pushes with its whole weight
_MEAN_S = 0.25
_LEAST_DOUBT_N = 2.0  # what the sensor's noise and drift may explain
_DOUBT_SHARE = 0.25  # of the weight that changes hands
_GIVE_M = 0.003  # of a part that settles on its rest, or comes off it


def too_heavy(mass_kg: float, center_m: Vec3, gravity: Vec3, limits: CellLimits) -> str:
    """Why a cell with these limits cannot carry this at every orientation. Empty if it can."""
    weight_n = mass_kg * norm(gravity)
    if weight_n >= MOST_SHARE * limits.max_force_n:
        return (
            f"{mass_kg:.4g} kg weighs {weight_n:.4g} N, which must be under half the force limit "
            f"of {limits.max_force_n:g} N"
        )
    if (torque_nm := weight_n * norm(center_m)) >= MOST_SHARE * limits.max_torque_nm:
        return (
            f"{mass_kg:.4g} kg at {norm(center_m):.3g} m makes up to {torque_nm:.3g} Nm, which "
            f"must be under half the torque limit of {limits.max_torque_nm:g} Nm"
        )
    return ""


class TakingPayload(Hold):
    """Holds while the new weight is ramped in, and takes it out again if the arm disagrees."""

    def __init__(self, payload: Payload, start: Start) -> None:
        super().__init__(start)
        self._payload, self._limits = payload, start.limits
        self._carried = start.now.carried
        self._before = self._carried.target
        self._gravity = self._carried.gravity_in_base_m_per_s2
        self._up = scale(self._gravity, -1.0 / norm(self._gravity))
        self._since_s: float | None = None  # since the change began
        self._relief: Load = ZERO, ZERO  # the part of the support that the payload takes over
        self._change_n = self._start_height_m = 0.0
        self._failure = ""

    def resume(self, now: ToolEstimate) -> None:
        super().resume(now)
        self._weighed_s, self._samples = -2.0 * SETTLE_S, 0
        self._sum_n = self._sum_nm = ZERO

    def verdict(self, now: ToolEstimate, speed_override: float) -> Verdict | None:
        payload = self._payload
        if self._since_s is None:
            if payload.mass_kg is None:
                return self._weigh(now)
            self._change(now, payload.mass_kg, scale(payload.center_in_tool_m, payload.mass_kg))
            return None
        self._relieve(min(now.step_s, max(RAMP_S - self._since_s, 0.0)) / RAMP_S)
        self._since_s += now.step_s
        if not self._failure and (wrong := self._wrong(now)):
            self._failure = wrong
            self._relief = scale(self._relieved[0], -1.0), scale(self._relieved[1], -1.0)
            self._carried.change_to(*self._before)
            self._since_s = 0.0
        if self._since_s < RAMP_S + SETTLE_S:
            return None
        if self._failure:
            return Verdict(Outcome.JAMMED, self._failure, cause=Cause.WRONG_PAYLOAD)
        how = "weighed" if payload.weigh else "carrying"
        return Verdict(Outcome.GOAL_REACHED, f"{how} {self._carried.mass_kg:.3f} kg")

    def _weigh(self, now: ToolEstimate) -> Verdict | None:
        self._weighed_s += now.step_s
        if self._weighed_s > 0.0:
            self._samples += 1
            self._sum_n = add(self._sum_n, now.force_n)
            self._sum_nm = add(self._sum_nm, now.torque_nm)
        if self._weighed_s < _MEAN_S:
            return None
        payload, (weight_n, weight_nm) = self._payload, now.weight or (ZERO, ZERO)
        force_n = add_scaled(weight_n, self._sum_n, 1.0 / self._samples)
        torque_nm = add_scaled(weight_nm, self._sum_nm, 1.0 / self._samples)
        gravity = unrotate(now.base_from_tool, self._gravity)
        square = dot(gravity, gravity)
        mass_kg = dot(force_n, gravity) / square
        unexplained_n = norm(add_scaled(force_n, gravity, -max(mass_kg, 0.0)))
        mass_kg = max(mass_kg, 0.0)
        center_m = payload.center_in_tool_m
        if mass_kg * norm(gravity) > _LEAST_DOUBT_N:  # a lighter part's torque is mostly noise
            level_m = scale(cross(gravity, torque_nm), 1.0 / (square * mass_kg))
            center_m = add_scaled(level_m, gravity, dot(center_m, gravity) / square)
        problem = too_heavy(mass_kg, center_m, gravity, self._limits)
        if unexplained_n > max(_LEAST_DOUBT_N, _DOUBT_SHARE * norm(force_n)):
            problem = f"{unexplained_n:.1f} N of the load is no weight; the part must hang free"
        elif mass_kg < payload.min_kg:
            problem = f"weighed {mass_kg:.3f} kg, under the least of {payload.min_kg:g} kg"
        elif payload.max_kg is not None and mass_kg > payload.max_kg:
            problem = f"weighed {mass_kg:.3f} kg, over the most of {payload.max_kg:g} kg"
        if problem:
            return Verdict(Outcome.JAMMED, problem, cause=Cause.WRONG_PAYLOAD)
        self._change(now, mass_kg, scale(center_m, mass_kg))
        return None

    def _change(self, now: ToolEstimate, mass_kg: float, moment_kg_m: Vec3) -> None:
        """What holds were bearing of this weight passes to the payload, so the tool stays put."""
        axes, carried = now.base_from_tool, self._carried
        if self._payload.weigh:  # the tool has sagged meanwhile, and stays there
            self.support = self.found_support(now)
            super().resume(now)
        lift_n = scale(self._gravity, carried.mass_kg - mass_kg)
        lift_nm = cross(rotate(axes, sub(carried.moment_kg_m, moment_kg_m)), self._gravity)
        self._relief = _share(lift_n, self.support[0]), _share(lift_nm, self.support[1])
        self._relieved: Load = ZERO, ZERO
        self._change_n = dot(lift_n, self._up)
        self._start_height_m = dot(now.position_in_base_m, self._up)
        self._since_s = 0.0
        carried.change_to(mass_kg, moment_kg_m)
        carried.set_by.pop(Payload, None)  # even if this step is stopped before it is proven

    def _relieve(self, share: float) -> None:
        (force_n, torque_nm), done = self._relief, self._relieved
        self._relieved = add_scaled(done[0], force_n, share), add_scaled(done[1], torque_nm, share)
        self.support = (
            add_scaled(self.support[0], force_n, -share),
            add_scaled(self.support[1], torque_nm, -share),
        )

    def _wrong(self, now: ToolEstimate) -> str:
        """A weight that is not there lifts the tool, and one that is still there sinks it. The
        sensor then reads a load the same way, which neither a rest nor a hanging part gives."""
        sign = 1.0 if self._change_n > 0.0 else -1.0
        moved_m = sign * (dot(now.position_in_base_m, self._up) - self._start_height_m)
        felt_n = sign * dot(rotate(now.base_from_tool, now.force_n), self._up)
        if moved_m < _GIVE_M or felt_n < max(_LEAST_DOUBT_N, _DOUBT_SHARE * abs(self._change_n)):
            return ""
        moved, mass = ("rose", "less") if sign > 0.0 else ("sank", "more")
        return (
            f"the tool {moved}, so the gripper holds {mass} than {self._carried.target[0]:.3g} kg"
        )


def _share(change: Vec3, support: Vec3) -> Vec3:
    """As much of the change as the support already gives."""
    return scale(change, min(max(dot(support, change) / max(dot(change, change), 1e-12), 0.0), 1.0))


behaviour_for.register(Payload, TakingPayload)
