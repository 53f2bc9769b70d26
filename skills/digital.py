"""Digital signals between the robot and its cell, by number or by name."""

from dataclasses import dataclass, field, replace
from typing import ClassVar, TypeVar

from skills.bounds import Checked, bounded
from skills.errors import InvalidInputError, did_you_mean
from skills.names import check_name, checked_name

SIGNALS = 16
ALL_SIGNALS = (1 << SIGNALS) - 1


@dataclass(frozen=True, kw_only=True)
class Signal(Checked):
    """One signal and a value. A name gets its index from the cell before the job runs."""

    KIND: ClassVar[str] = "input"

    name: str = ""
    index: int | None = bounded(0, SIGNALS - 1, None)
    value: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        check_name(self.name)
        if self.index is None and not self.name:
            raise InvalidInputError("is required, unless the signal has a name", "index")

    @property
    def bit(self) -> int:
        if self.index is None:
            raise InvalidInputError("has not been looked up in a cell", "name")
        return 1 << self.index

    @property
    def label(self) -> str:
        return f"{self.KIND} {repr(self.name) if self.name else self.index}"

    @property
    def words(self) -> str:
        return f"{self.label} is {'on' if self.value else 'off'}"

    def holds_in(self, signals: int) -> bool:
        return bool(signals & self.bit) == self.value

    def set_in(self, signals: int) -> int:
        return signals | self.bit if self.value else signals & ~self.bit


AnySignal = TypeVar("AnySignal", bound=Signal)


@dataclass(frozen=True, kw_only=True)
class SignalNames:
    """`[signals]` in `cell.toml`. `any_stop` are the outputs that a read-only Stop may set."""

    inputs: dict[str, int] = field(default_factory=dict, hash=False)
    outputs: dict[str, int] = field(default_factory=dict, hash=False)
    any_stop: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for kind, names in (("inputs", self.inputs), ("outputs", self.outputs)):
            taken: dict[int, str] = {}
            for name, index in names.items():
                path = f"{kind}.{checked_name(name, kind)}"
                if name.isdecimal():
                    raise InvalidInputError("would be taken for a signal's number", path)
                if index not in range(SIGNALS):
                    raise InvalidInputError(f"must be 0 to {SIGNALS - 1}, but is {index}", path)
                if taken.setdefault(index, name) != name:
                    raise InvalidInputError(f"{index} is already called {taken[index]!r}", path)
        for name in self.any_stop:
            if name not in self.outputs:
                raise InvalidInputError(_unknown("output", name, self.outputs), "any_stop")

    @property
    def any_stop_bits(self) -> int:
        return sum({1 << self.outputs[name] for name in self.any_stop})

    def numbered(self, signal: AnySignal) -> AnySignal:
        """The signal with the index that its name has here."""
        if not signal.name:
            return signal
        names = self.outputs if signal.KIND == "output" else self.inputs
        if signal.name not in names:
            raise InvalidInputError(_unknown(signal.KIND, signal.name, names), "name")
        if signal.index not in (None, index := names[signal.name]):
            raise InvalidInputError(f"is {signal.index}, but {signal.label} is {index}", "index")
        return replace(signal, index=index)


def _unknown(kind: str, name: str, names: dict[str, int]) -> str:
    known = f"; it has {', '.join(names)}" if names else f"; name it in [signals.{kind}s]"
    return f"the cell has no {kind} called {name[:100]!r}{did_you_mean(name, names) or known}"
