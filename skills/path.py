"""A taught way that no one direction explains. `primitive.proto` documents each field."""

from dataclasses import dataclass
from enum import Enum
from itertools import pairwise

from skills.bounds import Checked, bounded, positive
from skills.errors import InvalidInputError, TooLargeError
from skills.geometry import (
    ZERO,
    Mat3,
    Vec3,
    matrix_from_rotation_vector,
    norm,
    rotate,
    sub,
    turn_between,
)

MAX_POINTS = 500
REACH_M_PER_RAD = 0.1  # a turn counts as the travel of a point this far from its axis
_FURTHEST_M = 5.0


class PathAxes(Enum):
    STEP = "step"
    JOB = "job"


@dataclass(frozen=True, kw_only=True)
class PathPoint(Checked):
    position_m: Vec3 = ZERO
    turn_rad: Vec3 = ZERO
    spread_m: float = bounded(0.0, 1.0, 0.0)
    force_n: Vec3 = ZERO
    torque_nm: Vec3 = ZERO

    def __post_init__(self) -> None:
        super().__post_init__()
        if norm(self.position_m) > _FURTHEST_M:
            raise InvalidInputError(
                f"must be within {_FURTHEST_M:g} m of the start; is it in millimetres?",
                "position_m",
            )

    def turned(self, turn: Mat3) -> "PathPoint":
        return PathPoint(
            position_m=rotate(turn, self.position_m),
            turn_rad=rotate(turn, self.turn_rad),
            spread_m=self.spread_m,
            force_n=rotate(turn, self.force_n),
            torque_nm=rotate(turn, self.torque_nm),
        )


@dataclass(frozen=True, kw_only=True)
class Path(Checked):
    points: tuple[PathPoint, ...]
    axes: PathAxes = PathAxes.STEP
    tolerance_m: float = positive(0.1, 0.01)

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.points) > MAX_POINTS:
            raise TooLargeError(f"a path has at most {MAX_POINTS} points", "points")
        if len(self.points) < 2:
            raise InvalidInputError("a path needs at least two points", "points")
        if any(self.points[0].position_m):
            raise InvalidInputError(
                "must be zero, since a path begins where its step does", "points[0].position_m"
            )
        if not any(way_m or way_rad for way_m, way_rad in self.legs):
            raise InvalidInputError("all lie at one pose, so the path goes nowhere", "points")

    @property
    def legs(self) -> list[tuple[float, float]]:
        """The travel [m] and the turn [rad] from each point to the next."""
        turns = [matrix_from_rotation_vector(point.turn_rad) for point in self.points]
        return [
            (norm(sub(b.position_m, a.position_m)), norm(turn_between(before, after)))
            for (a, b), (before, after) in zip(pairwise(self.points), pairwise(turns), strict=True)
        ]
