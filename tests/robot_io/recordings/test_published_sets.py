"""Recordings from four outside groups, read in place, against the figures published with them."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from robot_io.recordings import load_format, parse_format, read_recording
from tests.shared_files import shared

FORMATS = Path(__file__).parents[3] / "examples" / "formats"
SETS = {
    "leuven-peg": ("leuven-*/peg/*.dat", 4),
    "leuven-contour-c": ("leuven-*/contour/*_c_*.dat", 1),
    "leuven-contour-e": ("leuven-*/contour/*_e_*.dat", 2),
    "franka-cleaning": ("franka-*/*.npz", 3),
    "iiwa-screwdriving": ("iiwa-*/*.csv", 1),
    "baxter": ("baxter-*/s03*", 2),
}


def read_set(name):
    paths = sorted(shared("recordings").glob(SETS[name][0]))
    assert len(paths) == SETS[name][1]
    return [read_recording(path, load_format(FORMATS / f"{name}.toml")) for path in paths]


@pytest.mark.parametrize("name", SETS)
def test_the_figures_match_the_published_table(name):
    tables = shared("recordings/README.md").read_text()
    for recording in read_set(name):
        found = recording.inspection
        row = re.search(rf"{re.escape(Path(found.name).name)}` \| (\d+ \|.*) \|", tables)[1]
        assert row == (
            f"{found.samples} | {found.duration_s:.3f} | "
            f"{', '.join(f'{1e3 * metres:.1f}' for metres in found.net_travel_m)} | "
            f"{1e3 * found.path_length_m:.1f} | {np.degrees(found.net_turn_rad):.1f} | "
            f"{found.median_force_n:.2f}"
        )


def test_the_peg_ends_upright_and_is_pushed_up_and_turned_by_the_contact():
    for recording, travel_mm in zip(read_set("leuven-peg"), (58, 33, 78, 22), strict=True):
        shown = recording.demonstration
        turns = Rotation.from_quat(shown.quaternion_xyzw)
        tilt_deg = np.degrees(np.arccos(turns.apply([0, 1, 0])[[0, -1], 1]))
        assert 58.5 < tilt_deg[0] < 63.5
        assert tilt_deg[1] < 2.5
        assert round(1e3 * np.linalg.norm(shown.position_m[-1] - shown.position_m[0])) == travel_mm
        assert 2.0 < np.median(np.linalg.norm(shown.force_n, axis=1)) < 3.5
        assert turns.apply(shown.force_n).mean(axis=0).argmax() == 1
        axis = (turns[-1] * turns[0].inv()).as_rotvec()
        torque = turns.apply(shown.torque_nm).mean(axis=0)
        cosine = axis @ torque / np.linalg.norm(axis) / np.linalg.norm(torque)
        assert cosine > np.cos(np.radians(12.0))
        assert recording.inspection.pose_rate_hz == pytest.approx(30, abs=0.5)


def test_the_wiping_force_is_the_published_one_in_the_base():
    shown = read_set("franka-cleaning")[0].demonstration
    in_base = Rotation.from_quat(shown.quaternion_xyzw).apply(shown.force_n)
    assert np.allclose(np.median(in_base[93:182], axis=0), [-0.9, -8.9, 11.5], atol=0.1)


@pytest.mark.parametrize(
    ("file", "median_n"), [("s03.bag", 5.71), ("s03-tag_multimodal.csv", 4.43)]
)
def test_baxters_other_wrench(file, median_n):
    format = parse_format('wrench.source = "endpoint_state"')
    found = read_recording(shared(f"recordings/baxter-rosbag/{file}"), format).inspection
    assert found.median_force_n == pytest.approx(median_n, abs=0.005)
