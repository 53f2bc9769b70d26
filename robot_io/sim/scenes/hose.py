"""A bayonet hose coupler. The scene's origin is the middle of the gasket's face, unpressed.

The tool is the hose's half: a ball nose, a flat flange and two lugs. The fixed half has a funnel
that centres the nose, a sprung gasket on which the flange rights itself, and two claws. A quarter
turn takes the lugs under the claws, which keep the gasket pressed, and up to a stop.
"""

import math
from collections.abc import Iterator

from robot_io.sim.hand import Effort, Hand, RampedEffort, ToolMotion
from robot_io.sim.scene import DOWN, UP, Scene, box_xml, numbers
from robot_io.sim.values import GroundTruth, Lesson, SceneSetup
from skills.geometry import ZERO, Vec3, dot, scale

FLANGE_IN_TOOL_M: Vec3 = (0.0, 0.0, 0.08)  # the middle of its face
TIP_IN_TOOL_M: Vec3 = (0.0, 0.0, 0.12)
PULL_N = 50.0

_NOSE_RADIUS_M = 0.015
_FLANGE_RADIUS_M = 0.04
_LUG_RADIUS_M = 0.003
_LUG_REACH_M = 0.06
_LUG_HEIGHT_M = 0.004  # of its axis, over the flange's face
_GASKET_TRAVEL_M = 0.0035
_GASKET_N_PER_M = 2000.0
_SEALED_M = 0.0025  # how far the claws keep the gasket pressed
_TRACK_M = (0.05, 0.066)  # from the axis to a claw's near and far sides
_CLAW_LENGTH_M = 0.025
_WALL_M = 0.008
_SIDES = 8  # MuJoCo collides convex shapes only
# The socket's inside as (radius, height), from the bottom of the bore to the rim.
_PROFILE_M = ((0.0153, -0.05), (0.0153, -0.018), (0.026, -0.004), (0.046, -0.004))
_PULL_S = 0.3
_RUBBER = 'solref="0.004 1" solimp="0 0.9 0.0002"'  # a hard contact chatters as it slides
# What collides with what. The gasket is a ring, so the nose passes through its plate.
_SOCKET, _GASKET, _CLAWS = 1, 2, 4


def start_error(
    toward_degrees: float, higher_m: float = 0.0, twist_degrees: float = 0.0, seed: int = 0
) -> SceneSetup:
    """A start that is 4 mm off to one side, and leans a further 10° that way."""
    x, y = math.cos(math.radians(toward_degrees)), math.sin(math.radians(toward_degrees))
    tilt = math.radians(10.0)
    return SceneSetup(
        scene="hose",
        offset_m=(0.004 * x, 0.004 * y, higher_m),
        tilt_rad=(-tilt * y, tilt * x, math.radians(twist_degrees)),
        seed=seed,
    )


class HoseScene(Scene):
    LESSON = Lesson(
        scene="hose",
        description="One half of a bayonet coupler starts askew over the other. It must be pushed "
        "onto the gasket and given a quarter turn, and then withstand a pull of 50 N.",
        teach_from=(
            start_error(0.0, twist_degrees=8.0, seed=1),
            start_error(180.0, twist_degrees=-8.0, seed=2),
            start_error(90.0, higher_m=0.003, seed=3),
            start_error(270.0, higher_m=-0.003, seed=4),
        ),
        try_from=start_error(130.0, twist_degrees=5.0, seed=5),
        several_steps=True,
    )
    OPTIONS = ("blockage_m",)
    PIVOT_IN_TOOL_M = TIP_IN_TOOL_M
    PIVOT_START_M = (0.0, 0.0, 0.005)

    def tool_xml(self) -> str:
        face_m = FLANGE_IN_TOOL_M[2]
        nose_m, lug_m = TIP_IN_TOOL_M[2] - _NOSE_RADIUS_M, face_m - _LUG_HEIGHT_M
        return (
            f'<geom type="sphere" size="{_NOSE_RADIUS_M}" pos="0 0 {nose_m}"/>'
            f'<geom type="cylinder" size="{_FLANGE_RADIUS_M} {_WALL_M / 2}"'
            f' pos="0 0 {face_m - _WALL_M / 2}" contype="{_GASKET | _CLAWS}"/>'
        ) + "".join(
            f'<geom type="capsule" size="{_LUG_RADIUS_M}" contype="{_CLAWS}" fromto="'
            f'{side * _FLANGE_RADIUS_M} 0 {lug_m} {side * _LUG_REACH_M} 0 {lug_m}"/>'
            for side in (1.0, -1.0)
        )

    def fixture_xml(self) -> str:
        walls = (
            _wall_xml(_PROFILE_M[index], _PROFILE_M[index + 1], math.tau * side / _SIDES)
            for index in range(len(_PROFILE_M) - 1)
            for side in range(_SIDES)
        )
        gasket = (
            f'<body name="gasket" gravcomp="1"><joint type="slide" axis="0 0 -1" damping="40"'
            f' range="0 {_GASKET_TRAVEL_M}" stiffness="{_GASKET_N_PER_M}" solreflimit="0.002 1"'
            ' armature="0.3"/><geom type="box" size="0.046 0.046 0.01" pos="0 0 -0.01"'
            f' mass="0.02" conaffinity="{_GASKET}" priority="1" {_RUBBER}/></body>'
        )
        table = box_xml((0.0, 0.0, _PROFILE_M[0][1] - 0.02), (0.4, 0.4, 0.02))
        return "".join(walls) + self._claw_xml(1.0) + self._claw_xml(-1.0) + gasket + table

    def _claw_xml(self, side: float) -> str:
        """A ledge over the lug's track, the post that ends the track, and any grit in it."""
        end_m, floor_m = -_LUG_RADIUS_M, _PROFILE_M[0][1]
        under_m = _LUG_HEIGHT_M + _LUG_RADIUS_M - _SEALED_M
        spans_m = [
            (end_m - _WALL_M, end_m + _CLAW_LENGTH_M, under_m, under_m + 0.004),
            (end_m - _WALL_M, end_m + (self.setup.blockage_m or 0.0), floor_m, under_m),
        ]
        near_m, far_m = _TRACK_M
        return "".join(
            f'<geom type="box" conaffinity="{_SOCKET | _CLAWS}"'
            f' pos="{side * (x0 + x1) / 2} {-side * (near_m + far_m) / 2} {(z0 + z1) / 2}"'
            f' size="{(x1 - x0) / 2} {(far_m - near_m) / 2} {(z1 - z0) / 2}"/>'
            for x0, x1, z0, z1 in spans_m
        )

    def teach(self, hand: Hand) -> Iterator[Effort]:
        """Push along the hose and let it find its seat; keep pressing, and turn it to the stop."""
        draw = hand.random.uniform
        push = RampedEffort(draw(0.02, 0.03), draw(15.0, 18.0), 1000.0)
        twist = RampedEffort(draw(0.6, 0.9), draw(1.2, 1.5), 5.0)

        def effort(phase: str, turning: bool) -> Effort:
            tool = hand.tool
            return Effort(
                push.along(tool.axis, tool.velocity_m_per_s, hand.step_s),
                twist.along(tool.axis, tool.spin_rad_per_s, hand.step_s) if turning else ZERO,
                phase,
            )

        yield from hand.rest(0.3)
        for _ in hand.during(10.0):
            if _pressed_m(hand.tool) > _GASKET_TRAVEL_M - 0.0002:
                break
            yield effort("align", False)
        for _ in hand.during(draw(0.5, 0.9)):
            yield effort("press", False)
        for _ in hand.during(10.0):
            if twist.size == twist.strongest:
                break
            yield effort("turn", True)
        for _ in hand.during(0.7):
            yield effort("tighten", True)

    def judge(self, tool: ToolMotion) -> GroundTruth:
        """Pull on a copy of the scene, so that asking moves nothing."""
        from robot_io.sim.floating import FloatingTool

        copy = FloatingTool(self)
        copy.place(tool)
        copy.advance(scale(UP, PULL_N), ZERO, _PULL_S)
        left_pressed_m = _pressed_m(copy.motion())
        coupled = left_pressed_m > _SEALED_M / 2
        turned_rad = _turned_rad(tool)
        return GroundTruth(
            success=coupled,
            description=f"the hose {'is coupled: it holds' if coupled else 'comes off under'} "
            f"a pull of {PULL_N:g} N, turned by {math.degrees(turned_rad):.0f}°",
            distance_m=max(_SEALED_M - _pressed_m(tool), 0.0),
            misalignment_rad=math.acos(min(max(dot(tool.axis, DOWN), -1.0), 1.0)),
            measures={"turned_rad": turned_rad, "gasket_pressed_m": _pressed_m(tool)},
        )


def _pressed_m(tool: ToolMotion) -> float:
    """How far the middle of the flange is below the gasket's unpressed face."""
    return -tool.point_m(FLANGE_IN_TOOL_M)[2]


def _turned_rad(tool: ToolMotion) -> float:
    """Clockwise from above, from the middle of the gaps between the claws."""
    return -math.atan2(tool.scene_from_tool[3], tool.scene_from_tool[0])


def _wall_xml(inner_m: tuple[float, float], outer_m: tuple[float, float], angle_rad: float) -> str:
    """A box under one facet of the socket, which runs between two points of its profile."""
    (r0, z0), (r1, z1) = inner_m, outer_m
    length_m = math.hypot(r1 - r0, z1 - z0)
    out, up = (r1 - r0) / length_m, (z1 - z0) / length_m
    radius_m, height_m = (r0 + r1 + up * _WALL_M) / 2, (z0 + z1 - out * _WALL_M) / 2
    x, y = math.cos(angle_rad), math.sin(angle_rad)
    half_m = (length_m / 2, r1 * math.tan(math.pi / _SIDES), _WALL_M / 2)
    return (
        f'<geom type="box" size="{numbers(half_m)}"'
        f' pos="{numbers((radius_m * x, radius_m * y, height_m))}"'
        f' xyaxes="{numbers((out * x, out * y, up, -y, x, 0.0))}"/>'
    )
