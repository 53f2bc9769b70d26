"""The pose and the wrench over time, in SI units, but still in the frames of the file."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from robot_io.recordings.format import OrientationForm, PoseFormat, Unit, WrenchFormat
from robot_io.recordings.interpret.clock import Clock, to_seconds
from robot_io.recordings.interpret.columns import Column, span
from robot_io.recordings.interpret.layout import PoseLayout, WrenchLayout
from robot_io.recordings.interpret.orientations import (
    infer_angle_unit,
    split_transforms,
    to_quaternions,
)
from robot_io.recordings.interpret.units import Quantity, to_si, unit_name
from robot_io.recordings.table import Rows
from skills.demonstration import Array
from skills.errors import InvalidInputError

_LARGEST_VALUE = 1e12
_LARGEST_TIME = 1e20
_JUMP_TO_ORIGIN_M = 0.05
_Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Stream:
    """A pose or a wrench over time.

    Attributes:
        linear: Position [m] or force [N], shape (n, 3).
        angular: Quaternion, shape (n, 4), or torque [Nm], shape (n, 3).
        how, how_timed: How the values and the time were read, in words.
    """

    time_s: Array
    linear: Array
    angular: Array
    how: str
    how_timed: str
    warnings: tuple[str, ...]

    def __getitem__(self, rows: slice | _Mask) -> Self:
        return replace(
            self, time_s=self.time_s[rows], linear=self.linear[rows], angular=self.angular[rows]
        )


class StoppedClockError(InvalidInputError):
    """The time never advances, as in ROS headers that nobody filled in."""


class Part:
    """One side's share of what was read: the clock's columns, then its own."""

    def __init__(
        self, rows: Rows, clock: Clock, columns: Sequence[Column], first: int, what: str
    ) -> None:
        self.rows, self.clock, self.columns, self.what = rows, clock, columns, what
        own = slice(first, first + len(columns))
        self.time, self.values = rows.values[:, : len(clock.columns)], rows.values[:, own]
        self.kept = np.arange(len(rows.values))
        self.warnings = list(rows.warnings)
        self.spoiled = np.zeros(len(rows.values), bool)  # rows that were left out with a warning
        if rows.blank is not None:  # a log with a row for each source leaves the other's empty
            self.drop(rows.blank[:, own].all(axis=1))

    def place(self, row: int) -> str:
        return self.rows.place(int(self.kept[row]))

    def drop(self, missing: Any, reason: str = "") -> None:
        if not missing.any():
            return
        if missing.all():
            raise InvalidInputError(f"the {self.what} is {reason or 'empty'} in every sample")
        if reason:
            count = int(missing.sum())
            self.spoiled[self.kept[missing]] = True
            self.warnings.append(
                f"left out {count} sample{'s' * (count > 1)} whose {self.what} is {reason}, "
                f"starting with {self.place(int(np.argmax(missing)))}"
            )
        kept = ~missing
        self.time, self.values, self.kept = self.time[kept], self.values[kept], self.kept[kept]

    def check_numbers(self) -> None:
        if len(self.values) < 2:
            raise InvalidInputError("has only one sample" if len(self.values) else "has no samples")
        for values, columns, largest in (
            (self.time, self.clock.columns, _LARGEST_TIME),
            (self.values, self.columns, _LARGEST_VALUE),
        ):
            if values.size and not -largest < values.min() <= values.max() < largest:
                row, column = np.argwhere(~(np.abs(values) < largest))[0]
                nan = "empty or nan" if self.rows.blank is not None else "nan"
                value = nan if np.isnan(values[row, column]) else f"{values[row, column]:g}"
                raise InvalidInputError(
                    f"{columns[column].name} is {value} at {self.place(row)}; "
                    "every value must be a finite number of a physical size"
                )

    def in_si(
        self, values: Array, columns: Sequence[Column], given: Unit | None, quantity: Quantity
    ) -> tuple[Array, str]:
        """The values converted, and their unit's name. A column without a unit has its group's."""
        shared = given or next((column.unit for column in columns if column.unit), 1.0)
        try:
            sizes = [to_si(given or column.unit or shared, quantity) for column in columns]
        except InvalidInputError as error:
            raise InvalidInputError(f"{span(columns)}: {error}") from None
        name = unit_name(sizes[0], quantity)
        stated = next((column.unit for column in columns if column.unit), None)
        if given and stated and stated.lower() not in (name.lower(), str(given).lower()):
            self.warnings.append(f"read {span(columns)} in {name} as given, not in {stated}")
        return values if set(sizes) == {1.0} else values * sizes[: values.shape[1]], name

    def stream(self, linear: Array, angular: Array, how: str) -> Stream:
        if self.clock.rate_hz is not None:
            time_s, timed = self.kept / self.clock.rate_hz, f"{self.clock.rate_hz:g} Hz, as given"
        else:
            time_s, timed = to_seconds(self.clock, self.time)
        if (backwards := time_s[1:] < time_s[:-1]).any():
            row = int(np.argmax(backwards)) + 1
            raise InvalidInputError(
                f"time runs backwards at {self.place(row)} ({time_s[row - 1]:.6f} s, then "
                f"{time_s[row]:.6f} s); sort the samples by time, or keep one recording per file"
            )
        if time_s[0] == time_s[-1]:
            raise StoppedClockError(
                f"the time ({timed}) never advances; name another column or give the rate"
            )
        return Stream(time_s, linear, angular, how, timed, tuple(self.warnings))


def read_poses(part: Part, layout: PoseLayout, format: PoseFormat) -> Stream:
    if format.nan_is_missing:
        part.drop(np.isnan(part.values).any(axis=1), "nan")
    part.warnings += layout.warnings
    part.drop(_zero_poses(part.values, layout), "all zeros")
    part.check_numbers()
    form, where = layout.form, span(layout.orientation)
    if form is OrientationForm.TRANSFORM:
        position, turn = split_transforms(part.values)
    else:
        position, turn = part.values[:, :3], part.values[:, 3:]
    position, unit = part.in_si(
        position, layout.position or layout.orientation, format.position_unit, Quantity.LENGTH
    )
    how = f"{span(layout.position)} in {unit}; {where} as {form.value}"
    if not layout.orientation:
        level = np.tile([0.0, 0.0, 0.0, 1.0], (len(position), 1))
        return part.stream(position, level, f"{span(layout.position)} in {unit}; no orientation")
    if form is OrientationForm.TRANSFORM:
        how = f"{where} as a 4 x 4 transform in {unit}"
    if turn.shape[1] == 3:
        turn, unit = _in_radians(part, turn, layout)
        how += f" ({layout.euler}) in {unit}" if form is OrientationForm.EULER else f" in {unit}"
    return part.stream(position, to_quaternions(turn, form, layout.euler, part.place), how)


def _zero_poses(values: Array, layout: PoseLayout) -> _Mask:
    zero: _Mask = values[:, 0] == 0.0
    zero[zero] = ~values[zero].any(axis=1)
    if len(layout.orientation) in (0, 3) and zero.any():
        # With three angles zeros are a pose like any other, unless the tool is never near it.
        reach = np.abs(values[~zero, :3]).max(axis=1)
        return zero & bool(len(reach) and reach.min() > _JUMP_TO_ORIGIN_M + _usual_step(values))
    return zero


def _usual_step(values: Array) -> float:
    return 10.0 * float(np.median(np.abs(np.diff(values[:10_000, :3], axis=0)).max(axis=1)))


def _in_radians(part: Part, angles: Array, layout: PoseLayout) -> tuple[Array, str]:
    where, unit = span(layout.orientation), layout.angle_unit
    if unit is None and not any(column.unit for column in layout.orientation):
        unit = infer_angle_unit(angles, where)
        if angles.any():
            part.warnings.append(f"the angles ({where}) have no unit; their size suggests {unit}")
    radians, name = part.in_si(angles, layout.orientation, unit, Quantity.ANGLE)
    largest = float(np.abs(angles[:: 1 + len(angles) // 100_000]).max())
    if name == "rad" and largest > 4.0 * math.pi:
        part.warnings.append(f"the angles reach {largest:.0f} rad; are they in degrees?")
    if name == "deg" and 3.0 < largest < math.pi + 0.001:
        part.warnings.append("the angles reach pi degrees and no more; are they in radians?")
    return radians, name


def read_wrenches(part: Part, layout: WrenchLayout, format: WrenchFormat) -> Stream:
    if layout.zero_is_missing and (zero := ~part.values.any(axis=1)).any() and not zero.all():
        part.drop(zero, "all zeros")
    part.check_numbers()
    force, force_unit = part.in_si(
        part.values[:, :3], layout.force, format.force_unit, Quantity.FORCE
    )
    torque, how_torque = np.zeros_like(force), "no torque"
    if layout.torque:
        torque, unit = part.in_si(
            part.values[:, 3:], layout.torque, format.torque_unit, Quantity.TORQUE
        )
        how_torque = f"{span(layout.torque)} in {unit}"
    part.warnings += layout.warnings
    how = f"{span(layout.force)} in {force_unit}; {how_torque}; {layout.how}"
    stream = part.stream(force, torque, how)
    if format.time_offset_s:
        return replace(stream, time_s=stream.time_s + format.time_offset_s)
    return stream
