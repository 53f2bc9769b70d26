"""A PLC's side of the handshake, over a real socket."""

import struct
import time
from typing import Any, NamedTuple

from pymodbus.client import ModbusTcpClient

# The addresses are those of docs/modbus.md, so that a change to the map fails the tests.
HEARTBEAT, START, COMMAND, STOP, HOLD, SERIAL, POSES, STATUS = 0, 1, 2, 6, 7, 8, 30, 100
RUN, CLEAR_FAULT, CLEAR_HOLD, RELEASE_ARM, TAKE_ARM, TARE = range(1, 7)
_PATIENCE_S, _SCAN_S = 60.0, 0.002


class Status(NamedTuple):
    version: int
    heartbeat: int
    ready: int
    busy: int
    done: int
    result: int
    refusal: int
    outcome: int
    cause: int
    step: int
    heartbeat_lost: int
    answers: int
    measured: int
    state: int
    obstacle: int
    held: int
    released: int


class Plc:
    """Each scan beats once."""

    def __init__(self, port: int) -> None:
        self.modbus: Any = ModbusTcpClient("127.0.0.1", port=port, timeout=10.0, retries=0)
        self._beat = int(self.read(HEARTBEAT, 1)[0])

    def close(self) -> None:
        self.modbus.close()

    def write(self, address: int, *values: int) -> None:
        if (answer := self.modbus.write_registers(address, list(values))).isError():
            raise ValueError(answer)

    def read(self, address: int, count: int) -> list[int]:
        return list(self.modbus.read_holding_registers(address, count=count).registers)

    def floats(self, address: int, count: int) -> tuple[float, ...]:
        packed = struct.pack(f">{2 * count}H", *self.read(address, 2 * count))
        return struct.unpack(f">{count}f", packed)

    def scan(self) -> Status:
        self._beat = (self._beat + 1) & 0xFFFF
        self.write(HEARTBEAT, self._beat)
        return Status(*self.read(STATUS, len(Status._fields)))

    def start(self, command: int, job: int = 0, from_step: int = 0, speed_percent: int = 0) -> None:
        self.scan()
        self.write(START, 0)
        self.write(START, 1, command, job, from_step, speed_percent)

    def until(self, flag: str) -> Status:
        deadline_s = time.monotonic() + _PATIENCE_S
        while not getattr(status := self.scan(), flag):
            if time.monotonic() > deadline_s:
                raise TimeoutError(f"{flag} never came: {status}")
            time.sleep(_SCAN_S)
        return status

    def order(self, command: int, *arguments: int) -> Status:
        self.start(command, *arguments)
        return self.until("done")
