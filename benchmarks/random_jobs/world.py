"""A case in MuJoCo: a ball on an arm's inertia and dry friction, a wall, and a weight."""

import json
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.random_jobs.cases import RADIUS_M, START_M, Array, Case
from robot_io.control.loop import ControlLoop
from robot_io.robot import RobotStatus
from robot_io.sim.engine import mujoco
from sequencer.going_on import Situation
from sequencer.program import JobProgram, plan
from service.formats.job_file import parse_job
from skills.cell import Cell
from skills.control.signals import Command, Measurement
from skills.errors import NotReadyError
from skills.geometry import Quaternion, matrix_from_quaternion, rotate, vec3
from skills.program import Outcome, Role, RunResult, Verdict
from skills.spatial import Pose

_STEP_S = 0.002
_SETTLE_S = 0.7  # for a weight that is there before the run
_LONGEST_S = 120.0
_NOISE = (2e-6,) * 7 + (0.1,) * 3 + (0.003,) * 3  # as in the scenes


@dataclass(frozen=True)
class Truth:
    """What the tool really did, in each cycle of the run and until it rested. Base axes."""

    time_s: Array
    position_m: Array
    orientation: Rotation
    velocity_m_per_s: Array
    spin_rad_per_s: Array
    contact_n: Array
    paused: Array
    override: Array


@cache
def _model() -> Any:
    model = mujoco.MjModel.from_xml_string(f"""
    <mujoco>
      <option timestep="{_STEP_S}" gravity="0 0 0" cone="elliptic" impratio="10"/>
      <default><geom friction="0.3 0 0" solref="0.006 1"/></default>
      <worldbody>
        <body name="arm"><freejoint/>
          <inertial pos="0 0 0" mass="2.9" diaginertia="0.02 0.02 0.02"/>
          <body name="tool"><site name="wrist"/><geom size="{RADIUS_M}" mass="0.1"/></body>
        </body>
        <body mocap="true"><geom type="plane" size="0 0 1"/></body>
      </worldbody>
      <sensor><force site="wrist"/><torque site="wrist"/></sensor>
    </mujoco>""")
    model.dof_frictionloss[:] = (1.0, 1.0, 1.0, 0.1, 0.1, 0.1)
    # Otherwise MuJoCo's friction is soft, and lets a loaded tool creep.
    model.dof_solimp[:, :2] = 0.999
    return model


class Ball:
    """A `Robot` with one cycle of delay."""

    free_running = True

    def __init__(self, case: Case) -> None:
        self._case = case
        self._model = _model()
        self._data = data = _data()
        mujoco.mj_resetData(self._model, data)
        data.qpos[:] = (*START_M, *np.roll(case.orientation.as_quat(), 1))
        data.mocap_pos[0] = (0.0, 0.0, -100.0)
        if (normal := case.wall_normal) is not None:
            data.mocap_pos[0] = START_M - (case.wall_gap_m + RADIUS_M) * normal
            mujoco.mju_quatZ2Vec(data.mocap_quat[0], normal)
        self._views = data.qpos, data.qvel, data.sensordata, data.qfrc_applied
        noise = np.random.default_rng(0).standard_normal((257, 13)) * _NOISE
        noise[:, 7:10] -= case.offset_n
        self._noise = noise.tolist()
        self._acting = self._written = Command()
        self._axes = matrix_from_quaternion(Quaternion(*case.orientation.as_quat().tolist()))
        self.rows: list[list[float]] = []

    def hang(self, weight_n: float) -> None:
        self._data.xfrc_applied[2 if self._case.weight_sensed else 1, 2] = -weight_n

    def read(self) -> Measurement:
        command, self._acting = self._acting, self._written
        pose, velocity, sensed, applied = self._views
        applied[:] = rotate(self._axes, command.force_n) + command.torque_nm
        mujoco.mj_step(self._model, self._data, round(self._case.cycle_s / _STEP_S))
        exact = pose.tolist() + sensed.tolist()
        self.rows.append([*exact[:10], *velocity.tolist(), self._data.ncon])
        noise = self._noise[len(self.rows) % len(self._noise)]
        x, y, z, qw, qx, qy, qz, fx, fy, fz, tx, ty, tz = map(float.__add__, exact, noise)
        self._axes = matrix_from_quaternion(Quaternion(qx, qy, qz, qw))
        return Measurement(
            self._case.cycle_s, (x, y, z), self._axes, (-fx, -fy, -fz), (-tx, -ty, -tz)
        )

    def write(self, command: Command) -> None:
        self._written = command

    def status(self) -> RobotStatus:
        return RobotStatus(cycle_s=self._case.cycle_s)

    def close(self) -> None:
        """There is nothing to free."""


@cache
def _data() -> Any:
    return mujoco.MjData(_model())


def run_case(case: Case) -> tuple[RunResult, Truth]:
    """Through the job reader, the check, the sequencer and the control loop. May be refused."""
    cell = Cell(cycle_s=case.cycle_s, simulated=True)
    job = parse_job(json.dumps(case.job)).job
    poses = {
        name: Pose(vec3(pose["position_m"]), Quaternion(**pose["orientation"]))
        for name, pose in case.poses.items()
    }
    program = plan(job, cell, poses=poses)
    loop = ControlLoop(ball := Ball(case), cell)
    controller = loop.controller
    loop.cycle()
    ball.hang(case.weight_n)
    for _ in range(
        round(_SETTLE_S / case.cycle_s) if case.weight_n and not case.weight_sudden else 0
    ):
        loop.cycle()
    ball.rows.clear()
    asked: list[tuple[float, bool, float]] = []

    def run_until(stop_s: float, program: JobProgram) -> RunResult:
        controller.start(program, program.limits)
        while (run := controller.run) is not None:
            time_s = (len(asked) + 1) * case.cycle_s
            if case.pauses_s:
                run.paused = any(start_s <= time_s < end_s for start_s, end_s in case.pauses_s)
            for from_s, override in case.overrides:
                if time_s >= from_s:
                    run.speed_override = override
            if time_s >= case.lost_s:
                ball.hang(0.0)
            if time_s >= stop_s:
                controller.stop(Verdict(Outcome.CANCELLED, "stopped"))
            asked.append((time_s, run.paused, run.speed_override))
            loop.cycle()
        return [event for event in controller.events if isinstance(event, RunResult)][-1]

    result = run_until(min(case.stop_s, _LONGEST_S), program)
    if (
        case.goes_on
        and result.outcome is Outcome.CANCELLED
        and result.attempts[-1].role is Role.STEP
    ):
        assert controller.now is not None
        tool, before, since_s = controller.now.tool_state(), result.attempts, asked[-1][0]
        situation = Situation(tool=tool, set_by=controller.carried.set_by, attempts=before)
        with suppress(NotReadyError):  # a refusal moves nothing
            program = plan(job, cell, poses=poses, from_step=before[-1].step, situation=situation)
            result = run_until(_LONGEST_S, program)
            later = (
                replace(each, start_s=each.start_s + since_s, end_s=each.end_s + since_s)
                for each in result.attempts
            )
            result = replace(result, attempts=(*before, *later))
    rows, (times_s, paused, overrides) = np.array(ball.rows), np.array(asked).T
    orientation = Rotation.from_quat(rows[:, [4, 5, 6, 3]])
    weight_n = np.array([0.0, 0.0, case.weight_n if case.weight_sensed else 0.0])
    contact_n = np.linalg.norm(orientation.apply(rows[:, 7:10]) - weight_n, axis=1) * rows[:, 16]
    spin = orientation.apply(rows[:, 13:16])
    return result, Truth(
        times_s, rows[:, :3], orientation, rows[:, 10:13], spin, contact_n, paused > 0, overrides
    )
