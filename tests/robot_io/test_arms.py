import importlib.util
from pathlib import Path

import pytest

from robot_io import arms, conformance
from robot_io.rig import Rig
from robot_io.settings_file import parse_settings
from service.config import Config
from skills.errors import NotReadyError
from skills.geometry import scale, transpose

EXAMPLE = Path(__file__).parents[2] / "examples" / "other-arm"


@pytest.fixture
def install(tmp_path, monkeypatch):
    def package(name, *entry_points):
        info = tmp_path / f"{name}-1.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Name: {name}\nVersion: 1\n")
        (info / "entry_points.txt").write_text("\n".join([f"[{arms.GROUP}]", *entry_points]))
        monkeypatch.syspath_prepend(tmp_path)
        arms._entry_points.cache_clear()

    monkeypatch.syspath_prepend(EXAMPLE)
    yield package
    arms._entry_points.cache_clear()


def test_an_installed_arm_gets_its_section_and_needs_limits(install):
    install("one", "gantry = gantry_arm:ARM", "broken = no_such_module:ARM")
    config = parse_settings("robot = 'gantry'\n[gantry]\nlink_timeout_s = 1", Config, "cell.toml")
    assert config.robot_settings().link_timeout_s == 1
    assert "limits.workspace" in config.missing_limits


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ("no_such_module:ARM", "cannot be loaded"),
        ("json:loads", "must be a robot_io.arms.Arm"),
        ("gantry_arm:ARM", "SECTION = 'crane'"),
    ],
)
def test_a_faulty_package_is_named(install, value, words):
    install("one", f"crane = {value}")
    with pytest.raises(NotReadyError, match=words):
        arms.find_arm("crane")


def test_no_package_takes_over_a_name(install):
    install("one", "fri = gantry_arm:ARM", "gantry = gantry_arm:ARM")
    install("two", "gantry = another:ARM")
    assert arms.find_arm("lwr").settings.SECTION == "fri"
    with pytest.raises(NotReadyError, match="both claim"):
        arms.find_arm("gantry")


def test_a_missing_library_is_named_by_its_extra(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(NotReadyError, match=r"compliant-skills\[ur\]"):
        arms.find_arm("ur").settings().open()


def test_the_conformance_test_catches_a_drivers_usual_mistakes(install):
    install("one", "gantry = gantry_arm:ARM")
    mistakes = {
        conformance.pose_and_time_are_the_robots: lambda m: {"step_s": 2.0 * m.step_s},
        conformance.the_wrench_is_the_load_on_the_tool: lambda m: {"force_n": scale(m.force_n, -1)},
        conformance.the_arm_follows_the_wrench: lambda m: {
            "base_from_tool": transpose(m.base_from_tool)
        },
    }
    with Rig("gantry") as rig:
        read = rig.robot.read
        for (check, mistake), words in zip(
            mistakes.items(), ("steps", "reads as", "move"), strict=True
        ):
            rig.robot.read = lambda mistake=mistake: (m := read())._replace(**mistake(m))
            with pytest.raises(conformance.NonconformityError, match=words):
                check(rig)
