"""The RPCs, by topic. Importing this package registers them with the gateway."""

from service.rpc.handlers import (
    commissioning,
    demonstrations,
    execution,
    learning,
    library,
    reports,
    robot,
    runs,
    simulation,
    transfer,
)

__all__ = [
    "commissioning",
    "demonstrations",
    "execution",
    "learning",
    "library",
    "reports",
    "robot",
    "runs",
    "simulation",
    "transfer",
]
