"""Orders as calls to the service, and its answers as numbers."""

import logging
import math
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import grpc

from compliant_skills import Client, ClientError, RefusedError, RunHandle
from compliant_skills.errors import explained
from compliant_skills.results import Grade, deciding_attempt, grade_of
from compliant_skills.v1 import refusal_pb2, robot_pb2, run_pb2
from compliant_skills.v1 import skill_service_pb2 as pb
from compliant_skills.v1.job_pb2 import Job, PrimitiveRef
from compliant_skills.v1.library_pb2 import JobRef
from service.bridges.modbus.registers import (
    MOST_POSES,
    Answer,
    Command,
    Measurements,
    Order,
    OwnRefusal,
    Result,
    Robot,
    State,
)

_log = logging.getLogger(__name__)
_ANSWER_S = 2.0
_LOOK_S = 0.01
_PLAIN: dict[int, Callable[[Client], object]] = {
    Command.CLEAR_FAULT: Client.clear_fault,
    Command.CLEAR_HOLD: Client.clear_hold,
    Command.RELEASE_ARM: Client.release_arm,
    Command.TAKE_ARM: Client.take_arm,
    Command.TARE: Client.tare,
}
_STATES = {
    robot_pb2.ROBOT_MODE_READY: State.IDLE,
    robot_pb2.ROBOT_MODE_BUSY: State.EXECUTE,
    robot_pb2.ROBOT_MODE_FAULT: State.ABORTED,
}


def refused(refusal: int, why: str) -> Answer:
    _log.warning("refused (%d): %s", refusal, why)
    return Answer(result=Result.REFUSED, refusal=refusal)


class Calls:
    """Every method blocks. `jobs` gives the name of a stored job or primitive for each number."""

    def __init__(self, client: Client, jobs: Mapping[int, str]) -> None:
        self._client, self._jobs = client, jobs

    def carry_out(
        self, order: Order, must_end: Callable[[], bool], on_step: Callable[[int], None]
    ) -> Answer:
        """A run is cancelled as soon as `must_end` says so."""
        try:
            if order.command == Command.RUN:
                return self._run(order, must_end, on_step)
            if order.command not in _PLAIN:
                return _invalid(f"there is no command {order.command}")
            _PLAIN[order.command](self._client)
        except RefusedError as error:
            return refused(error.refusal or refusal_pb2.REFUSAL_WRONG_STATE, str(error))
        except ClientError as error:
            _log.error("%s", error)
            return Answer(result=Result.UNKNOWN, refusal=refusal_pb2.REFUSAL_UNAVAILABLE)
        return Answer(result=Grade.GOOD)

    def stop(self) -> None:
        with suppress(grpc.RpcError):  # a service that cannot be reached ends its run by itself
            self._client.stub.Stop(pb.StopRequest(), timeout=_ANSWER_S)

    def hold(self) -> bool:
        """Returns whether the service confirmed it."""
        with suppress(grpc.RpcError, ClientError):
            self._client.stub.Hold(pb.HoldRequest(note="by the PLC"), timeout=_ANSWER_S)
            return True
        return False

    def robot(self) -> Robot:
        try:
            state = self._ask("GetRobotState").state
        except ClientError:
            return Robot(refusal=refusal_pb2.REFUSAL_UNAVAILABLE)
        at, q = state.tool.pose.position_m, state.tool.pose.orientation
        force, held = state.tool.wrench.force_n, state.HasField("hold")
        return Robot(
            state=State.HELD if held else _STATES.get(state.mode, State.SUSPENDED),
            refusal=state.refusal,
            held=held,
            released=state.HasField("released"),
            force_n=math.hypot(force.x, force.y, force.z),
            pose=(at.x, at.y, at.z, q.x, q.y, q.z, q.w),
        )

    def _run(
        self, order: Order, must_end: Callable[[], bool], on_step: Callable[[int], None]
    ) -> Answer:
        if order.job not in self._jobs:
            return refused(OwnRefusal.UNKNOWN_JOB_NUMBER, f"no --job has the number {order.job}")
        try:
            skill, job = self._find(self._jobs[order.job])
        except RefusedError:
            raise
        except ClientError as error:  # so far it is certain that nothing has moved
            return refused(refusal_pb2.REFUSAL_UNAVAILABLE, str(error))
        steps = [s.name or f"step {n}" for n, s in enumerate(job.steps if job else (), 1)]
        poses = list(job.poses) if job else []
        if order.from_step > len(steps):
            return _invalid(f"{skill.name!r} has no step {order.from_step}")
        if len(poses) > MOST_POSES:
            return _invalid(f"{skill.name!r} takes more than {MOST_POSES} poses")
        if must_end():
            return Answer(result=Grade.STOPPED)
        run = self._client.start(
            skill,
            poses=dict(zip(poses, order.poses, strict=False)),
            from_step=steps[order.from_step - 1] if order.from_step else "",
            speed_override=(order.speed_percent or 100) / 100,
            labels={"serial": order.serial} if order.serial else None,
        )
        numbers = {name: number for number, name in enumerate(steps, 1)}
        with run:
            threading.Thread(target=_guard, args=(run, must_end), daemon=True).start()
            for progress in run:
                if progress.role == run_pb2.ROLE_STEP:
                    on_step(numbers.get(progress.step, 1))
            return _answer(run.wait(check=False), numbers)

    def _find(self, name: str) -> tuple[JobRef | PrimitiveRef, Job | None]:
        try:
            stored = self._ask("GetJob", ref={"name": name}).stored
        except RefusedError as error:
            if error.code is not grpc.StatusCode.NOT_FOUND:
                raise
            return self._client.find(name), None
        return stored.ref, stored.job

    def _ask(self, method: str, **fields: Any) -> Any:
        request = getattr(pb, f"{method}Request")(**fields)
        with explained(self._client.address):
            return getattr(self._client.stub, method)(request, timeout=_ANSWER_S)


def _invalid(why: str) -> Answer:
    return refused(refusal_pb2.REFUSAL_INVALID_INPUT, why)


def _guard(run: RunHandle, must_end: Callable[[], bool]) -> None:
    while not (run.released or must_end()):
        time.sleep(_LOOK_S)
    if not run.released:
        run.cancel()


def _answer(result: run_pb2.RunResult, numbers: Mapping[str, int]) -> Answer:
    _log.info("run %s: %s", result.run_name, result.reason)
    values, attempt = {"duration_s": result.duration_s}, deciding_attempt(result)
    if attempt is not None:
        felt: Any = attempt.measured
        values |= {"peak_force_n": attempt.peak_force_n, "peak_torque_nm": attempt.peak_torque_nm}
        for name in ("depth_m", "travel_m", "press_n", "click_peak_n"):
            if felt.HasField(name):
                values[name] = getattr(felt, name)
        if felt.HasField("hole_offset_m"):
            values |= {f"hole_offset_{a}_m": getattr(felt.hole_offset_m, a) for a in "xyz"}
    return Answer(
        result=grade_of(result),
        outcome=result.outcome,
        cause=result.cause,
        step=numbers.get(attempt.step, 1) if attempt else 0,
        measurements=Measurements(**values),
    )
