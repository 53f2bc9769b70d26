"""What goes back to the controller: the handshake, the mirrored pose and our wrench."""

import math
from operator import add, sub
from typing import Final

from robot_io.fri.codec import COMMAND, Floats, FriMeasurement, encode_command
from robot_io.fri.options import FriOptions, Mirror
from skills.control.signals import Command
from skills.geometry import Mat3, clip, rotate
from skills.spatial import Frame

_KEEP_STIFFNESS = (2000.0,) * 3 + (200.0,) * 3  # while the controller keeps the arm still
_NO_WRENCH = (0.0,) * 6
_NO_POSE = (1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0)
_BLEND_S: Final = 0.25  # from the mirrored pose to the measured one
_HEARTBEATS: Final = 1_000_000
_KRL_CARTESIAN_IMPEDANCE: Final = 20


class Answers:
    """Builds each command from the one before, so that the set-point never takes a step."""

    def __init__(self, settings: FriOptions) -> None:
        self._settings = settings
        self._sequence = 0
        self._integers = [0] * 16
        if settings.handshake.strategy_index is not None:
            self._integers[settings.handshake.strategy_index] = _KRL_CARTESIAN_IMPEDANCE
        self._zero_stiffness = (settings.zero_stiffness,) * 6
        self._damping = (settings.damping_ratio,) * 6
        self._outputs = 0
        self._joints_rad: Floats = (0.0,) * 7
        self._pose: Floats | None = None
        self._gap: Floats = ()
        self._blend_left_s: float | None = None  # None: the set-point is not following the tool

    def forget(self) -> None:
        """The arm may have moved since the last answer."""
        self._pose = self._blend_left_s = None

    def drive(self, m: FriMeasurement, command: Command, turn: Mat3, step_s: float) -> bytes:
        """Our wrench alone moves the arm: the controller's spring is slack and follows the tool."""
        settings = self._settings
        if self._blend_left_s is None:
            self._blend_left_s = _BLEND_S
            self._gap = tuple(map(sub, self._pose or m.pose, m.pose))
        self._pose = m.pose
        if self._blend_left_s > 0.0:
            self._blend_left_s -= step_s
            share = max(self._blend_left_s / _BLEND_S, 0.0)
            self._pose = tuple(at + share * gap for at, gap in zip(m.pose, self._gap, strict=True))
        force_n = clip(command.force_n, 0.99 * settings.controller_max_force_n)
        torque_nm = clip(command.torque_nm, 0.99 * settings.controller_max_torque_nm)
        if settings.wrench_frame is Frame.BASE:
            force_n, torque_nm = rotate(turn, force_n), rotate(turn, torque_nm)
        wrench = force_n + torque_nm
        if not math.isfinite(sum(wrench)):
            return self.keep(m, command.outputs, request=False)
        self._mirror_joints(m, command.outputs)
        return self._encode(m.sequence, True, wrench, self._zero_stiffness)

    def keep(self, m: FriMeasurement, outputs: int, *, request: bool) -> bytes:
        """The controller's own spring keeps the arm where it is, in either mode."""
        if m.state != COMMAND or not m.power:
            self._pose = m.set_pose if self._settings.mirror is Mirror.COMMANDED else m.pose
        elif self._pose is None:
            self._pose = m.pose
        self._blend_left_s = None
        self._mirror_joints(m, outputs)
        return self._encode(m.sequence, request, _NO_WRENCH, _KEEP_STIFFNESS)

    def keep_blind(self, m: FriMeasurement) -> bytes | None:
        """As `keep`, for a measurement whose numbers are junk. None if only silence is safe."""
        if self._pose is None and m.state == COMMAND:
            return None
        self._blend_left_s = None
        return self._encode(m.sequence, False, _NO_WRENCH, _KEEP_STIFFNESS)

    def _mirror_joints(self, m: FriMeasurement, outputs: int) -> None:
        self._joints_rad = tuple(map(add, m.set_joints_rad, m.set_joint_offsets_rad))
        self._outputs = outputs & 0xFFFF

    def _encode(self, answered: int, request: bool, wrench: Floats, stiffness: Floats) -> bytes:
        shake, integers = self._settings.handshake, self._integers
        self._sequence = (self._sequence + 1) & 0xFFFF
        integers[shake.request_index] = shake.start_value if request else shake.stop_value
        integers[shake.heartbeat_index] = integers[shake.heartbeat_index] % _HEARTBEATS + 1
        return encode_command(
            sequence=self._sequence,
            answered=answered,
            integers=integers,
            flags=self._outputs,
            joints_rad=self._joints_rad,
            pose=self._pose or _NO_POSE,
            wrench=wrench,
            stiffness=stiffness,
            damping=self._damping,
        )
