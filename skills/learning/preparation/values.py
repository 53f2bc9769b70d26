"""What preparation gives. Times count from the recording's first sample."""

from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from skills.demonstration import Array, Demonstration
from skills.learning.preparation.bins import Bins, Noise
from skills.learning.results import LearningWarning


class WrenchKind(Enum):
    """What a recording's wrench holds."""

    CONTACT = "contact"
    FORCE_ONLY = "force_only"  # contact, from a sensor that measures no torque
    HAND = "hand"  # the teacher's hand and contact together
    ABSENT = "absent"

    @property
    def shows_contact(self) -> bool:
        return self in (WrenchKind.CONTACT, WrenchKind.FORCE_ONLY)


class Span(NamedTuple):
    start_s: float
    end_s: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Prepared:
    """One demonstration, ready to learn from.

    Attributes:
        demonstration: Its wrench is the contact load alone: without offset and drift, and zero
            throughout unless `wrench.shows_contact`. Its orientation is without wobble.
        measured: The poses as recorded, and the whole wrench without offset and drift.
        contacts: When the tool touches something, in order. Empty unless `wrench.shows_contact`.
        touch_n: The least force that can be told from the sensor's reading in the air.
        tared: Whether the wrench is known to be zero in the air.
    """

    demonstration: Demonstration
    measured: Demonstration
    wrench: WrenchKind
    contacts: tuple[Span, ...]
    noise: Noise
    touch_n: float
    tared: bool
    warnings: tuple[LearningWarning, ...] = ()

    @property
    def air(self) -> tuple[Span, ...]:
        """When the tool touches nothing. Empty unless `wrench.shows_contact`."""
        if not self.wrench.shows_contact:
            return ()
        edges_s = [0.0, *np.ravel(self.contacts).tolist(), self.demonstration.duration_s]
        spans = map(Span, edges_s[::2], edges_s[1::2])
        return tuple(span for span in spans if span.end_s > span.start_s)

    @cached_property
    def bins(self) -> Bins:
        """Of `measured`."""
        return Bins(self.measured)

    def between(self, start_s: float, end_s: float, shortest_s: float = 0.0) -> Self:
        """A piece, whose times count from its own first sample. It has no warnings."""
        whole = self.demonstration
        if start_s <= 0.0 and end_s >= whole.duration_s >= shortest_s:
            return replace(self, warnings=())
        piece = cut_out(whole, start_s, end_s, shortest_s)
        same = self.measured is whole
        shifted_s = np.reshape(self.contacts, (-1, 2)) - (piece.time_s[0] - whole.time_s[0])
        spans_s = np.clip(shifted_s, 0.0, piece.duration_s).tolist()
        return replace(
            self,
            demonstration=piece,
            measured=piece if same else cut_out(self.measured, start_s, end_s, shortest_s),
            contacts=tuple(Span(first, last) for first, last in spans_s if last > first),
            warnings=(),
        )

    def in_contact(self, times_s: Array) -> NDArray[np.bool_]:
        starts_s, ends_s = np.reshape(self.contacts, (-1, 2)).T
        begun, ended = np.searchsorted(starts_s, times_s, "right"), np.searchsorted(ends_s, times_s)
        return np.asarray(begun > ended)


def cut_out(
    demonstration: Demonstration, start_s: float, end_s: float, shortest_s: float = 0.0
) -> Demonstration:
    """The samples that cover a span. A brief one gets idle time in front, which changes nothing."""
    time_s = demonstration.time_s
    first = np.searchsorted(time_s, time_s[0] + start_s, side="right") - 1
    last = np.searchsorted(time_s, time_s[0] + end_s)
    samples = demonstration.samples[first : last + 1]
    if len(samples) < 2 or samples[-1, 0] - samples[0, 0] < shortest_s:
        idle = np.repeat(samples[:1], 8, axis=0)
        idle[:, 0] -= np.linspace(shortest_s, 0.0, len(idle))
        samples = np.vstack([idle, samples])
    return Demonstration(samples, demonstration.name)
