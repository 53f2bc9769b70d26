"""FRI datagrams as the controller writes and reads them.

This shares no code with the driver's codec, and is built differently, from a table of fields, so
that the two cannot share a mistake. Everything here is in the wire's own order.
"""

import numpy as np

_PREFIX = [
    ("sendSeqCount", "<u2"),
    ("reflSeqCount", "<u2"),
    ("packetSize", "<u2"),
    ("datagramId", "<u2"),
    ("realData", "<f4", 16),
    ("intData", "<i4", 16),
    ("boolData", "<u2"),
    ("fill", "<u2"),
]
MEASUREMENT = np.dtype(
    [
        *_PREFIX,
        ("timestamp", "<f4"),
        ("state", "<u2"),
        ("quality", "<u2"),
        ("desiredMsrSampleTime", "<f4"),
        ("desiredCmdSampleTime", "<f4"),
        ("safetyLimits", "<f4"),
        ("answerRate", "<f4"),
        ("latency", "<f4"),
        ("jitter", "<f4"),
        ("missRate", "<f4"),
        ("missCounter", "<u4"),
        ("power", "<u2"),
        ("control", "<u2"),
        ("error", "<u2"),
        ("warning", "<u2"),
        ("temperature", "<f4", 7),
        ("msrJntPos", "<f4", 7),
        ("msrCartPos", "<f4", (3, 4)),
        ("cmdJntPos", "<f4", 7),
        ("cmdJntPosFriOffset", "<f4", 7),
        ("cmdCartPos", "<f4", (3, 4)),
        ("cmdCartPosFriOffset", "<f4", (3, 4)),
        ("msrJntTrq", "<f4", 7),
        ("estExtJntTrq", "<f4", 7),
        ("estExtTcpFT", "<f4", 6),
        ("jacobian", "<f4", (6, 7)),
        ("massMatrix", "<f4", (7, 7)),
        ("gravity", "<f4", 7),
    ]
)
COMMAND = np.dtype(
    [
        *_PREFIX,
        ("cmdFlags", "<u4"),
        ("jntPos", "<f4", 7),
        ("cartPos", "<f4", 12),
        ("addJntTrq", "<f4", 7),
        ("addTcpFT", "<f4", 6),
        ("jntStiffness", "<f4", 7),
        ("jntDamping", "<f4", 7),
        ("cartStiffness", "<f4", 6),
        ("cartDamping", "<f4", 6),
    ]
)
CARTPOS, TCPFT, CARTSTIFF, CARTDAMP = 0x0100, 0x0400, 0x1000, 0x2000
XYZABC = [0, 1, 2, 5, 4, 3]  # turns x, y, z, about x, y, z into the wire's order, and back


def blank_measurement() -> np.void:
    """A record to fill in; its `tobytes()` is the datagram."""
    record: np.void = np.zeros(1, MEASUREMENT)[0]
    record["packetSize"], record["datagramId"] = MEASUREMENT.itemsize, 0x2006
    return record


def read_command(datagram: bytes) -> np.void | None:
    if len(datagram) != COMMAND.itemsize:
        return None
    record: np.void = np.frombuffer(datagram, COMMAND)[0]
    return record if (record["packetSize"], record["datagramId"]) == (376, 0x1005) else None
