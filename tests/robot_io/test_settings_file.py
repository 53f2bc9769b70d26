from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from robot_io.settings_file import build_settings, load_settings, parse_settings
from skills.cell import CellLimits
from skills.errors import InvalidInputError, SkillError, TooLargeError
from skills.geometry import Quaternion
from skills.spatial import Frame, Pose


@dataclass(frozen=True, kw_only=True)
class Rig:
    limits: CellLimits = CellLimits()
    frame: Frame = Frame.TOOL
    poses: tuple[Pose, ...] = ()
    log: Path | None = None
    ports: dict[str, int] = field(default_factory=dict)


def test_a_file_as_a_windows_editor_saves_it(tmp_path):
    text = """
        Frame = "BASE"
        log = "logs/ü.txt"
        ports = { fri = 49938 }
        limits.max-force-n = 50
        [[poses]]
        position_m = [0, 0, 1]
        orientation = { w = 1, x = 0, y = 0, z = 0 }
    """
    (tmp_path / "rig.toml").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    assert load_settings(tmp_path / "rig.toml", Rig) == Rig(
        limits=CellLimits(max_force_n=50.0),
        frame=Frame.BASE,
        poses=(Pose((0.0, 0.0, 1.0), Quaternion(0.0, 0.0, 0.0, 1.0)),),
        log=tmp_path / "logs/ü.txt",
        ports={"fri": 49938},
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "limits.max_forse_n = 1",
            "limits.max_forse_n: is not a setting; did you mean 'max_force_n",
        ),
        ("limits.max_force_n = -1", "limits.max_force_n: must be above 0"),
        ("limits.max_force_n = nan", "limits.max_force_n: must be finite"),
        ("limits.max_force_n = true", "limits.max_force_n: must be a number, but is True"),
        ("limits.max_force_n = 1" + "0" * 400, "limits.max_force_n: is too large"),
        ("limits.max_force_n = 1,5", "is not TOML.*line 1.*1,5"),
        ("frame = 'world'", "frame: must be one of 'tool', 'base'"),
        ("frame = 'tool'\nFRAME = 'base'", "frame: is given twice"),
        ("frame = “tool”", "is not TOML.*use straight quotes"),
        ('log = "C:\\users"', "is not TOML.*single quotes"),
        ("poses = [{ position_m = [0, 0] }]", r"poses\[0\].position_m: needs 3 values"),
        ("poses = [{ position_m = [0, 0, 0] }]", r"poses\[0\].orientation: is required"),
        ("ports.fri = 1.5", "ports.fri: must be a whole number"),
    ],
)
def test_an_error_names_the_file_and_the_key(text, message):
    with pytest.raises(InvalidInputError, match=f"^rig.toml: {message}"):
        parse_settings(text, Rig, "rig.toml")


@pytest.mark.parametrize(
    "text", ["#" * 300_000, "a = " + "[" * 5000, "a." * 50_000], ids=["size", "arrays", "keys"]
)
def test_limits(text):
    with pytest.raises(TooLargeError):
        parse_settings(text, Rig, "rig.toml")


KEYS = st.sampled_from(["limits", "frame", "poses", "log", "ports", "position_m", "max_force_n"])
VALUES = st.recursive(
    st.booleans() | st.integers() | st.floats() | st.text(max_size=5) | st.dates(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=2),
)


@given(st.dictionaries(KEYS, VALUES, max_size=2), st.text("ab=[]{}\"'.,\n1 \\", max_size=30))
def test_anything_gives_settings_or_our_error(table, text):
    with suppress(SkillError):
        assert isinstance(build_settings(table, Rig), Rig)
    with suppress(SkillError):
        assert isinstance(parse_settings(text, Rig, "rig.toml"), Rig)
