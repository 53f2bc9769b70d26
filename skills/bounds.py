"""Range checks that are declared on the fields of frozen dataclasses."""

import math
from dataclasses import MISSING, dataclass, field, fields
from typing import Any

from skills.errors import InvalidInputError


@dataclass(frozen=True)
class Bounds:
    low: float
    high: float
    above: bool = False
    below: bool = False

    def __contains__(self, value: float) -> bool:
        over_low = value > self.low if self.above else value >= self.low
        under_high = value < self.high if self.below else value <= self.high
        return over_low and under_high

    def __str__(self) -> str:
        return (
            f"{'above' if self.above else 'at least'} {self.low:g} and "
            f"{'below' if self.below else 'at most'} {self.high:g}"
        )


def bounded(
    low: float, high: float, default: Any = MISSING, *, above: bool = False, below: bool = False
) -> Any:
    """A dataclass field from `low` to `high`; `above` and `below` leave out those ends."""
    return field(default=default, metadata={"bounds": Bounds(low, high, above, below)})


def positive(high: float, default: Any = MISSING) -> Any:
    """A dataclass field above zero and at most `high`."""
    return bounded(0.0, high, default, above=True)


@dataclass(frozen=True)
class Checked:
    """Base of values that cannot be built with a number that is non-finite or out of bounds."""

    def __post_init__(self) -> None:
        for spec in fields(self):
            value = getattr(self, spec.name)
            if not _finite(value):
                raise InvalidInputError(f"must be finite, but is {value}", spec.name)
            bounds = spec.metadata.get("bounds")
            if bounds is not None and value is not None and value not in bounds:
                raise InvalidInputError(f"must be {bounds}, but is {value:g}", spec.name)


def _finite(value: object) -> bool:
    if isinstance(value, tuple):
        return all(_finite(item) for item in value)
    return not isinstance(value, float) or math.isfinite(value)
