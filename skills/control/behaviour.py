"""What a task does in each cycle. Each kind of task registers its behaviour here."""

from dataclasses import dataclass
from functools import singledispatch

from mypy_extensions import mypyc_attr

from skills.cell import CellLimits, Dynamics
from skills.control.estimate import ToolEstimate
from skills.geometry import ZERO, Vec3, sub, unrotate
from skills.program import Measured, Verdict
from skills.spatial import Pose
from skills.tasks import Course

Load = tuple[Vec3, Vec3]  # force [N] and torque [Nm] to exert, in tool axes, about the tool origin
NO_LOAD: Load = (ZERO, ZERO)


@dataclass(frozen=True)
class Start:
    """What a behaviour starts from."""

    now: ToolEstimate
    dynamics: Dynamics
    limits: CellLimits
    preload: Load  # what the behaviour before it was pressing with
    try_number: int = 1  # so that a retry need not repeat the same path
    support: Load = NO_LOAD  # in base axes: what holds up a weight that the arm does not know of
    course: Course | None = None  # for a move, if the program has fixed it
    begun_at: Pose | None = None  # as in `Action`
    job_start: Pose | None = None  # likewise

    @property
    def carried(self) -> Load:
        """The part of the preload that presses on something, as opposed to holding the tool up."""
        axes = self.now.base_from_tool
        return (
            sub(self.preload[0], unrotate(axes, self.support[0])),
            sub(self.preload[1], unrotate(axes, self.support[1])),
        )


@mypyc_attr(allow_interpreted_subclasses=True)
class Behaviour:
    """In its first cycle a behaviour is asked for a wrench. In each later one it is asked for a
    verdict and then, if there is none, for a wrench.

    The controller smooths over any step in the wrench from one behaviour to the next.
    """

    # The part of the last wrench that the next behaviour should keep up. mypyc needs literals here.
    preload: Load = ((0.0, 0.0, 0.0), (0.0, 0.0, 0.0))
    support: Load = ((0.0, 0.0, 0.0), (0.0, 0.0, 0.0))  # as in `Start`; the drive renews it
    expected_s: float = 0.0  # what the task takes unhindered, if that is known once it has begun
    phase: str = "hold"  # what it is doing now, as shown to the caller

    def verdict(self, now: ToolEstimate, speed_override: float) -> Verdict | None:
        """How the task has ended, if it has. `speed_override` is above 0 and up to 1."""
        return None

    def wrench(self, now: ToolEstimate, speed_override: float) -> Load:
        raise NotImplementedError

    def measured(self) -> Measured | None:
        """What it has felt so far."""
        return None

    def resume(self, now: ToolEstimate) -> None:
        """Go on after a pause, which has let the load off."""

    def found_support(self, now: ToolEstimate) -> Load:
        """The support for whatever follows."""
        return self.support

    def outputs(self, outputs: int) -> int:
        """The digital outputs once this behaviour has begun."""
        return outputs


@singledispatch
def behaviour_for(task: object, start: Start) -> Behaviour:
    raise TypeError(f"no behaviour is registered for {type(task).__name__}")
