"""The Modbus TCP server. Only this module calls pymodbus."""

import asyncio
import signal
from collections.abc import Callable
from typing import Any

from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from service.bridges.modbus import registers as at
from service.bridges.modbus.handshake import Handshake

UNIT = 1
# Read holding, read input, write one, write many, and write and read. In pymodbus a coil would be
# a register's bit, so that setting coil 1 would start a run.
_FUNCTIONS = (3, 4, 6, 16, 23)


async def serve(handshake: Handshake, host: str, port: int, on_port: Callable[[int], None]) -> None:
    """Serve until SIGTERM or SIGINT. Raises `OSError` if the address cannot be had."""

    async def access(
        function: int, first: int, address: int, count: int, words: list[int], values: Any
    ) -> ExcCodes | None:
        if function not in _FUNCTIONS:
            return ExcCodes.ILLEGAL_FUNCTION
        if values is None:
            words[at.STATUS : at.END] = handshake.read()
        elif address <= at.START < address + count and values[at.START - address] > 1:
            return ExcCodes.ILLEGAL_VALUE
        else:
            handshake.write(address, values)
        return None

    blocks = [
        SimData(0, count=at.STATUS, datatype=DataType.REGISTERS),
        SimData(at.STATUS, count=at.END - at.STATUS, datatype=DataType.REGISTERS, readonly=True),
    ]
    server: Any = ModbusTcpServer(SimDevice(UNIT, blocks, action=access), address=(host, port))
    ending = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, ending.set)
    try:
        await server.serve_forever(background=True)
    except RuntimeError:
        raise OSError("the port is in use or privileged, or the address is not ours") from None
    on_port(server.transport.sockets[0].getsockname()[1])
    await ending.wait()
    await server.shutdown()
