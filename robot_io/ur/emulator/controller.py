"""What ur-rtde's script does with its registers, and when the controller stops it."""

import math
from collections import deque
from typing import Any

from robot_io.ur.emulator.arm import FLANGE_TO_TCP_M, UrArm
from robot_io.ur.emulator.ports import VERSION
from robot_io.ur.options import CYCLE_S
from robot_io.ur.sample import (
    NORMAL,
    PAUSED,
    PLAYING,
    POWER_OFF,
    PROTECTIVE_STOP,
    RUNNING,
    STOPPED,
)

COMMAND = "input_int_register_0"

_NONE, _SPEED_L, _SPEED_STOP, _SET_WATCHDOG, _GET_TCP_OFFSET = 0, 10, 15, 35, 40
_FREEDRIVE, _END_FREEDRIVE, _STOP_SCRIPT = 52, 53, 255
_READY, _DONE = 1, 2
_DELAY_CYCLES = 2  # from the script's reading a speed until the servos get it
_STOP_M_PER_S2 = 2.0
_LEVER_M = 0.1  # at which turning counts against the acceleration
_STILL = [0.0] * 6


class Controller:
    """Attributes:
    heard: Whether the command register has been written in this cycle.
    """

    def __init__(self, arm: UrArm) -> None:
        self.arm = arm
        self.runtime_state, self.safety_mode, self.powered = STOPPED, NORMAL, True
        self.freedrive = self.heard = False
        self.watchdog_s: float | None = None
        self.pendant = ""
        self.missed_answers = self.outputs = 0
        self._registers: dict[str, Any] = {}  # they outlast a script, as the real ones do
        self._answers: dict[str, float] = {}
        self._executing, self._silent_s = False, 0.0
        self._speeds = deque([_STILL] * _DELAY_CYCLES, maxlen=_DELAY_CYCLES)
        self._wanted = self._twist = _STILL
        self._acceleration = _STOP_M_PER_S2

    def take_inputs(self, inputs: dict[str, Any]) -> None:
        self._registers |= inputs
        self.heard = self.heard or COMMAND in inputs
        for bank, shift in (("standard", 0), ("configurable", 8)):
            if mask := inputs.get(f"{bank}_digital_output_mask", 0) << shift:
                wanted = inputs[f"{bank}_digital_output"] << shift
                self.outputs = self.outputs & ~mask | wanted & mask

    def start_script(self) -> None:
        if self.powered and self.safety_mode == NORMAL:
            self.stop("")
            self.runtime_state, self._executing = PLAYING, False
            self._answers["output_int_register_0"] = _READY

    def dashboard(self, line: str) -> str:
        if line == "stop":
            self.stop(self.pendant)
            return "Stopped"
        return {
            "PolyscopeVersion": f"URSoftware {'.'.join(map(str, VERSION))}",
            "get serial number": "20205500000",
            "is in remote control": "true",
        }.get(line, f"could not understand: '{line}'")

    def stop(self, why: str, state: int = STOPPED) -> None:
        self.runtime_state, self.pendant, self.watchdog_s = state, why, None
        self._wanted, self._acceleration = _STILL, _STOP_M_PER_S2
        self._set_freedrive(False)

    def take_arm(self, arm: UrArm) -> None:
        self.stop("the operator has moved the arm")
        self.arm, self._twist = arm, _STILL
        self._speeds.extend([_STILL] * _DELAY_CYCLES)

    def guard(self, powered: bool, protective_stop: str) -> None:
        if self.powered and not powered:
            self.stop("the arm has lost its power")
        if protective_stop and self.safety_mode == NORMAL:
            self.stop(protective_stop, STOPPED if self.runtime_state == STOPPED else PAUSED)
        self.powered, self.safety_mode = powered, PROTECTIVE_STOP if protective_stop else NORMAL

    def cycle(self) -> list[float] | None:
        """Returns the speed of the TCP for this cycle, unless it is to stay."""
        self._silent_s = 0.0 if self.heard else self._silent_s + CYCLE_S
        if self.watchdog_s is not None and not self.heard:
            self.missed_answers += 1
            if self._silent_s > self.watchdog_s:
                self.stop("the watchdog stopped the program")
        self.heard = False
        if self.runtime_state == PLAYING:
            self._run_script(self._registers.get(COMMAND, _NONE))
        wanted = self._speeds[0]
        self._speeds.append(self._wanted)
        change = math.dist(wanted[:3], self._twist[:3])
        change += _LEVER_M * math.dist(wanted[3:], self._twist[3:])
        if change > (most := self._acceleration * CYCLE_S):
            wanted = [a + (b - a) * most / change for a, b in zip(self._twist, wanted, strict=True)]
        self._twist = wanted
        return None if wanted is _STILL else wanted

    def state(self) -> dict[str, Any]:
        playing, stopped = self.runtime_state == PLAYING, self.safety_mode == PROTECTIVE_STOP
        return self._answers | {
            "robot_mode": RUNNING if self.powered else POWER_OFF,
            "safety_mode": self.safety_mode,
            "runtime_state": self.runtime_state,
            "robot_status_bits": self.powered | playing << 1,
            "safety_status_bits": 1 << 2 if stopped else 1,
            "target_speed_fraction": 1.0,
            "actual_digital_output_bits": self.outputs,
            "actual_digital_input_bits": self.outputs,  # each is wired to its input
        }

    def _run_script(self, command: int) -> None:
        if command == _SPEED_L:  # which goes on for ever, whatever the register holds later
            *self._wanted, self._acceleration = map(self._number, range(7))
        if command in (_NONE, _SPEED_L):
            self._executing = self._executing and command != _NONE
            self._answers["output_int_register_0"] = _READY
        elif not self._executing:
            self._executing = True
            self._execute(command)
            self._answers["output_int_register_0"] = _DONE

    def _execute(self, command: int) -> None:
        if command == _SPEED_STOP:
            self._wanted = _STILL
        elif command == _SET_WATCHDOG:
            self.watchdog_s = 1.0 / self._number(0)
        elif command == _GET_TCP_OFFSET:
            self._answers["output_double_register_2"] = FLANGE_TO_TCP_M
        elif command in (_FREEDRIVE, _END_FREEDRIVE):
            self._set_freedrive(command == _FREEDRIVE)
        else:
            self.stop("" if command == _STOP_SCRIPT else f"command {command} is not emulated")

    def _number(self, index: int) -> float:
        return float(self._registers.get(f"input_double_register_{index}", 0.0))

    def _set_freedrive(self, on: bool) -> None:
        if on != self.freedrive:
            self.freedrive = on
            self.arm.set_freedrive(on)
