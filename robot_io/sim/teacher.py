"""A scripted person. It acts on the tool through a wrench only, and never sets a pose."""

import math
from collections.abc import Iterator
from typing import Protocol

from robot_io.sim.hand import Effort, Hand, Manner, ToolMotion
from robot_io.sim.values import SceneSetup
from skills.geometry import add_scaled, vec3

_DAMPING_NS_PER_M = 60.0
_DAMPING_NMS_PER_RAD = 0.6
_TREMOR = (0.7, 0.7, 0.7, 0.07, 0.07, 0.07)  # standard deviations [N, Nm]
_TREMOR_TIME_S = 0.3
_TREMOR_STEP_S = 0.02
LONGEST_S = 60.0


class Teachable(Protocol):
    """What a teacher needs of a `Scene`."""

    @property
    def setup(self) -> SceneSetup: ...

    def teach(self, hand: Hand) -> Iterator[Effort]: ...


class Teacher:
    """Plays a scene's script with a hand's damping and tremor.

    Attributes:
        phases: The script's name for each thing it did, and when that began [s].
    """

    def __init__(self, scene: Teachable, tool: ToolMotion, manner: Manner = Manner.STEADY) -> None:
        self._hand = Hand(tool, scene.setup.seed, manner)
        self._script = scene.teach(self._hand)
        self._tremor = [0.0] * 6
        self._next_shake_s = 0.0
        self.phases: list[tuple[str, float]] = []

    def act(self, tool: ToolMotion, step_s: float) -> Effort | None:
        """The wrench for the next `step_s` (a few milliseconds at most); None once finished."""
        hand = self._hand
        hand.tool, hand.step_s = tool, step_s
        effort = next(self._script, None)
        if effort is None or hand.time_s > LONGEST_S:
            return None
        if not self.phases or self.phases[-1][0] != effort.phase:
            self.phases.append((effort.phase, hand.time_s))
        if hand.time_s >= self._next_shake_s:
            self._shake()
        hand.time_s += step_s
        force_n = add_scaled(effort.force_n, vec3(self._tremor[:3]), effort.tremor)
        torque_nm = add_scaled(effort.torque_nm, vec3(self._tremor[3:]), effort.tremor)
        return Effort(
            add_scaled(force_n, tool.velocity_m_per_s, -_DAMPING_NS_PER_M),
            add_scaled(torque_nm, tool.spin_rad_per_s, -_DAMPING_NMS_PER_RAD),
            effort.phase,
        )

    def _shake(self) -> None:
        """One step of an Ornstein-Uhlenbeck process on each axis."""
        kept = math.exp(-_TREMOR_STEP_S / _TREMOR_TIME_S)
        fresh = math.sqrt(1.0 - kept * kept)
        self._tremor = [
            kept * now + self._hand.random.gauss(0.0, fresh * size)
            for now, size in zip(self._tremor, _TREMOR, strict=True)
        ]
        self._next_shake_s += _TREMOR_STEP_S
