"""Small jobs, and a stand-in for the controller that answers each action from a script."""

from sequencer.job import Job, Step
from sequencer.program import plan
from skills.cell import Cell
from skills.conditions import Condition, ForceCondition, StillCondition, TravelCondition
from skills.geometry import ZERO, Quaternion
from skills.primitive import Channel, Primitive
from skills.program import Attempt, Outcome
from skills.spatial import Pose, ToolState, Wrench
from skills.tasks import Wait

CELL = Cell(simulated=True)
Z = (0.0, 0.0, 1.0)
HOME = Pose(ZERO, Quaternion(0.0, 0.0, 0.0, 1.0))
PRESSED = Condition(force=ForceCondition(min_n=10.0))
STALLED = Condition(all_of=(PRESSED, Condition(still=StillCondition(within_m=5e-4))), hold_s=0.3)
PUSH = Primitive(translation=Channel(direction=Z), goal=PRESSED)


def travelled(min_m):
    return Condition(travel=TravelCondition(min_m=min_m, axis=Z))


def step(name="", **fields):
    return Step(name=name, wait=Wait(duration_s=0.1), **fields)


def job(*steps, **fields):
    return Job(steps=steps, **fields)


def play(job, outcome_of):
    """The actions that the job asks for, and its verdict. `outcome_of` may return None: success."""
    actions, asked, attempt = plan(job, CELL).actions(), [], None
    while True:
        try:
            action = actions.send(attempt)
        except StopIteration as stop:
            return asked, stop.value
        asked.append(action)
        attempt = Attempt(
            step=action.step,
            number=action.number,
            role=action.role,
            outcome=outcome_of(action) or Outcome.GOAL_REACHED,
            reason="as scripted",
            start_s=0.0,
            end_s=1.0,
            start=HOME,
            final=ToolState(HOME, Wrench()),
            travel_m=0.0,
            rotation_rad=0.0,
            peak_force_n=0.0,
            peak_torque_nm=0.0,
        )
