"""Recordings that other people made with real sensors."""

from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from robot_io.recordings import load_format, read_recording
from sequencer.chaining import chain
from sequencer.program import plan
from skills.cell import Cell
from skills.learning.segmentation import learn_sequence
from skills.learning.segmentation.segmenter import segment
from tests.shared_files import shared
from tests.skills.learning.segmentation.phases import cuts_s

FORMATS = Path(__file__).parents[4] / "examples" / "formats"
STROKES = ("20_17_30_18", "20_17_35_10", "20_17_37_40")
CONTOURS = ("c_1", "e_1", "e_2")


def read(path, format_name):
    format = load_format(FORMATS / f"{format_name}.toml")
    return read_recording(shared(f"recordings/{path}"), format).demonstration


def cleaning(name):
    return read(f"franka-surface-cleaning/{name}.npz", "franka-cleaning")


def contour(name):
    return read(f"leuven-peg-and-contour/contour/data_demo_{name}.dat", f"leuven-contour-{name[0]}")


@pytest.mark.parametrize("names", [*zip(STROKES), STROKES], ids="+".join)
def test_a_cleaning_stroke_is_one_step(names):
    shown = [cleaning(name) for name in names]
    learned = learn_sequence(shown)
    for demonstration, segmented in zip(shown, learned.demonstrations, strict=True):
        time_s, y_m = demonstration.time_s - demonstration.time_s[0], demonstration.position_m[:, 1]
        touching_s = time_s[np.linalg.norm(demonstration.force_n, axis=1) > 5.0]
        (stroke,) = (s for s in segmented.segments if s.start_s <= np.median(touching_s) < s.end_s)
        assert not segmented.left_out
        # The tool lands, settles for up to a second, and then slides until it lifts.
        assert touching_s[0] - 0.3 < stroke.start_s < touching_s[0] + 1.1
        assert stroke.end_s == pytest.approx(touching_s[-1], abs=0.5)
        slid_m, wiped_m = (
            np.ptp(np.interp(ends_s, time_s, y_m))
            for ends_s in ((stroke.start_s, stroke.end_s), touching_s[[0, -1]])
        )
        assert slid_m > 0.95 * wiped_m


@pytest.mark.parametrize("names", [*zip(CONTOURS), CONTOURS], ids="+".join)
def test_a_contour_is_cut_where_the_turn_reverses(names):
    shown = [contour(name) for name in names]
    for demonstration, segmented in zip(shown, segment(shown).demonstrations, strict=True):
        orientation = Rotation.from_quat(demonstration.quaternion_xyzw)
        turned_rad = (orientation[0].inv() * orientation).as_rotvec()
        # The tool turns one way and back about its x, and twice each way about its z.
        furthest = [turned_rad[:, 0].argmax(), turned_rad[:, 2].argmin(), turned_rad[:, 2].argmax()]
        reversals_s = demonstration.time_s[furthest] - demonstration.time_s[0]
        apart_s = np.abs(np.subtract.outer(cuts_s(segmented), reversals_s))
        assert apart_s[:, :2].min(axis=0).max() < 0.35
        assert apart_s.min(axis=1).max() < 0.55  # and nowhere else


def test_the_contour_is_one_path_that_keeps_to_its_curved_edge():
    shown = [contour(name) for name in CONTOURS]
    steps = [step.primitive for step in learn_sequence(shown).steps]
    plan(chain(steps), Cell(cycle_s=0.002))
    (path,) = (step.path for step in steps if step.path)
    points_m = np.array([point.position_m for point in path.points])
    chord_m = np.linalg.norm(points_m[-1])
    assert chord_m == pytest.approx(0.495, abs=0.02)
    off_m = np.linalg.norm(np.cross(points_m, points_m[-1] / chord_m), axis=1)
    assert off_m.max() == pytest.approx(0.071, abs=0.01)


def test_the_swung_peg_is_cut_once_as_it_nears_upright():
    names = ("a_1", "a_2", "a_4", "b_1")
    shown = [read(f"leuven-peg-and-contour/peg/data_demo_{n}.dat", "leuven-peg") for n in names]
    for demonstration, segmented in zip(shown, segment(shown).demonstrations, strict=True):
        (cut_s,) = cuts_s(segmented)
        orientation = Rotation.from_quat(demonstration.quaternion_xyzw)
        at_cut = np.searchsorted(demonstration.time_s, demonstration.time_s[0] + cut_s)
        assert (orientation[0].inv() * orientation[int(at_cut)]).magnitude() > np.radians(40.0)
