"""Does a driver keep to the `Robot` interface? `python -m robot_io.conformance NAME` tells.

It moves only the arm's emulator, whose ground truth it compares with what the driver reports.
"""

import argparse
import math
import pickle
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from robot_io.control.compiled import activate

if __name__ == "__main__":
    activate()  # as a control process does, and before the plain form is imported

from robot_io.arms import find_arm
from robot_io.commissioning.driver import ArmDriver
from robot_io.emulation import EmulatedFault, FaultKind, ToolPush
from robot_io.rig import Rig
from robot_io.sim.values import SceneSetup
from skills.conditions import Condition
from skills.control.checks import check_cell
from skills.errors import SkillError
from skills.geometry import (
    add,
    compose,
    matrix_from_quaternion,
    matrix_from_rotation_vector,
    norm,
    quaternion_from_matrix,
    rotate,
    sub,
    turn_between,
)
from skills.primitive import Channel, Primitive
from skills.program import Outcome, Verdict
from skills.spatial import Frame, Pose
from skills.tasks import Move, Wait

# Tilted, so that a transposed or misplaced rotation cannot pass.
_IN_THE_AIR = SceneSetup(offset_m=(0.0, 0.0, 0.05), tilt_rad=(0.2, -0.3, 0.4))
_IN_THE_GROOVE = SceneSetup(scene="valley", offset_m=(-0.1, 0.0, -0.064))
_PRESS = Primitive(
    frame=Frame.BASE,
    translation=Channel(direction=(0.0, 0.0, -1.0)),
    speed_m_per_s=0.03,
    force_cap_n=20.0,
    goal=Condition(elapsed_s=30.0),
    timeout_s=60.0,
)
_PUSH_N = (8.0, -5.0, 3.0)
_STILL_M_PER_S, _MOST_SLIP_M, _MOST_EXTRA_N = 0.005, 0.01, 30.0


class NonconformityError(Exception):
    """What a driver did wrong."""


@dataclass(frozen=True, kw_only=True)
class Reaction:
    """To a fault that strikes while the tool presses with 20 N, and then lasts."""

    fault: str  # as latched; nothing if the run went on
    holder: str
    slip_m: float
    peak_force_n: float


def settings_are_sound(rig: Rig) -> None:
    _require(pickle.loads(pickle.dumps(rig.settings)) == rig.settings, "pickling changes them")
    _require(isinstance(rig.robot, ArmDriver), "the driver must extend ArmDriver")
    _require(not rig.cell.simulated, "a real arm's cell must not be marked as simulated")
    check_cell(rig.cell)


def the_arm_is_left_alone_until_asked_for(rig: Rig) -> None:
    rig.reset(_IN_THE_AIR)
    rig.wait(0.1)
    _require(not rig.controller.commanding, "the driver reports command mode unasked")
    _require(not rig.state().commanding, "the driver took the arm unasked")


def pose_and_time_are_the_robots(rig: Rig) -> None:
    _hold(rig)
    before, began_s = rig.state(), rig.loop.robot_s
    rig.wait(0.5)
    true, now = rig.state(), rig.controller.now
    assert now is not None
    off_m = math.dist(now.position_in_base_m, true.pose.position_m)
    off_rad = norm(turn_between(now.base_from_tool, matrix_from_quaternion(true.pose.orientation)))
    _require(off_m < 0.001, f"the position is {off_m:.4f} m from the true one")
    _require(off_rad < 0.01, f"the orientation is {off_rad:.3f} rad from the true one")
    ratio = (rig.loop.robot_s - began_s) / (true.time_s - before.time_s)
    _require(0.8 < ratio < 1.25, f"its steps add up to {ratio:.2f} of the robot's time")


def the_wrench_is_the_load_on_the_tool(rig: Rig) -> None:
    _hold(rig)
    now = rig.controller.now
    assert now is not None
    _require(norm(now.force_n) < 2.5, f"it reads {norm(now.force_n):.1f} N in the air")
    start_m = now.position_in_base_m
    rig.meanwhile(rig.emulator.push, ToolPush(force_in_base_n=_PUSH_N, duration_s=1.5))
    rig.wait(0.9)
    felt_n = rotate(now.base_from_tool, now.force_n)
    felt = ", ".join(f"{part:.1f}" for part in felt_n)
    _require(math.dist(felt_n, _PUSH_N) < 3.0, f"a push of {_PUSH_N} N reads as ({felt})")
    yielded_m = math.dist(now.position_in_base_m, start_m)
    _require(0.0005 < yielded_m < 0.03, f"the holding tool yields {yielded_m:.4f} m to that push")


def the_arm_follows_the_wrench(rig: Rig) -> None:
    _hold(rig)
    start = rig.state().pose
    turn = compose(
        matrix_from_rotation_vector((0.08, 0.05, -0.1)), matrix_from_quaternion(start.orientation)
    )
    to = Pose(add(start.position_m, (0.01, -0.015, 0.02)), quaternion_from_matrix(turn))
    rig.start(Move(to=to, speed_m_per_s=0.04, tolerance_m=0.002, tolerance_rad=0.03), 5.0)
    result = rig.finish()
    _require(result.outcome is Outcome.GOAL_REACHED, f"a short move ends as: {result.reason}")
    off_m = norm(sub(rig.state().pose.position_m, to.position_m))
    _require(off_m < 0.003, f"a short move ends {off_m:.4f} m from its goal")


def contact_is_steady(rig: Rig) -> None:
    _press(rig)
    forces_n = []
    for _ in range(12):
        rig.wait(0.017)
        forces_n.append(rig.state().force_n)
    low_n, high_n = min(forces_n), max(forces_n)
    _require(low_n > 14.0 and high_n < 26.0, f"20 N comes out as {low_n:.0f} to {high_n:.0f} N")


def the_arm_is_handed_back(rig: Rig) -> None:
    _hold(rig)
    _require(rig.state().commanding, "the driver reports command mode without having it")
    rig.let_go()
    rig.until(lambda: not rig.state().commanding, "the controller to have the arm")


def react(rig: Rig, kind: FaultKind) -> Reaction:
    """Raises unless the run goes on in good order, or ends in a hold or the controller's stop."""
    _press(rig)
    before = rig.state()
    rig.meanwhile(rig.emulator.inject, EmulatedFault(kind=kind))
    try:
        rig.until(lambda: rig.state().time_s > before.time_s + 0.8, "the emulator's time to pass")
        rig.until(lambda: not rig.controller.fault or rig.controller.run is None, "the result")
        after, fault = rig.state(), rig.controller.fault
    finally:
        rig.meanwhile(rig.emulator.mend)
    slip_m = math.dist(before.pose.position_m, after.pose.position_m)
    extra_n = after.truth.peak_force_n - before.truth.peak_force_n
    harmless = kind in (FaultKind.DELAY, FaultKind.DUPLICATE)
    _require(bool(fault) or harmless, "no fault was latched")
    _require(after.speed_m_per_s < _STILL_M_PER_S, "the tool is still moving")
    _require(slip_m < _MOST_SLIP_M, f"the tool moved {slip_m:.3f} m")
    _require(extra_n < _MOST_EXTRA_N, f"the peak force rose by {extra_n:.0f} N")
    rig.controller.stop(Verdict(Outcome.CANCELLED, "tested"))
    rig.until(lambda: rig.controller.run is None, "the result")
    rig.make_ready()
    _require(after.commanding or not rig.state().commanding, "it took the arm again unasked")
    holder = "the PC" if after.commanding else "the controller"
    return Reaction(
        fault=fault, holder=holder, slip_m=slip_m, peak_force_n=after.truth.peak_force_n
    )


CHECKS: tuple[Callable[[Rig], object], ...] = (
    settings_are_sound,
    the_arm_is_left_alone_until_asked_for,
    pose_and_time_are_the_robots,
    the_wrench_is_the_load_on_the_tool,
    the_arm_follows_the_wrench,
    contact_is_steady,
    the_arm_is_handed_back,
)


def problems(arm: str, *, faults: bool = True) -> Iterator[tuple[str, str]]:
    """Each check's name, and what is wrong; nothing if it passes."""
    find_arm(arm).settings()  # a cell.toml without the arm's section must do
    with Rig(arm) as rig:
        for check in CHECKS:
            yield check.__name__.replace("_", " "), _problem(rig, check)
        for kind in rig.meanwhile(rig.emulator.faults) if faults else ():
            yield f"fault {kind.value}", _problem(rig, react, kind)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("arm", help="the name of its entry point")
    parser.add_argument("--no-faults", action="store_true", help="inject none")
    arguments, failed = parser.parse_args(), False
    try:
        for name, problem in problems(arguments.arm, faults=not arguments.no_faults):
            print(f"FAIL  {name}: {problem}" if problem else f"pass  {name}", flush=True)
            failed = failed or bool(problem)
    except SkillError as error:
        sys.exit(f"error: {error}")
    sys.exit(failed)


def _problem(rig: Rig, check: Callable[..., object], *arguments: object) -> str:
    try:
        check(rig, *arguments)
    except (NonconformityError, SkillError) as error:
        return str(error)
    except TypeError as error:
        return f"{error}; the compiled cycle takes only the declared types, such as real tuples"
    return ""


def _hold(rig: Rig) -> None:
    result, _ = rig.run(_IN_THE_AIR, Wait(duration_s=0.05))
    _require(result.outcome is Outcome.GOAL_REACHED, f"holding still ends as: {result.reason}")


def _press(rig: Rig) -> None:
    rig.reset(_IN_THE_GROOVE)
    rig.start(_PRESS)
    controller = rig.controller
    rig.until(lambda: controller.run is None or controller.run.elapsed_s > 1.6, "contact")
    if controller.run is None:
        raise NonconformityError(f"pressing ends as: {rig.finish().reason}")


def _require(condition: bool, problem: str) -> None:
    if not condition:
        raise NonconformityError(problem)


if __name__ == "__main__":
    main()
