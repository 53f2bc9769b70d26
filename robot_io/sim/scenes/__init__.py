"""The scenes, by name: four that are code, the shipped folders, NIST's parts and the user's own.

A name is only ever looked up, and never opened as a path. The user's folders are those in the
environment variable `CSKILL_SCENES`, which the control process inherits and no caller can set.
"""

import os
from pathlib import Path

from robot_io.sim.folders.scene import DESCRIPTION_FILE, DataScene, read_folder
from robot_io.sim.scene import Scene
from robot_io.sim.scenes import nist
from robot_io.sim.scenes.hose import HoseScene
from robot_io.sim.scenes.lever import LeverScene
from robot_io.sim.scenes.peg import PegScene
from robot_io.sim.scenes.valley import ValleyScene
from robot_io.sim.values import Lesson, SceneSetup
from skills.errors import InvalidInputError, did_you_mean

SCENES_VARIABLE = "CSKILL_SCENES"
SHIPPED = Path(__file__).parent / "jobs"

SCENES: dict[str, type[Scene]] = {
    "peg": PegScene,
    "valley": ValleyScene,
    "hose": HoseScene,
    "lever": LeverScene,
}


def make_scene(setup: SceneSetup) -> Scene:
    name = setup.scene
    if name in SCENES:
        return SCENES[name](setup)
    if name in nist.NIST_SCENES:
        return nist.NistScene(setup)
    folders = _folders()
    if name not in folders:
        names = scene_names()
        hint = did_you_mean(name, names) or f"; choose one of {', '.join(names)}"
        if os.sep in name:
            hint = f"; give a name, and list your folder in the service's {SCENES_VARIABLE}"
        if empty := [path for path in map(Path, _user_paths()) if not _scenes_in(path)]:
            hint += (
                f". {SCENES_VARIABLE} names {empty[0].resolve().name!r}, but there is no "
                f"{DESCRIPTION_FILE} in it or in its folders"
            )
        raise InvalidInputError(f"{name[:40]!r} is unknown{hint}", "scene")
    return DataScene(setup, *read_folder(folders[name]))


def scene_names() -> list[str]:
    return [*SCENES, *_folders(), *(nist.NIST_SCENES if nist.installed() else ())]


def lesson(scene: str) -> Lesson:
    return make_scene(SceneSetup(scene=scene)).lesson()


def random_setup(scene: str, seed: int, displaced: bool = True) -> SceneSetup:
    """The fixture of a data scene somewhere within its errors, or else at its nominal place."""
    made = make_scene(SceneSetup(scene=scene))
    if not isinstance(made, DataScene):
        raise InvalidInputError(f"the fixture of {scene!r} cannot be displaced", "scene")
    return made.random_setup(seed, displaced)


def add_folder(folder: Path | str) -> str:
    """Make a scene's folder known to this process and to those it starts. Returns its name."""
    folder = Path(folder).expanduser().resolve()
    if os.pathsep in str(folder):
        raise InvalidInputError(f"{folder}: a scene's path cannot hold {os.pathsep!r}")
    read_folder(folder)
    if _folders().get(folder.name) != folder:
        _check_free(folder, _folders())
        os.environ[SCENES_VARIABLE] = os.pathsep.join([*_user_paths(), str(folder)])
    return folder.name


def local_scene(name_or_folder: str) -> str:
    """The name of what a local user typed, which is a folder if it has a slash. Never for RPCs."""
    is_path = os.sep in name_or_folder or name_or_folder == "."
    return add_folder(name_or_folder) if is_path else name_or_folder


def _user_paths() -> list[str]:
    return [path for path in os.environ.get(SCENES_VARIABLE, "").split(os.pathsep) if path]


def _folders() -> dict[str, Path]:
    found: dict[str, Path] = {}
    for given in (SHIPPED, *map(Path, _user_paths())):
        for folder in _scenes_in(given):
            if found.get(folder.name) != folder:
                _check_free(folder, found)
                found[folder.name] = folder
    return found


def _scenes_in(given: Path) -> list[Path]:
    path = given.resolve()
    files = [*path.glob(DESCRIPTION_FILE)] or sorted(path.glob(f"*/{DESCRIPTION_FILE}"))
    return [file.parent for file in files]


def _check_free(folder: Path, found: dict[str, Path]) -> None:
    if folder.name in {*SCENES, *nist.NIST_SCENES, *found}:
        raise InvalidInputError(f"there is a scene {folder.name!r} already; rename your folder")
