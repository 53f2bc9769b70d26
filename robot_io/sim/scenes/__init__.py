"""The scenes, by name."""

from robot_io.sim.scene import Scene
from robot_io.sim.scenes.hose import HoseScene
from robot_io.sim.scenes.lever import LeverScene
from robot_io.sim.scenes.peg import PegScene
from robot_io.sim.scenes.valley import ValleyScene
from robot_io.sim.values import Lesson, SceneSetup
from skills.errors import InvalidInputError

SCENES: dict[str, type[Scene]] = {
    "peg": PegScene,
    "valley": ValleyScene,
    "hose": HoseScene,
    "lever": LeverScene,
}


def make_scene(setup: SceneSetup) -> Scene:
    return _kind(setup.scene)(setup)


def lesson(scene: str) -> Lesson:
    return _kind(scene).LESSON


def _kind(name: str) -> type[Scene]:
    if name not in SCENES:
        raise InvalidInputError(
            f"{name[:40]!r} is unknown; choose one of {', '.join(SCENES)}", "scene"
        )
    return SCENES[name]
