"""A user's own folder."""

import contextlib
import random
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from robot_io.sim.robot import SimSettings
from robot_io.sim.scenes import SCENES_VARIABLE, add_folder, lesson, make_scene, scene_names
from robot_io.sim.values import SceneSetup
from skills.errors import InvalidInputError, SkillError
from tests.shared_files import shared

VERSION_1 = Path(__file__).parents[3] / "fixtures/v1/scene"
PLUG = '<geom type="box" size="0.005 0.005 0.015" pos="0 0 0.105"/>'
COMPILER = '<compiler angle="radian"/>'


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv(SCENES_VARIABLE, "")
    return shutil.copytree(VERSION_1, tmp_path / "my-plug")


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def opened(folder):
    return SimSettings(setup=SceneSetup(scene=add_folder(folder))).open()


def test_a_folder_of_version_1_teaches_and_judges(folder):
    robot, setup = opened(folder), lesson("my-plug").try_from
    robot.teach(setup)
    assert robot.truth().success
    robot.teach(replace(setup, defect="chip"))
    assert robot.truth().description == "the part is 2.5 mm from its seat"


def test_the_manual_shows_that_folder():
    manual = (VERSION_1.parents[3] / "docs/simulation.md").read_text()
    assert all(path.read_text() in manual for path in VERSION_1.iterdir())


def test_a_name_is_never_a_path(folder, monkeypatch):
    monkeypatch.chdir(folder.parent)
    for name in (str(folder), "./my-plug", "my-plug", "../jobs/bush"):
        with pytest.raises(InvalidInputError, match="is unknown"):
            make_scene(SceneSetup(scene=name))
    monkeypatch.setenv(SCENES_VARIABLE, str(folder.parent))
    assert "my-plug" in scene_names()


def test_an_empty_folder_of_scenes_breaks_no_other_and_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv(SCENES_VARIABLE, str(tmp_path))
    assert lesson("pin-plain").defects
    with pytest.raises(InvalidInputError, match=r"no scene\.toml in it"):
        lesson("my-plug")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("stl-mm", "if it is in millimetres"),
        ("many-contacts", "fewer geoms"),
        ("huge-mesh", "lower the resolution"),
    ],
)
def test_a_scene_that_cannot_be_built_says_why(folder, name, words):
    with pytest.raises(SkillError, match=words):
        opened(shared(f"faults/scenes/{name}"))


def test_a_bore_that_is_filled_in_and_a_start_that_is_lifted_are_noted(folder):
    (doubt,) = opened(shared("faults/scenes/stl-bush")).doubts()
    assert "'h' is not convex" in doubt
    assert opened(folder).doubts() == []
    edit(folder / "scene.toml", "start_m = [0, 0, 0.015]", "start_m = [0.003, 0, -0.0019]")
    assert "lifted by 2.0 mm" in opened(folder).doubts()[0]


def test_a_plug_that_starts_latched_must_be_pulled_out(folder):
    robot = opened(shared("faults/scenes/unplug-lifted"))
    assert robot.truth().distance_m == pytest.approx(0.0289, abs=1e-4)
    robot.teach(lesson("unplug-lifted").try_from)
    assert robot.truth().success
    assert robot.truth().peak_force_n > 15.0


def test_a_teacher_turns_a_cap_more_than_once_round(folder):
    robot = opened(shared("faults/scenes/cap-over-one-turn"))
    robot.teach(lesson("cap-over-one-turn").try_from)
    assert robot.truth().success, robot.truth().description


def test_a_name_that_is_taken_is_refused(folder):
    with pytest.raises(InvalidInputError, match="'bush' already"):
        add_folder(folder.rename(folder.with_name("bush")))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_saved_on_windows_give_the_same_scene(folder, encoding):
    plain = make_scene(SceneSetup(scene=add_folder(folder)))
    edit(folder / "scene.xml", "<mujoco>", f'<?xml version="1.0" encoding="{encoding}"?>\n<mujoco>')
    edit(folder / "scene.xml", "<mujoco>", "<mujoco><!-- 90° -->")
    for path in folder.iterdir():
        path.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding))
    saved = make_scene(plain.setup)
    assert (saved.description, saved.fixture_xml()) == (plain.description, plain.fixture_xml())


def test_a_mesh_file_is_read_from_the_folder_and_anew_after_an_edit(folder):
    edit(folder / "scene.xml", COMPILER, f'{COMPILER}<asset><mesh file="tip.obj"/></asset>')
    edit(folder / "scene.xml", PLUG, '<geom type="mesh" mesh="tip"/>')
    heights_m = []
    for length_m in (0.12, 0.16):  # the longer one starts in the floor, and is lifted
        corners = f"v 0 0 {length_m}\nv .002 0 .09\nv -.002 .002 .09\nv -.002 -.002 .09\n"
        (folder / "tip.obj").write_text(corners + "f 1 2 3\nf 1 3 4\nf 1 4 2\nf 2 4 3\n")
        heights_m.append(opened(folder).read().position_m[2])
    assert heights_m[1] - heights_m[0] == pytest.approx(0.015, abs=0.0005)


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("toml", "version = 1", "version = 2\nnew = 1", "version: is 2, but this release reads"),
        ("toml", "version = 1", "", "version: is required"),
        ("toml", "most_n", "mostn", "waypoints[1].mostn: is not a setting; did you mean"),
        ("toml", "0, 0.12]", "0, 120]", "tool.tip_in_tool_m: must be at most 1 long"),
        ("toml", "= 1.4", "= 39", "the limit is 40 s"),
        ("toml", '["chip"]', '["chips"]', "no element named 'chips'; did you mean 'chip'"),
        ("toml", "[tool]", '[tool]\ngrips = "chip"', "no body named 'chip'"),
        ("xml", COMPILER, "", "angles are in radians"),
        ("xml", PLUG, '<include file="more.xml"/>', "<include> is not supported"),
        ("xml", PLUG, "<joint/>", "<joint> is not supported"),
        ("xml", '"tool"', '"tool" pos="0 0 1"', "with no other attributes"),
        ("xml", 'count="4"', 'count="4000"', "more than 2000 elements"),
        ("xml", PLUG, "<frame>" * 20 + "</frame>" * 20, "nested more than 16 deep"),
        ("xml", "<mujoco>", "<!DOCTYPE m><mujoco>", "no DOCTYPE"),
        ("xml", "</mujoco>", "", "is not XML"),
        ("xml", COMPILER, f'{COMPILER}<asset><mesh file="../a.stl"/></asset>', "scene's folder"),
        ("xml", COMPILER, f'{COMPILER}<asset><mesh file="a.stl"/></asset>', "cannot be read"),
        ("xml", PLUG, '<geom type="cube"/>', "MuJoCo refuses 'my-plug'"),
    ],
)
def test_a_mistake_is_named_without_the_folders_path(folder, file, old, new, words):
    edit(folder / f"scene.{file}", old, new)
    with pytest.raises(SkillError, match=re.escape(words)) as caught:
        opened(folder)
    assert str(folder.parent) not in str(caught.value)


def test_a_damaged_file_never_gives_a_traceback(folder):
    chance = random.Random(1)
    for path in sorted(folder.iterdir()):
        words = re.split(r'([\s"<>\[\],])', path.read_text())
        places = [index for index, word in enumerate(words) if word.strip()]
        for _ in range(60):
            damaged = [*words]
            damaged[chance.choice(places)] = chance.choice(["", "nan", "-1", "1e99", "0", *words])
            path.write_text("".join(damaged))
            with contextlib.suppress(SkillError):
                assert opened(folder).truth().description
        path.write_text("".join(words))
