"""The units that headers and format files may name, as factors to SI."""

import math
import re
from enum import Enum

from skills.errors import InvalidInputError

STANDARD_GRAVITY_M_PER_S2 = 9.80665
_POUND_N = 0.45359237 * STANDARD_GRAVITY_M_PER_S2


class Quantity(Enum):
    TIME = "time"
    LENGTH = "length"
    ANGLE = "angle"
    FORCE = "force"
    TORQUE = "torque"


# Spellings of one unit share an entry; the first is the one that we print.
_UNITS = {
    Quantity.TIME: {
        "s sec secs second seconds": 1.0,
        "ms msec millis millisecond milliseconds": 1e-3,
        "us usec micros microsecond microseconds": 1e-6,
        "ns nsec nsecs nanos nanosec nanosecond nanoseconds": 1e-9,
        "min minutes": 60.0,
    },
    Quantity.LENGTH: {
        "m meter meters metre metres": 1.0,
        "cm": 1e-2,
        "mm millimeter millimeters millimetre millimetres": 1e-3,
        "um": 1e-6,
        "in inch inches": 0.0254,
    },
    Quantity.ANGLE: {"rad radian radians": 1.0, "deg degree degrees ° º": math.pi / 180.0},
    Quantity.FORCE: {
        "N newton newtons": 1.0,
        "mN": 1e-3,
        "daN": 10.0,
        "kN": 1e3,
        "lbf lb lbs": _POUND_N,
        "kgf": STANDARD_GRAVITY_M_PER_S2,
    },
    Quantity.TORQUE: {
        "Nm": 1.0,
        "Ncm": 1e-2,
        "Nmm mNm": 1e-3,
        "kNm": 1e3,
        "lbf-in in-lbf lb-in in-lb": _POUND_N * 0.0254,
        "lbf-ft ft-lbf lb-ft ft-lb": _POUND_N * 0.3048,
    },
}


def _spelled(unit: str) -> str:
    return re.sub(r"[\s*·⋅._-]", "", unit.lower()).replace("µ", "u").replace("μ", "u")


_FACTORS = {
    quantity: {_spelled(word): factor for words, factor in units.items() for word in words.split()}
    for quantity, units in _UNITS.items()
}


def is_unit(word: str) -> bool:
    return any(_spelled(word) in factors for factors in _FACTORS.values())


def to_si(unit: str | float, quantity: Quantity) -> float:
    """The SI size of one `unit`. A number is that size itself, as for a sensor's counts."""
    if not isinstance(unit, str):
        if not 1e-12 <= unit <= 1e6:
            raise InvalidInputError(f"a unit's size must be from 1e-12 to 1e6, but is {unit:g}")
        return unit
    if _spelled(unit) not in _FACTORS[quantity]:
        known = ", ".join(words.split()[0] for words in _UNITS[quantity])
        raise InvalidInputError(f"{unit[:40]!r} is not a unit of {quantity.value} ({known})")
    return _FACTORS[quantity][_spelled(unit)]


def unit_name(factor: float, quantity: Quantity) -> str:
    names = {size: words.split()[0] for words, size in _UNITS[quantity].items()}
    return names.get(factor) or f"units of {factor:g} {names[1.0]}"
