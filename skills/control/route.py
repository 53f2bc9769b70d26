"""A taught path, laid out in the base for one run."""

import math
from bisect import bisect_right
from dataclasses import replace

from skills.geometry import (
    IDENTITY,
    Mat3,
    Vec3,
    add,
    add_scaled,
    compose,
    dot,
    matrix_from_quaternion,
    matrix_from_rotation_vector,
    norm,
    rotate,
    scale,
    sub,
    transpose,
    turn_between,
)
from skills.path import REACH_M_PER_RAD, Path, PathAxes, PathPoint
from skills.primitive import Primitive
from skills.spatial import Frame, Pose


class Leg:
    """From one point to the next. Vectors are in base axes, and the ways are per metre of route.

    Attributes:
        start_m: How far along the route it begins, with turns counted as `REACH_M_PER_RAD` does.
        speed_m_per_s: Along the route, at which neither of the primitive's speeds is exceeded.
    """

    def __init__(
        self, start_m: float, first: PathPoint, last: PathPoint, turns: tuple[Mat3, Mat3]
    ) -> None:
        way_m, way_rad = sub(last.position_m, first.position_m), turn_between(turns[0], turns[1])
        self.start_m, self.first, self.last, self.base_from_first = start_m, first, last, turns[0]
        self.length_m = max(math.hypot(norm(way_m), REACH_M_PER_RAD * norm(way_rad)), 1e-9)
        self.way = scale(way_m, 1.0 / self.length_m)
        self.way_rad_per_m = rotate(turns[0], scale(way_rad, 1.0 / self.length_m))
        self.speed_m_per_s = 0.0

    def pose(self, along_m: float) -> tuple[Vec3, Mat3]:
        """Of the centre of compliance. The leg goes on past its end."""
        gone_m = along_m - self.start_m
        turn = matrix_from_rotation_vector(scale(self.way_rad_per_m, gone_m))
        return add_scaled(self.first.position_m, self.way, gone_m), compose(
            turn, self.base_from_first
        )

    def load(self, along_m: float) -> tuple[Vec3, Vec3]:
        first, last = self.first, self.last
        share = min(max((along_m - self.start_m) / self.length_m, 0.0), 1.0)
        return (
            add_scaled(first.force_n, sub(last.force_n, first.force_n), share),
            add_scaled(first.torque_nm, sub(last.torque_nm, first.torque_nm), share),
        )

    def part_along(self, offset_m: Vec3, turn_rad: Vec3) -> float:
        return dot(offset_m, self.way) + REACH_M_PER_RAD**2 * dot(turn_rad, self.way_rad_per_m)


class Route:
    """Attributes:
    origin_m: Where the centre of compliance began, from which the legs' positions count.
    length_m, taught_m: Of the route, and of the path: a tool that begins askew has more to turn.
    """

    def __init__(self, primitive: Primitive, path: Path, start: Pose, job_start: Pose | None):
        base_from_start = matrix_from_quaternion(start.orientation)
        self.origin_m = add(start.position_m, rotate(base_from_start, primitive.center_in_tool_m))
        turns = [matrix_from_rotation_vector(point.turn_rad) for point in path.points]
        axes = IDENTITY
        if primitive.frame is Frame.BASE:
            turns = [compose(turn, base_from_start) for turn in turns]
        else:
            axes = compose(base_from_start, transpose(turns[0]))
            if path.axes is PathAxes.JOB and job_start is not None:
                axes = matrix_from_quaternion(job_start.orientation)
            turns = [compose(axes, turn) for turn in turns]
        # The tool may begin turned otherwise than taught, as by a part's play. That fades out.
        askew_rad = turn_between(turns[0], base_from_start)
        ways_m = [0.0]
        for way_m, way_rad in path.legs:
            ways_m.append(ways_m[-1] + math.hypot(way_m, REACH_M_PER_RAD * way_rad))
        turns = [
            compose(turn, matrix_from_rotation_vector(scale(askew_rad, 1.0 - way_m / ways_m[-1])))
            for turn, way_m in zip(turns, ways_m, strict=True)
        ]
        self.taught_m = ways_m[-1]
        points = [point.turned(axes) for point in path.points]
        self.legs: list[Leg] = []
        self.length_m = 0.0
        speed_m_per_s, speed_rad_per_s = primitive.speeds
        for index in range(len(points) - 1):
            leg = Leg(
                self.length_m, points[index], points[index + 1], (turns[index], turns[index + 1])
            )
            slowness = max(norm(leg.way) / speed_m_per_s, norm(leg.way_rad_per_m) / speed_rad_per_s)
            if leg.length_m > 1e-6:
                leg.speed_m_per_s = 1.0 / slowness
                self.legs.append(leg)
                self.length_m += leg.length_m
        self._starts_m = [leg.start_m for leg in self.legs]

    def leg_at(self, along_m: float) -> Leg:
        return self.legs[max(bisect_right(self._starts_m, along_m) - 1, 0)]

    def nearest_m(self, center_in_base_m: Vec3, base_from_tool: Mat3) -> float:
        """How far along the route this pose lies. Of places that are as near, the first counts."""
        best_m, least_m = 0.0, math.inf
        for leg in self.legs:
            offset_m, turn_rad = self.offset(leg, leg.start_m, center_in_base_m, base_from_tool)
            along_m = leg.start_m + min(max(-leg.part_along(offset_m, turn_rad), 0.0), leg.length_m)
            offset_m, turn_rad = self.offset(leg, along_m, center_in_base_m, base_from_tool)
            away_m = math.hypot(norm(offset_m), REACH_M_PER_RAD * norm(turn_rad))
            if away_m < least_m - 1e-4:
                best_m, least_m = along_m, away_m
        return best_m

    def offset(
        self, leg: Leg, along_m: float, center_in_base_m: Vec3, base_from_tool: Mat3
    ) -> tuple[Vec3, Vec3]:
        """From a pose to a place on the route, in base axes."""
        position_m, orientation = leg.pose(along_m)
        return (
            sub(add(self.origin_m, position_m), center_in_base_m),
            rotate(base_from_tool, turn_between(base_from_tool, orientation)),
        )

    def way_back(self, primitive: Primitive, reached_m: float, pose: Pose) -> Primitive | None:
        """From `pose` to the start, the way that the tool came. None if it is there."""
        base_from_tool = matrix_from_quaternion(pose.orientation)
        center_m = add(pose.position_m, rotate(base_from_tool, primitive.center_in_tool_m))
        reached = self.leg_at(reached_m)
        aside_m, _ = self.offset(reached, reached_m, center_m, base_from_tool)
        points = [PathPoint()]
        for leg in reversed([each for each in self.legs if each.start_m < reached_m - 1e-4]):
            offset_m, turn_rad = self.offset(leg, leg.start_m, center_m, base_from_tool)
            # A surface or a mechanism that took the tool off its route does so on the way back too.
            offset_m = add_scaled(offset_m, aside_m, -leg.start_m / reached_m)
            points.append(PathPoint(position_m=offset_m, turn_rad=turn_rad))
        if len(points) < 2:
            return None
        return replace(
            primitive,
            frame=Frame.BASE,
            path=Path(points=tuple(points)),
            seat=None,
            goal=None,
            jam=None,
            abort=None,
        )
