"""Stage 1: recordings as people make them become demonstrations to learn from. No JAX."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from skills.demonstration import Array, Demonstration
from skills.errors import InvalidInputError, TooLargeError
from skills.learning.features.averaging import lengths
from skills.learning.features.windows import check_duration
from skills.learning.features.wobble import WOBBLE
from skills.learning.preparation.baseline import Baseline, find_baseline, resting_reading
from skills.learning.preparation.bins import Bins, Noise
from skills.learning.preparation.contact import find_contacts
from skills.learning.preparation.glitches import without_glitches
from skills.learning.preparation.hand import HAND_SHARE, led_share
from skills.learning.preparation.mounting import mounting_warnings
from skills.learning.preparation.steadying import steadied
from skills.learning.preparation.values import Prepared, Span, WrenchKind
from skills.learning.results import LearningWarning
from skills.learning.settings import MAX_DEMONSTRATIONS, LearningSettings, SensorFeels

__all__ = ["Noise", "Prepared", "Span", "WrenchKind", "prepare"]

_NEGLIGIBLE = np.array([0.25, 0.015])  # N and Nm of offset
_FROM_MOTION = (
    "Directions and distances come from the motion alone. The caps, and any press on a seat or "
    "a surface, are defaults."
)
_ABOUT_THE_WRENCH = {
    WrenchKind.HAND: LearningWarning(
        "hand_in_wrench",
        "The sensor feels the teacher's hand, as on an arm that is guided by its tool, so the "
        f"wrench is not taken for contact. {_FROM_MOTION} If the wrench's sign is flipped "
        "instead, correct it with --wrench-sign.",
    ),
    WrenchKind.ABSENT: LearningWarning(
        "no_wrench",
        f"The wrench is zero throughout, so none was measured. {_FROM_MOTION} A goal is the "
        "taught distance, and cannot tell whether a part is seated.",
    ),
    WrenchKind.FORCE_ONLY: LearningWarning(
        "no_torque",
        "The torque is zero throughout, so none was measured. Turns are learned from the motion "
        "alone, and the torque cap is a default.",
    ),
}


def prepare(
    demonstrations: Sequence[Demonstration], settings: LearningSettings = LearningSettings()
) -> list[Prepared]:
    """Remove the sensor's offset and the wrist's wobble, judge the wrench, and find contacts.

    The recordings are taken to come from one cell. A warning about all of them is the first one's.

    Raises:
        InvalidInputError: There are none, or one is too short.
        TooLargeError: There are too many, or one is too long.
    """
    if not demonstrations:
        raise InvalidInputError("give at least one; two or three are best", "demonstrations")
    if len(demonstrations) > MAX_DEMONSTRATIONS:
        raise TooLargeError(
            f"there are {len(demonstrations)}; the limit is {MAX_DEMONSTRATIONS}", "demonstrations"
        )
    for demonstration in demonstrations:
        check_duration(demonstration, settings.window_s)
    recordings = [_Recording(each, settings) for each in demonstrations]
    sensed = [each for each in recordings if each.wrench.shows_contact]
    if sensed and _feels_hand(sensed, settings):
        for each in sensed:
            each.wrench = WrenchKind.HAND
        sensed = []
    kinds = {each.wrench for each in recordings}
    shared = [warning for kind, warning in _ABOUT_THE_WRENCH.items() if kind in kinds]
    if sensed := [each for each in sensed if not each.jumps]:  # a jump looks like a stop
        shared += mounting_warnings([each.bins for each in sensed], settings.min_force_n)
    first, *others = (each.prepared() for each in recordings)
    return [replace(first, warnings=(*shared, *first.warnings)), *others]


def _feels_hand(recordings: Sequence["_Recording"], settings: LearningSettings) -> bool:
    if settings.sensor_feels is not SensorFeels.AUTO:
        return settings.sensor_feels is SensorFeels.HAND
    return bool(np.mean([led_share(each.bins) for each in recordings]) > HAND_SHARE)


class _Recording:
    """One demonstration and its bins, both without the sensor's offset."""

    def __init__(self, given: Demonstration, settings: LearningSettings) -> None:
        self.bins = Bins(given)  # which refuses absurd values
        demonstration, self._warnings = without_glitches(given)
        self.jumps = any(each.code == "pose_jump" for each in self._warnings)
        if demonstration is not given:
            self.bins = Bins(demonstration)
        self.wrench = WrenchKind.CONTACT
        if not self.bins.load[1].any():
            self.wrench = WrenchKind.FORCE_ONLY if self.bins.load.any() else WrenchKind.ABSENT
        self._measured = demonstration
        self._floor = np.array([settings.min_force_n, settings.min_torque_nm])
        self._touch = np.maximum(self.bins.touch, self._floor)
        self._widest_wobble_rad = WOBBLE * settings.min_turn_rad
        self._tared = False
        baseline = find_baseline(self.bins)
        if baseline is None:
            self._doubt(resting_reading(self.bins), "That could be an offset or a real load")
            return
        ends = baseline.at(np.array([0.0, demonstration.duration_s]))
        if (lengths(ends) < np.maximum(_NEGLIGIBLE, 0.3 * baseline.touch)[:, None]).all():
            self._touch, self._tared = baseline.touch, True
        elif settings.keep_offset:
            self._doubt(baseline.start, "That looks like an offset, but keep_offset is set")
        else:
            self._touch, self._tared = baseline.touch, True
            self._subtract(baseline, ends)

    def prepared(self) -> Prepared:
        measured, bins = self._measured, self.bins
        shows = self.wrench.shows_contact
        prepared = Prepared(
            demonstration=steadied(measured, bins, self._widest_wobble_rad),
            measured=measured,
            wrench=self.wrench,
            contacts=find_contacts(measured, bins, self._touch, self._floor) if shows else (),
            noise=bins.noise,
            touch_n=float(self._touch[0]),
            tared=self._tared,
            warnings=tuple(self._warnings),
        )
        in_air = lengths(bins.load[:, ~prepared.in_contact(bins.time_s)])
        if self.wrench is not WrenchKind.HAND and (in_air < self._floor[:, None]).all():
            return prepared
        samples = prepared.demonstration.samples.copy()
        samples[~prepared.in_contact(measured.time_s - measured.time_s[0]), 8:] = 0.0
        return replace(prepared, demonstration=Demonstration(samples, measured.name))

    def _subtract(self, baseline: Baseline, ends: Array) -> None:
        name, samples = self._measured.name, self._measured.samples.copy()
        time_s = samples[:, 0] - samples[0, 0]
        for column, start, rate in zip(
            range(8, 14), baseline.start.flat, baseline.drift_per_s.flat, strict=True
        ):
            samples[:, column] -= start + rate * time_s
        self._measured = Demonstration(samples, name)
        self.bins.load = self.bins.load - baseline.at(self.bins.time_s)
        drift_n, drift_nm = drifted = lengths(ends[:, 1] - ends[:, 0])
        drift = f", and drifts by {drift_n:.1f} N and {drift_nm:.2f} Nm"
        self._warnings.append(
            LearningWarning(
                "offset_removed",
                f"{name}: out of contact the sensor reads {_reading(baseline.start)}"
                f"{drift if (drifted > _NEGLIGIBLE).any() else ''}. That was subtracted "
                "(--keep-offset turns this off). Tare the sensor before a run.",
            )
        )

    def _doubt(self, reading: Array | None, reason: str) -> None:
        if reading is not None and (lengths(reading) > self._floor).any():
            self._warnings.append(
                LearningWarning(
                    "possible_offset",
                    f"{self._measured.name}: the resting tool reads {_reading(reading)}. {reason}, "
                    "so nothing was subtracted. If the tool touches nothing there, set "
                    "sensor.tare_s in a format file, or record a moment of motion in the air.",
                )
            )


def _reading(wrench: Array) -> str:
    force_n, torque_nm = (
        ", ".join(f"{round(part, digits) + 0.0:g}" for part in vector)
        for vector, digits in zip(wrench.tolist(), (1, 2), strict=True)
    )
    return f"({force_n}) N and ({torque_nm}) Nm in tool axes"
