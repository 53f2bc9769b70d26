"""A scene that is built from a description and a geometry, and the reading of its folder."""

import random
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from robot_io.settings_file import MAX_SETTINGS_BYTES, build_settings, parse_toml
from robot_io.sim.folders.description import SCENE_VERSION, Description
from robot_io.sim.folders.judges import Wiping, judge_seat
from robot_io.sim.folders.mjcf import Geometry
from robot_io.sim.folders.placing import PartPose, Placing
from robot_io.sim.folders.sighted import SightedTeacher
from robot_io.sim.folders.unpractised import Novice, Wild
from robot_io.sim.hand import Effort, Hand, Manner, ToolMotion
from robot_io.sim.scene import POINTING_DOWN, Scene, numbers
from robot_io.sim.values import GroundTruth, Lesson, SceneSetup
from robot_io.text import decode_text, read_bytes
from skills.errors import InvalidInputError, SkillError, did_you_mean
from skills.geometry import (
    IDENTITY,
    Vec3,
    add,
    compose,
    matrix_from_rotation_vector,
    rotate,
    sub,
    transpose,
    unrotate,
)

DESCRIPTION_FILE, GEOMETRY_FILE = "scene.toml", "scene.xml"
TEACHERS = {Manner.STEADY: SightedTeacher, Manner.NOVICE: Novice, Manner.WILD: Wild}


class DataScene(Scene):
    OPTIONS = ("fixture_offset_m", "fixture_turn_rad", "defect")
    teacher_feels_friction = True
    latched_m = 0.001

    def __init__(self, setup: SceneSetup, description: Description, geometry: Geometry) -> None:
        self.description, self._geometry = description, geometry
        tool, contact, seat = description.tool, description.contact, description.seat
        self.FRICTION = contact.friction
        self.PIVOT_IN_TOOL_M, self.PIVOT_START_M = tool.tip_in_tool_m, tool.start_m
        self.START_ORIENTATION = compose(
            matrix_from_rotation_vector(tool.turn_from_down_rad), POINTING_DOWN
        )
        super().__init__(setup)
        self.softness_xml = (
            f'solref="{contact.time_constant_s} 1" solimp="{numbers(contact.solimp)}"'
        )
        self.files = geometry.files
        self._choose_defect(setup.defect)
        self.gripped_body = "" if tool.grips in self._absent else tool.grips
        self._placing = self._place()
        self._wiping = Wiping(description.stroke) if description.stroke else None
        self._reached: GroundTruth | None = None
        self._to_pass = list(description.passes)
        self.watches = bool(self._wiping or self._to_pass or (seat and seat.momentary))

    def lesson(self) -> Lesson:
        return Lesson(
            scene=self.setup.scene,
            description=self.description.description,
            teach_from=tuple(self.random_setup(seed) for seed in (1, 2, 3)),
            try_from=self.random_setup(4),
            several_steps=True,
            defects=tuple(self.description.defects),
        )

    def random_setup(self, seed: int, displaced: bool = True) -> SceneSetup:
        """The fixture somewhere within the scene's errors, or else at its nominal place."""
        axis = rotate(self.START_ORIENTATION, (0.0, 0.0, 1.0))
        chance = random.Random(f"fixture {seed}")  # apart from the teacher's habits
        offset_m, turn_rad = self.description.errors.draw(chance, axis, displaced)
        return SceneSetup(
            scene=self.setup.scene, seed=seed, fixture_offset_m=offset_m, fixture_turn_rad=turn_rad
        )

    def fixture_xml(self) -> str:
        return self._geometry.fixture_xml(self._absent)

    def tool_xml(self) -> str:
        return self._geometry.tool_xml(self._absent)

    def asset_xml(self) -> str:
        return self._geometry.asset_xml

    def teach(self, hand: Hand) -> Iterator[Effort]:
        teacher = TEACHERS[hand.manner](hand, self._placing, self.START_ORIENTATION)
        return teacher.follow(self.description.waypoints)

    def watch(self, tool: ToolMotion, force_in_tool_n: Vec3) -> None:
        part, seat = self._placing.part(tool), self.description.seat
        if self._wiping is not None:
            force_n = rotate(tool.scene_from_tool, force_in_tool_n)
            self._wiping.watch(part.tip_m, unrotate(self._placing.scene_from_fixture, force_n))
        if self._to_pass:
            if judge_seat(self._to_pass[0], self.START_ORIENTATION, part).success:
                del self._to_pass[0]
        elif seat is not None and seat.momentary and self._reached is None:
            verdict = self._judge_seat(part)
            if verdict.success:
                self._reached = replace(verdict, description="the part has reached its seat")

    def judge(self, tool: ToolMotion) -> GroundTruth:
        verdicts = [] if self._wiping is None else [self._wiping.judge()]
        if self.description.seat is not None:
            verdicts.append(self._reached or self._judge_seat(self._placing.part(tool)))
        verdict = min(verdicts, key=lambda verdict: verdict.success)
        if self._missing:
            words = f"the job cannot be done without the {' and the '.join(self._missing)}"
            return replace(verdict, success=False, description=words)
        if self._to_pass:
            total = len(self.description.passes)
            words = (
                f"the part has been at {total - len(self._to_pass)} of {total} places on its way"
            )
            return replace(verdict, success=False, description=words)
        return verdict

    def _judge_seat(self, part: PartPose) -> GroundTruth:
        assert self.description.seat is not None
        return judge_seat(self.description.seat, self.START_ORIENTATION, part)

    def _choose_defect(self, name: str) -> None:
        defects = self.description.defects
        if name and name not in defects:
            choices = f"choose one of {', '.join(defects)}" if defects else "it has none"
            raise InvalidInputError(
                f"{name[:40]!r} is no defect of the scene {self.setup.scene!r}; {choices}", "defect"
            )
        added, self._missing = (defects[name].add, defects[name].remove) if name else ((), ())
        extras = {extra for defect in defects.values() for extra in defect.add}
        self._absent = (extras - set(added)) | set(self._missing)

    def _place(self) -> Placing:
        offset_m = self.setup.fixture_offset_m
        turn = matrix_from_rotation_vector(self.setup.fixture_turn_rad)
        if not self.description.tool.grips:
            return Placing(offset_m, turn, self.PIVOT_IN_TOOL_M, IDENTITY)
        # The gripper has closed on the handle wherever that was, so the part sits askew in it.
        start = self.asked_start()
        tip_m = add(offset_m, rotate(turn, self.PIVOT_START_M))
        return Placing(
            offset_m,
            turn,
            unrotate(start.scene_from_tool, sub(tip_m, start.position_m)),
            compose(transpose(start.scene_from_tool), compose(turn, self.START_ORIENTATION)),
        )


def read_folder(folder: Path) -> tuple[Description, Geometry]:
    """Errors name the folder without its path, because remote callers get to see them."""
    name = f"{folder.name}/{DESCRIPTION_FILE}"
    text = decode_text(read_bytes(folder / DESCRIPTION_FILE, MAX_SETTINGS_BYTES, name), name)
    table = parse_toml(text, name)
    geometry = Geometry.read(folder / GEOMETRY_FILE, f"{folder.name}/{GEOMETRY_FILE}")
    try:
        # First, because a later version's keys would only be called unknown.
        if isinstance(version := table.get("version"), int | float) and version != SCENE_VERSION:
            raise InvalidInputError(
                f"is {version!r:.40}, but this release reads only version {SCENE_VERSION}",
                "version",
            )
        description = build_settings(table, Description)
        _check_names(description, geometry)
    except SkillError as error:
        raise type(error)(f"{name}: {error}") from None
    return description, geometry


def _check_names(description: Description, geometry: Geometry) -> None:
    def check(name: str, known: set[str], kind: str, field: str) -> None:
        if name not in known:
            raise InvalidInputError(
                f"{GEOMETRY_FILE} has no {kind} named {name[:40]!r}{did_you_mean(name, known)}",
                field,
            )

    if description.tool.grips:
        check(description.tool.grips, geometry.names("body"), "body", "tool.grips")
    known = geometry.names()
    for title, defect in description.defects.items():
        for name in defect.add + defect.remove:
            check(name, known, "element", f"defects.{title[:40]}")
