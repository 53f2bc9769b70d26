"""The order in which a sweep covers its range."""

import math

from skills.assembly import Search
from skills.control.tuning import LANE_SPACING_M, MOST_LANES, TWIST_STEP_RAD

_OVERRUN_M = 0.001  # of a lane past the range, so that the edge has room to dip


def lanes(search: Search, variant: int) -> list[tuple[float, float, float]]:
    """Each lane's offset [m], half its length [m] and its twist [rad], the likeliest first.

    A lane catches a hole within about the part's radius, which is not known. So lanes that lie far
    apart come first, and each later round halves the gaps.
    """
    radius_m = math.sqrt(2.0) * search.range_m
    spacing_m = search.spacing_m or LANE_SPACING_M
    shift_m = spacing_m * (0.0, 0.25, -0.25, 0.125)[variant % 4]
    turns = int(search.twist_rad / TWIST_STEP_RAD + 0.5)
    halves = int(1.7 * radius_m / spacing_m)

    def lateness(lane: tuple[int, int]) -> float:
        half, turn = lane
        fineness = 3 - min((half & -half).bit_length() - 1, 3) if half else 0
        return abs(half) / (halves + 1) + 0.3 * fineness**2 / 2.0 + abs(turn) / (3 * turns + 1)

    order = sorted(
        ((half, turn) for half in _outward(halves) for turn in _outward(turns)), key=lateness
    )
    found = []
    for half, turn in order[:MOST_LANES]:
        aside_m = 0.5 * half * spacing_m + shift_m
        # The range is a square along the tool's axes, and the lanes are its diagonals.
        reach_m = max(radius_m - abs(aside_m), 0.4 * radius_m) + _OVERRUN_M
        twist_rad = max(min(turn * TWIST_STEP_RAD, search.twist_rad), -search.twist_rad)
        found.append((aside_m, reach_m, twist_rad))
    return found


def _outward(count: int) -> list[int]:
    return [0, *(sign * step for step in range(1, count + 1) for sign in (1, -1))]
