"""Checking a cell and calibrating its tool. The control process only hands over raw samples."""

import asyncio
import time
from collections.abc import AsyncGenerator, AsyncIterator, Callable
from contextlib import aclosing, asynccontextmanager, suppress
from dataclasses import dataclass
from enum import Enum
from pathlib import Path
from weakref import WeakSet

from compliant_skills.v1 import commissioning_service_pb2 as pb
from compliant_skills.v1 import run_pb2
from robot_io.commissioning.calibration import LEAST_POSES, calibrate
from robot_io.commissioning.check import judge, outside
from robot_io.commissioning.findings import Finding, Grade, Observation
from robot_io.commissioning.payload import save_calibration
from robot_io.commissioning.probe import ProbeReport
from robot_io.commissioning.settings import ArmSettings
from robot_io.commissioning.still_poses import STILL_S, StillPoses
from sequencer.job import Job, Step
from sequencer.program import plan
from service.app import App
from service.messages import from_message, to_message
from service.rpc.gateway import Call, Lane, rpc
from service.runs.live_run import Plan
from service.runs.runner import new_run_name
from skills.bounds import Checked, bounded, positive
from skills.errors import NotReadyError, SkillError
from skills.geometry import (
    ZERO,
    Vec3,
    add,
    compose,
    matrix_from_quaternion,
    matrix_from_rotation_vector,
    quaternion_from_matrix,
)
from skills.program import Action, OneAction, Outcome, Verdict
from skills.spatial import Pose
from skills.tasks import Float, Move, Wait

_POLL_S = 0.04
_TEST_SHIFTS_M = ((0.0, 0.0, 0.01), (0.01, 0.0, 0.01), (0.0, 0.01, 0.01), (0.0, 0.0, 0.01), ZERO)
_BUSY: WeakSet[App] = WeakSet()


class Posing(Enum):
    WATCH = "watch"
    FLOAT = "float"
    MOVE = "move"


@dataclass(frozen=True, kw_only=True)
class CheckOptions(Checked):
    duration_s: float = bounded(0.5, 120.0, 5.0)
    move: bool = False


@dataclass(frozen=True, kw_only=True)
class CalibrationOptions(Checked):
    posing: Posing = Posing.WATCH
    poses: int = bounded(LEAST_POSES, 30, 5)
    tilt_rad: float = bounded(0.25, 1.0, 0.45)
    max_residual_n: float = positive(20.0, 0.5)
    timeout_s: float = positive(3600.0, 300.0)


@rpc(pb, "CheckCell", Lane.CONTROL)
async def check_cell(call: Call, request: pb.CheckCellRequest) -> pb.CheckCellResponse:
    options, app = from_message(request, CheckOptions), call.app
    stops = app.runner.stops
    async with _commissioning(app) as first:
        seen = Observation(before=app.arm.state.status, after=app.arm.state.status, probe=first)
        deadline_s = time.monotonic() + options.duration_s
        while time.monotonic() < deadline_s:
            seen.add(await _probe(app))
            app.runner.check_idle()  # a motion would be taken for a push
        seen.after = app.arm.state.status
        motion = [await _test_motion(call, seen, stops)] if options.move else []
        judged = await app.workers.quick(judge, _settings(app), seen, app.config.limits.workspace)
    findings = _of_the_service(app) + judged + motion
    return pb.CheckCellResponse(
        fit=all(finding.grade is not Grade.FAIL for finding in findings),
        findings=[to_message(finding, pb.CellFinding) for finding in findings],
    )


@rpc(pb, "CalibrateTool", Lane.CONTROL)
async def calibrate_tool(
    call: Call, request: pb.CalibrateToolRequest
) -> AsyncGenerator[pb.CalibrateToolResponse, None]:
    options, app = from_message(request, CalibrationOptions), call.app
    settings = _settings(app)
    section = f"{settings.SECTION}.sensor"
    if settings.sensor is None:
        raise NotReadyError(f"there is no sensor to calibrate; set [{section}]")
    still = StillPoses(settings.gravity_in_base_m_per_s2, settings.still_force_n)
    async with _commissioning(app):
        async with aclosing(_take_poses(call, options, still)) as counts:
            async for count in counts:
                yield pb.CalibrateToolResponse(poses=count)
        result = calibrate(
            still.poses, settings.sensor.rotation_in_tool_rad, options.max_residual_n, section
        )
        path = Path(settings.sensor.calibration_file)

        async def adopt() -> None:
            app.runner.check_idle()
            await app.workers.quick(save_calibration, result.tool, path)
            await app.arm.call_robot("end_calibration", result.tool, replaces_tool=True)

        await asyncio.shield(adopt())
    yield pb.CalibrateToolResponse(
        poses=result.poses, result=to_message(result, pb.CalibrationResult), file=str(path)
    )


async def _take_poses(
    call: Call, options: CalibrationOptions, still: StillPoses
) -> AsyncGenerator[int, None]:
    """Fills `still`, and yields the count whenever it grows."""
    app, deadline_s = call.app, time.monotonic() + options.timeout_s
    async with _posed(call, options) as motion:
        while not (motion and motion.done()) and (
            options.posing is Posing.MOVE or len(still.poses) < options.poses
        ):
            report, known = await _probe(app), len(still.poses)
            if not app.arm.state.status.connected or report.sensor_problem:
                raise NotReadyError(report.sensor_problem or report.silence)
            if time.monotonic() > deadline_s:
                raise NotReadyError(
                    f"only {known} still poses came within {options.timeout_s:g} s; tilt the tool "
                    "by 20° or more each time, and let it rest"
                )
            for sample in report.samples:
                still.add(sample)
            if len(still.poses) > known:
                yield len(still.poses)
        if motion and motion.done() and (failure := motion.result()):
            raise NotReadyError(f"not calibrated: {failure}")


@asynccontextmanager
async def _posed(
    call: Call, options: CalibrationOptions
) -> AsyncIterator["asyncio.Task[str] | None"]:
    """Let the arm float or tilt meanwhile, if that is asked for."""
    app = call.app
    if options.posing is Posing.WATCH:
        yield None
        return

    def make_plan() -> Plan:
        if options.posing is Posing.FLOAT:
            if app.arm.state.status.cannot_float:
                raise NotReadyError(app.arm.state.status.cannot_float)
            floating = Action(task=Float(), timeout_s=app.arm.cell.limits.max_duration_s)
            return Plan(program=OneAction(floating), subject="a calibration")
        t = options.tilt_rad
        tilts = (ZERO, (t, 0.0, 0.0), (0.0, t, 0.0), (-t, 0.0, 0.0), (0.0, -t, 0.0), ZERO)
        return _tour(app, [(ZERO, tilt) for tilt in tilts], 3.0 * STILL_S, "a calibration")

    try:
        await app.arm.call_robot("begin_calibration", replaces_tool=True)
        async with _running(call, make_plan) as motion:
            yield motion
    finally:
        with suppress(SkillError):  # a dead control process has forgotten already
            await asyncio.shield(app.arm.call_robot("end_calibration", None))


async def _test_motion(call: Call, seen: Observation, stops_before: int) -> Finding:
    def make_plan() -> Plan:
        if call.app.runner.stops != stops_before:
            raise NotReadyError("stopped before it began")
        return _tour(call.app, [(shift, ZERO) for shift in _TEST_SHIFTS_M], 0.1, "a check")

    try:
        async with _running(call, make_plan) as motion:
            while not motion.done():
                seen.moving += (await _probe(call.app)).samples
            failure = motion.result()
    except SkillError as error:
        failure = str(error)
    if failure:
        return Finding("motion", Grade.FAIL, failure)
    return Finding("motion", Grade.PASS, "the arm followed 10 mm along each axis, and came back")


def _tour(app: App, stops: list[tuple[Vec3, Vec3]], rest_s: float, subject: str) -> Plan:
    """Slow, guarded moves to poses given as a shift and a turn from here, in base axes."""
    tool, limits = app.arm.state.tool, app.arm.cell.limits
    if tool is None:
        raise app.arm.obstacle() or NotReadyError("the tool has not been measured yet")
    if where := outside(limits.workspace, tool.pose.position_m):
        raise NotReadyError(f"the tool is {where}")
    steps = []
    for number, (shift_m, turn_rad) in enumerate(stops, start=1):
        position_m = add(tool.pose.position_m, shift_m)
        if where := outside(limits.workspace, position_m):
            raise NotReadyError(f"the motion would take the tool {where}")
        turn = compose(
            matrix_from_rotation_vector(turn_rad), matrix_from_quaternion(tool.pose.orientation)
        )
        move = Move(
            to=Pose(position_m, quaternion_from_matrix(turn)),
            speed_m_per_s=min(0.02, 0.5 * limits.max_speed_m_per_s),
            speed_rad_per_s=min(0.3, 0.5 * limits.max_speed_rad_per_s),
            guard_force_n=min(10.0, 0.5 * limits.max_force_n),
            guard_torque_nm=min(1.5, 0.5 * limits.max_torque_nm),
            tolerance_m=0.002,
            tolerance_rad=0.03,
        )
        steps += [
            Step(name=f"move {number}", move=move),
            Step(name=f"rest {number}", wait=Wait(duration_s=rest_s)),
        ]
    program = plan(Job(steps=tuple(steps)), app.arm.cell)
    return Plan(program=program, limits=program.limits, subject=subject)


@asynccontextmanager
async def _running(call: Call, make_plan: Callable[[], Plan]) -> AsyncIterator["asyncio.Task[str]"]:
    """A run beside the caller's own work, ended with it. The task gives any failure's reason."""
    runner, name = call.app.runner, new_run_name()

    async def follow() -> str:
        async with aclosing(runner.execute(name, call.caller, make_plan, call.why_gone)) as updates:
            async for update in updates:
                if isinstance(update, run_pb2.RunResult):
                    return "" if update.outcome == run_pb2.OUTCOME_GOAL_REACHED else update.reason
        return ""

    motion = asyncio.create_task(follow())
    try:
        yield motion
        if runner.active is not None and runner.active.name == name:
            runner.end(runner.active, Verdict(Outcome.GOAL_REACHED, "all poses are taken"))
            await motion
    finally:
        motion.cancel()
        await asyncio.wait([motion])


@asynccontextmanager
async def _commissioning(app: App) -> AsyncIterator[ProbeReport]:
    """Sole use of the driver's samples, from now on."""
    app.runner.check_idle()
    if app in _BUSY:
        raise NotReadyError("another check or calibration is under way")
    if released := app.arm.latched(moving=False):
        raise released
    _BUSY.add(app)
    try:
        async with app.sharing.borrowed():
            yield await app.arm.call_robot("probe")
    finally:
        _BUSY.discard(app)


def _settings(app: App) -> ArmSettings:
    settings = app.config.robot_settings()
    if not isinstance(settings, ArmSettings):
        raise NotReadyError("this robot has nothing to check or calibrate")
    return settings


async def _probe(app: App) -> ProbeReport:
    await asyncio.sleep(_POLL_S)
    report: ProbeReport = await app.arm.call_robot("probe")
    return report


def _of_the_service(app: App) -> list[Finding]:
    missing, fault = ", ".join(app.config.missing_limits), app.arm.state.fault
    refused = "; ".join(app.arm.started.refused)
    why_plain = app.arm.started.why_plain
    if not (refused or app.config.real_time.priority):
        refused = "real_time.priority is 0, so any other work can delay a cycle"
    return [
        Finding("limits", Grade.FAIL, f"set {missing}")
        if missing
        else Finding("limits", Grade.PASS, "set, and under the controller's own"),
        Finding("fault", Grade.FAIL, f"{fault}; mend it, then clear the fault")
        if fault
        else Finding("fault", Grade.PASS, "none"),
        Finding("real time", Grade.WARN, refused)
        if refused
        else Finding("real time", Grade.PASS, "the control process has the priority it asked for"),
        Finding("cycle", Grade.WARN, f"runs as plain Python, which is slower: {why_plain}")
        if why_plain
        else Finding("cycle", Grade.PASS, "runs compiled"),
    ]
