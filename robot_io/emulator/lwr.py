"""The emulated LWR4+ behind the interface that all arms' emulators share."""

import socket
import time
from pathlib import Path
from typing import Any

from robot_io.commissioning.payload import save_calibration
from robot_io.emulator.emulator import Emulator
from robot_io.emulator.fault_kinds import FaultKind
from robot_io.emulator.sensor import TRUE_CALIBRATION
from robot_io.emulator.values import (
    EmulatedFault,
    Emulation,
    EmulatorSettings,
    EmulatorState,
    ToolPush,
    sensor_settings,
)
from robot_io.sim.values import SceneSetup


def free_udp_address() -> str:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        udp.bind(("127.0.0.1", 0))
        return f"127.0.0.1:{udp.getsockname()[1]}"


class EmulatedLwr:
    """A `robot_io.emulation.EmulatedArm`, on ports that are free."""

    def __init__(self, emulation: Emulation) -> None:
        self._emulator = Emulator(
            EmulatorSettings(
                setup=emulation.setup,
                pc=free_udp_address(),
                lock_step=emulation.lock_step,
                rdt_port=0,
                http_port=0,
            )
        )

    def cycle(self) -> float:
        emulator = self._emulator
        emulator.measure()
        emulator.advance()
        emulator.collect()
        if emulator.settings.lock_step and not emulator.controller.commanding:
            time.sleep(emulator.settings.cycle_s)  # there is nothing to hurry for
        return emulator.settings.cycle_s

    def section(self, data_dir: Path) -> dict[str, Any]:
        own, box = self._emulator.settings, self._emulator.sensor
        sensor = sensor_settings(box.rdt_port, box.http_port)
        save_calibration(TRUE_CALIBRATION, data_dir / sensor.calibration_file)
        return {
            "listen": own.pc,
            "cycle_s": own.cycle_s,
            "wrench_frame": own.wrench_frame.value,
            "estimate_sign": own.estimate_sign,
            **({"link_timeout_s": 2.0} if own.lock_step else {}),
            "sensor": {
                name: list(value) if isinstance(value, tuple) else value
                for name, value in vars(sensor).items()
                if value is not None
            },
        }

    def faults(self) -> tuple[FaultKind, ...]:
        return tuple(kind for kind in FaultKind if kind is not FaultKind.PROTECTIVE_STOP)

    def reset(self, setup: SceneSetup) -> None:
        self._emulator.reset(setup)

    def guide(self) -> None:
        self._emulator.guide()

    def guiding(self) -> bool:
        return self._emulator.guiding

    def push(self, push: ToolPush) -> None:
        self._emulator.push(push)

    def inject(self, fault: EmulatedFault) -> None:
        self._emulator.inject(fault)

    def mend(self) -> None:
        self._emulator.mend()

    def state(self) -> EmulatorState:
        return self._emulator.state()

    def close(self) -> None:
        self._emulator.close()
