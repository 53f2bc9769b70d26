"""Whether a part is in its seat, and whether a stroke has been wiped."""

import math

from robot_io.sim.folders.description import Seat, Stroke, bulge_m
from robot_io.sim.folders.placing import PartPose
from robot_io.sim.values import GroundTruth
from skills.geometry import (
    Mat3,
    Vec3,
    compose,
    cross,
    dot,
    matrix_from_rotation_vector,
    norm,
    scale,
    sub,
    transpose,
)

_PATCH_M = 0.002


def judge_seat(seat: Seat, start_orientation: Mat3, part: PartPose) -> GroundTruth:
    off_m = sub(part.tip_m, seat.tip_m)
    seated = compose(matrix_from_rotation_vector(seat.turn_rad), start_orientation)
    m = compose(transpose(seated), part.orientation)
    tilt_rad = math.acos(min(max(m[8], -1.0), 1.0))
    twist_rad = abs(math.remainder(math.atan2(m[3] - m[1], m[0] + m[4]), math.tau / seat.symmetry))
    faults = []
    if any(abs(off) > most for off, most in zip(off_m, seat.within_m, strict=True)):
        faults.append(f"{norm(off_m) * 1000:.1f} mm from its seat")
    if tilt_rad > seat.tilt_within_rad:
        faults.append(f"tilted by {math.degrees(tilt_rad):.1f}°")
    if seat.twist_within_rad is None:
        twist_rad = 0.0
    elif twist_rad > seat.twist_within_rad:
        faults.append(f"twisted by {math.degrees(twist_rad):.1f}°")
    return GroundTruth(
        success=not faults,
        description=f"the part is {' and '.join(faults) or 'seated'}",
        distance_m=norm(off_m),
        misalignment_rad=math.hypot(tilt_rad, twist_rad),
        measures={f"off_{axis}_m": off for axis, off in zip("xyz", off_m, strict=True)},
    )


class Wiping:
    """A patch of the stroke is wiped once the tip has crossed it with a mean force in range."""

    def __init__(self, stroke: Stroke) -> None:
        self._stroke = stroke
        line_m = sub(stroke.to_m, stroke.from_m)
        self._length_m = norm(line_m)
        self._along = scale(line_m, 1.0 / self._length_m)
        self._normal = scale(stroke.normal, 1.0 / norm(stroke.normal))
        self._across = cross(self._normal, self._along)
        self._wiped = [False] * math.ceil(self._length_m / _PATCH_M)
        self._patch: int | None = None
        self._sum_n, self._samples = 0.0, 0
        self._hardest_n = self._overrun_m = 0.0

    def watch(self, tip_m: Vec3, force_n: Vec3) -> None:
        """Both in the fixture's frame; the force is that on the tool."""
        stroke = self._stroke
        from_start_m = sub(tip_m, stroke.from_m)
        share = dot(from_start_m, self._along) / self._length_m
        patch = math.floor(share * len(self._wiped))
        if patch != self._patch:
            self._leave_patch()
            self._patch, self._sum_n, self._samples = patch, 0.0, 0
        self._samples += 1
        off_line_m = sub(from_start_m, bulge_m(stroke.from_m, stroke.via_m, stroke.to_m, share))
        if abs(dot(off_line_m, self._across)) <= stroke.aside_m:
            self._sum_n += dot(force_n, self._normal)

    def judge(self) -> GroundTruth:
        stroke = self._stroke
        coverage = sum(self._wiped) / len(self._wiped)
        words = f"{coverage:.0%} of the stroke is wiped with {stroke.min_n:g} to {stroke.max_n:g} N"
        too_hard, too_far = self._hardest_n > stroke.max_n, self._overrun_m > stroke.overrun_m
        if too_hard:
            words += f"; the tool pressed with {self._hardest_n:.0f} N"
        if too_far:
            words += f"; the tool pressed {self._overrun_m * 1000:.0f} mm past an end"
        return GroundTruth(
            success=coverage >= stroke.coverage and not (too_hard or too_far),
            description=words,
            distance_m=(1.0 - coverage) * self._length_m,
            measures={
                "wiped_m": coverage * self._length_m,
                "hardest_n": self._hardest_n,
                "overrun_m": self._overrun_m,
            },
        )

    def _leave_patch(self) -> None:
        if self._patch is None or (mean_n := self._sum_n / self._samples) < self._stroke.min_n:
            return
        if self._samples > 2:  # fewer is a tip that trembles on a border, and no mean
            self._hardest_n = max(self._hardest_n, mean_n)
        patches = len(self._wiped)
        past = max(-self._patch, self._patch + 1 - patches)
        if past > 0:
            self._overrun_m = max(self._overrun_m, past * self._length_m / patches)
        elif mean_n <= self._stroke.max_n:
            self._wiped[self._patch] = True
