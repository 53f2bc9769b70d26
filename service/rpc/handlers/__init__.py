"""The RPCs, by topic. Importing this package registers them with the gateway."""

from service.rpc.handlers import (
    commissioning,
    demonstrations,
    execution,
    features,
    learning,
    library,
    line,
    manual,
    practice,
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
    "features",
    "learning",
    "library",
    "line",
    "manual",
    "practice",
    "reports",
    "robot",
    "runs",
    "simulation",
    "transfer",
]
