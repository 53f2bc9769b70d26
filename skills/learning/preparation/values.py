"""What preparation gives. Times count from the recording's first sample."""

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skills.demonstration import Array, Demonstration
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


class Noise(NamedTuple):
    """Standard deviations per axis, of means over 50 ms."""

    position_m: float
    turn_rad: float
    force_n: float
    torque_nm: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Prepared:
    """One demonstration, ready to learn from.

    Attributes:
        demonstration: Its wrench is the contact load alone: without offset and drift, and zero
            throughout unless `wrench.shows_contact`. Times and poses are as recorded.
        measured: The same with the whole wrench, the hand's part included.
        contacts: When the tool touches something, in order. Empty unless `wrench.shows_contact`.
        touch_n: The least force that can be told from the sensor's reading in the air.
    """

    demonstration: Demonstration
    measured: Demonstration
    wrench: WrenchKind
    contacts: tuple[Span, ...]
    noise: Noise
    touch_n: float
    warnings: tuple[LearningWarning, ...] = ()

    @property
    def air(self) -> tuple[Span, ...]:
        """When the tool touches nothing. Empty unless `wrench.shows_contact`."""
        if not self.wrench.shows_contact:
            return ()
        edges_s = [0.0, *np.ravel(self.contacts).tolist(), self.demonstration.duration_s]
        spans = map(Span, edges_s[::2], edges_s[1::2])
        return tuple(span for span in spans if span.end_s > span.start_s)

    def in_contact(self, times_s: Array) -> NDArray[np.bool_]:
        return np.searchsorted(np.ravel(self.contacts), times_s, side="right") % 2 == 1
