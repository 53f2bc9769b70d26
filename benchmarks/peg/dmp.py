"""The baseline: a Cartesian DMP under an impedance controller, run by the product's own loop."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.spatial.transform import Rotation

from skills.control.behaviour import Behaviour, Load, Start, behaviour_for
from skills.control.estimate import ToolEstimate
from skills.demonstration import Array, Demonstration
from skills.geometry import add_scaled, scale, sub, turn_between, unrotate
from skills.program import Outcome, Verdict

_STEP_S = 0.01
_WEIGHTS = 20
_SETTLE_S = 2.0


@dataclass(frozen=True)
class Compliance:
    """What a person would tune by hand, in tool axes."""

    across_n_per_m: float
    along_n_per_m: float
    turn_nm_per_rad: float
    press_m: float  # how far past the end of the path the set-point goes, to press the peg home


CANDIDATES = tuple(
    Compliance(across, along, turn, press)
    for across, (along, press), turn in product(
        (10.0, 100.0, 1000.0),
        ((200.0, 0.02), (600.0, 0.01), (1500.0, 0.01)),
        (0.1, 0.3, 1.0, 3.0, 10.0),
    )
)
FOUND_EARLIER = {
    "dmp": Compliance(100.0, 600.0, 1.0, 0.01),
    "dmp_told": Compliance(1000.0, 200.0, 30.0, 0.02),  # passes all, so it is never searched
}


@dataclass(frozen=True, eq=False)
class Path:
    """Poses, `_STEP_S` apart, in the frame of the tool at the start."""

    position_m: Array
    quaternion_xyzw: Array


@dataclass(frozen=True, eq=False)
class Replay:
    path: Path
    compliance: Compliance


def imitate(demonstration: Demonstration, start: Array | None = None) -> Path:
    """Fit a DMP to one demonstration and roll it out.

    Args:
        start: A pose in the base, as position and quaternion. With it the DMP heads from there for
            the pose in which the demonstration ended, so it is told where the hole is. Without, it
            repeats the demonstrated motion from wherever the tool is.
    """
    from movement_primitives.dmp import CartesianDMP

    poses = demonstration.samples[:, 1:8]
    time_s = demonstration.time_s - demonstration.time_s[0]
    dmp = CartesianDMP(execution_time=time_s[-1], dt=_STEP_S, n_weights_per_dim=_WEIGHTS)
    origin = poses[0] if start is None else start
    dmp.imitate(time_s, _seen_from(origin, poses))
    dmp.configure(start_y=_seen_from(origin, origin[None])[0])
    _, rolled = dmp.open_loop()
    return Path(rolled[:, :3], np.roll(rolled[:, 3:], -1, axis=1))


def _seen_from(origin: Array, poses: Array) -> Array:
    """As the library wants them: position, then the quaternion with w first."""
    back = Rotation.from_quat(origin[3:]).inv()
    turns = (back * Rotation.from_quat(poses[:, 3:])).as_quat(canonical=True)
    return np.hstack([back.apply(poses[:, :3] - origin[:3]), np.roll(turns, 1, axis=1)])


class Tracking(Behaviour):
    def __init__(self, replay: Replay, start: Start) -> None:
        base_from_start = np.reshape(start.now.base_from_tool, (3, 3))
        turns = base_from_start @ Rotation.from_quat(replay.path.quaternion_xyzw).as_matrix()
        positions_m = replay.path.position_m @ base_from_start.T + start.now.position_in_base_m
        self._poses = list(zip(positions_m.tolist(), turns.reshape(-1, 9).tolist(), strict=True))
        self._duration_s = len(self._poses) * _STEP_S
        self._compliance = replay.compliance
        self._dynamics = start.dynamics
        self._time_s = 0.0

    def verdict(self, now: ToolEstimate, speed_override: float) -> Verdict | None:
        if self._time_s > self._duration_s + _SETTLE_S:
            return Verdict(Outcome.GOAL_REACHED, "the path has ended")
        return None

    def wrench(self, now: ToolEstimate, speed_override: float) -> Load:
        self._time_s += speed_override * now.step_s
        position_m, turn = self._poses[min(int(self._time_s / _STEP_S), len(self._poses) - 1)]
        gains = self._compliance
        x, y, z = unrotate(now.base_from_tool, sub(position_m, now.position_in_base_m))
        z += gains.press_m * min(self._time_s / self._duration_s, 1.0) ** 2
        force_n = (gains.across_n_per_m * x, gains.across_n_per_m * y, gains.along_n_per_m * z)
        torque_nm = scale(turn_between(now.base_from_tool, turn), gains.turn_nm_per_rad)
        return (
            add_scaled(force_n, now.velocity_m_per_s, -self._dynamics.damping_ns_per_m),
            add_scaled(torque_nm, now.spin_rad_per_s, -self._dynamics.damping_nms_per_rad),
        )


behaviour_for.register(Replay, Tracking)
