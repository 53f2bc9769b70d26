"""What the controller reports of its arm in each cycle."""

import random

import numpy as np

from robot_io.emulator.arm import Arm
from robot_io.emulator.controller import Controller
from robot_io.emulator.values import TOOL_CENTER_M, TOOL_MASS_KG, EmulatorSettings
from robot_io.emulator.wire import XYZABC, blank_measurement
from robot_io.sim.hand import Effort
from skills.geometry import Mat3, Vec3, add, cross, rotate, sub, unrotate
from skills.spatial import Frame

# The estimate comes from the joints' torque sensors, so it is coarser and slower than a wrist's.
_ESTIMATE_BIAS = (0.4, -0.3, 0.5, 0.03, -0.02, 0.02)
_ESTIMATE_NOISE = (0.5, 0.5, 0.5, 0.03, 0.03, 0.03)
_ESTIMATE_LAG_S = 0.005
_POSITION_NOISE_M = 2e-6
_KRL_MARK = 5898240  # the KRL program adds it to what it reports
_SLOW_EVERY = 10  # cycles between updates of the fields that change slowly


def weight_in_tool(base_from_tool: Mat3, mass_kg: float = TOOL_MASS_KG) -> Vec3:
    return unrotate(base_from_tool, (0.0, 0.0, -9.81 * mass_kg))


class Measurements:
    def __init__(self, settings: EmulatorSettings) -> None:
        self.sequence = (settings.first_sequence - 1) & 0xFFFF
        self._settings = settings
        self._random = random.Random(settings.setup.seed)
        self._estimate = [0.0] * 6
        self._record = record = blank_measurement()
        record["desiredMsrSampleTime"] = record["desiredCmdSampleTime"] = settings.cycle_s
        record["safetyLimits"], record["control"], record["temperature"] = 1.0, 2, 35.0
        record["intData"][3] = _KRL_MARK + settings.signals

    def next(
        self, time_s: float, arm: Arm, controller: Controller, hand: Effort | None, answered: int
    ) -> bytes:
        record, turn = self._record, arm.base_from_tool
        self.sequence = (self.sequence + 1) & 0xFFFF
        record["sendSeqCount"], record["reflSeqCount"] = self.sequence, answered
        record["boolData"], record["timestamp"] = controller.inputs, time_s
        record["state"], record["quality"] = 1 + controller.commanding, controller.quality
        record["missCounter"] = controller.missed_answers & 0xFFFFFFFF
        record["intData"][2] = _KRL_MARK + controller.outputs
        record["power"] = 0x7F * controller.powered
        record["msrJntPos"], record["cmdJntPos"] = arm.joints_rad, controller.own_joints_rad
        x, y, z = (at + self._random.gauss(0.0, _POSITION_NOISE_M) for at in arm.position_m)
        record["msrCartPos"] = _rows((x, y, z), turn)
        record["cmdCartPos"] = _rows(controller.own.position_m, controller.own.base_from_tool)
        jacobian = arm.jacobian
        if self._settings.wrench_frame is Frame.TOOL:
            jacobian = (np.array(turn).reshape(3, 3).T @ jacobian.reshape(2, 3, 7)).reshape(6, 7)
        estimate = self._estimated(arm, hand)
        record["jacobian"] = jacobian[XYZABC]
        record["estExtTcpFT"] = [estimate[index] for index in XYZABC]
        if self.sequence % _SLOW_EVERY == 0:
            record["answerRate"] = controller.answer_rate
            record["missRate"] = 1.0 - controller.answer_rate
            record["estExtJntTrq"] = np.dot(estimate, jacobian)
            record["gravity"] = arm.data.qfrc_gravcomp[:7]
            record["msrJntTrq"] = arm.data.qfrc_gravcomp[:7] + arm.data.qfrc_applied[:7]
            record["massMatrix"] = arm.mass_matrix()
        return record.tobytes()

    def _estimated(self, arm: Arm, hand: Effort | None) -> list[float]:
        """All that acts on the arm from outside, the teacher's hand too, in the task frame."""
        settings, turn = self._settings, arm.base_from_tool
        declared_n = weight_in_tool(turn, TOOL_MASS_KG * (1.0 + settings.payload_error))
        force_n, torque_nm = arm.wrist_load()
        force_n = sub(force_n, declared_n)
        torque_nm = sub(torque_nm, cross(TOOL_CENTER_M, declared_n))
        if hand is not None:
            force_n = add(force_n, unrotate(turn, hand.force_n))
            torque_nm = add(torque_nm, unrotate(turn, hand.torque_nm))
        if settings.wrench_frame is Frame.BASE:
            force_n, torque_nm = rotate(turn, force_n), rotate(turn, torque_nm)
        share = settings.cycle_s / (settings.cycle_s + _ESTIMATE_LAG_S)
        self._estimate = [
            old + share * (settings.estimate_sign * (true + self._random.gauss(bias, noise)) - old)
            for old, true, bias, noise in zip(
                self._estimate, force_n + torque_nm, _ESTIMATE_BIAS, _ESTIMATE_NOISE, strict=True
            )
        ]
        return self._estimate


def _rows(position_m: Vec3, turn: Mat3) -> tuple[tuple[float, ...], ...]:
    return (*turn[:3], position_m[0]), (*turn[3:6], position_m[1]), (*turn[6:], position_m[2])
