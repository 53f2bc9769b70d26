"""Stop conditions as data. `condition.proto` documents each field."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from skills.bounds import Checked, bounded, positive
from skills.digital import Signal
from skills.errors import InvalidInputError
from skills.geometry import Vec3
from skills.spatial import Frame, unit_axis

MAX_DEPTH = 6
MAX_NODES = 32


@dataclass(frozen=True, kw_only=True)
class AlongAxis(Checked):
    """A test of a vector's size or, with an axis, of its signed part along that axis."""

    axis: Vec3 | None = None
    frame: Frame | None = None  # None: the primitive's

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.axis is not None:
            object.__setattr__(self, "axis", unit_axis(self.axis, "axis"))


@dataclass(frozen=True, kw_only=True)
class Range(AlongAxis):
    """True while the quantity lies between the ends that are given.

    With `across`, the quantity is the size of the vector's part at right angles to the axis.
    """

    QUANTITY: ClassVar[str]
    UNIT: ClassVar[str]

    across: bool = False

    @property
    def ends(self) -> tuple[float | None, float | None]:
        suffix = self.UNIT.lower()
        return getattr(self, f"min_{suffix}"), getattr(self, f"max_{suffix}")

    def __post_init__(self) -> None:
        super().__post_init__()
        low, high = self.ends
        suffix = self.UNIT.lower()
        if low is None and high is None:
            raise InvalidInputError(f"set min_{suffix}, max_{suffix} or both")
        if low is not None and high is not None and low >= high:
            raise InvalidInputError(f"min_{suffix} ({low:g}) must be below max_{suffix} ({high:g})")
        if self.across and self.axis is None:
            raise InvalidInputError("needs an axis to be at right angles to", "across")
        if self.across and any(end is not None and end < 0.0 for end in self.ends):
            raise InvalidInputError("the part across an axis is a size, so it is never negative")
        if self.axis is None and any(end is not None and end < 0.0 for end in self.ends):
            raise InvalidInputError("a size is never negative; give an axis to test a signed part")


@dataclass(frozen=True, kw_only=True)
class ForceCondition(Range):
    QUANTITY = "force"
    UNIT = "N"
    min_n: float | None = None
    max_n: float | None = None


@dataclass(frozen=True, kw_only=True)
class TorqueCondition(Range):
    QUANTITY = "torque"
    UNIT = "Nm"
    min_nm: float | None = None
    max_nm: float | None = None


@dataclass(frozen=True, kw_only=True)
class TravelCondition(Range):
    QUANTITY = "travel"
    UNIT = "m"
    min_m: float | None = None
    max_m: float | None = None
    point_in_tool_m: Vec3 | None = None  # None: the centre of compliance


@dataclass(frozen=True, kw_only=True)
class RotationCondition(Range):
    QUANTITY = "rotation"
    UNIT = "rad"
    min_rad: float | None = None
    max_rad: float | None = None


@dataclass(frozen=True, kw_only=True)
class StillCondition(AlongAxis):
    """True once the tool has stayed within the given distance and angle for `duration_s`."""

    duration_s: float = positive(600.0, 0.3)
    within_m: float | None = positive(1.0, None)
    within_rad: float | None = positive(3.0, None)
    forward_only: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.within_m is None and self.within_rad is None:
            raise InvalidInputError("set within_m, within_rad or both")
        if self.forward_only and self.axis is None:
            raise InvalidInputError("needs an axis to say which way is forward", "forward_only")


@dataclass(frozen=True, kw_only=True)
class SignalCondition(Signal):
    """True while the input has the value."""


@dataclass(frozen=True, kw_only=True)
class Condition(Checked):
    """Exactly one test or combination, which must stay true for `hold_s`."""

    force: ForceCondition | None = None
    torque: TorqueCondition | None = None
    travel: TravelCondition | None = None
    rotation: RotationCondition | None = None
    still: StillCondition | None = None
    elapsed_s: float | None = positive(3600.0, None)
    signal: SignalCondition | None = None
    all_of: tuple["Condition", ...] = ()
    any_of: tuple["Condition", ...] = ()
    none_of: tuple["Condition", ...] = ()
    hold_s: float = bounded(0.0, 600.0, 0.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        given = [kind for kind in _KINDS if getattr(self, kind)]
        if len(given) != 1:
            raise InvalidInputError(
                f"set exactly one of {', '.join(_KINDS)}; got {' and '.join(given) or 'none'}"
            )
        if self.depth > MAX_DEPTH:
            raise InvalidInputError(f"conditions nest at most {MAX_DEPTH} deep")
        if sum(1 for _ in self.walk()) > MAX_NODES:
            raise InvalidInputError(f"a condition has at most {MAX_NODES} parts")

    @property
    def range(self) -> Range | None:
        return self.force or self.torque or self.travel or self.rotation

    @property
    def children(self) -> tuple["Condition", ...]:
        return self.all_of or self.any_of or self.none_of

    @property
    def depth(self) -> int:
        return 1 + max((child.depth for child in self.children), default=0)

    def walk(self) -> Iterator["Condition"]:
        """This condition and all below it."""
        yield self
        for child in self.children:
            yield from child.walk()


_KINDS = (
    *("force", "torque", "travel", "rotation", "still", "elapsed_s", "signal"),
    *("all_of", "any_of", "none_of"),
)
