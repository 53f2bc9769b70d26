"""What the emulator can make go wrong. The command line imports this, so it stays light."""

from enum import Enum


class FaultKind(Enum):
    DROP_MEASUREMENTS = "drop-measurements"
    DROP_ANSWERS = "drop-answers"
    DELAY = "delay"
    DUPLICATE = "duplicate"
    TRUNCATE = "truncate"
    CORRUPT = "corrupt"
    CUT_POWER = "cut-power"
    SATURATE_SENSOR = "saturate-sensor"
    FREEZE_SENSOR = "freeze-sensor"
    UNPLUG_SENSOR = "unplug-sensor"
    PROTECTIVE_STOP = "protective-stop"
