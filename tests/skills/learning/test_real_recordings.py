"""Recordings from other groups, against the results that their tasks' geometry calls for."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest

from robot_io.recordings import load_format, read_recording
from skills.demonstration import Demonstration
from skills.learning.learner import learn_primitive
from skills.learning.results import Confidence, Finding
from skills.learning.settings import FrameChoice, LearningSettings
from tests.shared_files import shared
from tests.skills.learning.synthetic import degrees_between

FORMATS = Path(__file__).parents[3] / "examples" / "formats"
each_frame = pytest.mark.parametrize("settings", [LearningSettings(frame=f) for f in FrameChoice])


@cache
def read(pattern, format_name):
    paths = sorted(shared("recordings").glob(pattern))
    assert paths
    described = load_format(FORMATS / f"{format_name}.toml")
    return [read_recording(path, described).demonstration for path in paths]


def codes(learned):
    return {warning.code for warning in learned.warnings}


def test_contact_turns_the_leuven_peg_and_its_push_is_marginal():
    learned = learn_primitive(read("leuven*/peg/*.dat", "leuven-peg"))
    assert learned.evidence.rotation.finding is Finding.MOVED_BY_CONTACT
    assert learned.evidence.rotation.work_ratio == pytest.approx(0.88, abs=0.05)
    assert learned.evidence.translation.inlier_ratio == pytest.approx(0.59, abs=0.05)
    x, y, z = learned.evidence.translation.best_direction
    assert (abs(x) < 0.2, y < 0.0, z < 0.0) == (True, True, True)
    assert "too weak" in learned.warnings[0].message
    assert "close_decision" in codes(learned)
    assert not codes(learned) & {"not_one_motion", "flipped_sign", "weight_not_removed"}


@each_frame
@pytest.mark.parametrize(
    ("pattern", "format_name"),
    [
        ("leuven*/contour/*_c_*", "leuven-contour-c"),
        ("leuven*/contour/*_e_*", "leuven-contour-e"),
    ],
)
def test_a_contour_is_not_one_motion(pattern, format_name, settings):
    takes = read(pattern, format_name)
    for chosen in (takes, *([take] for take in takes)):
        learned = learn_primitive(chosen, settings)
        assert "not_one_motion" in codes(learned)
        assert learned.advice.confidence is Confidence.LOW


@pytest.mark.parametrize(
    ("index", "contact", "slide", "force_n"),
    [
        (0, slice(93, 182), (0.06, 1.0, 0.01), (-0.9, -8.9, 11.5)),
        (1, slice(92, 186), (0.01, 1.0, 0.0), (-1.1, -9.7, 14.0)),
        (2, slice(87, 183), (0.03, 0.96, -0.29), (-1.3, -4.5, 14.4)),
    ],
)
def test_a_franka_stroke_pushes_forward_and_into_the_surface(index, contact, slide, force_n):
    stroke = Demonstration(read("franka*/*.npz", "franka-cleaning")[index].samples[contact])
    learned = learn_primitive([stroke], LearningSettings(frame=FrameChoice.BASE))
    push, press = learned.primitive.translation.direction, -np.array(force_n)
    detour = degrees_between(slide, push) + degrees_between(push, press)
    assert detour < degrees_between(slide, press) + 5.0
    assert "not_one_motion" not in codes(learned)


@each_frame
def test_the_wobbling_screwdriver_has_no_direction(settings):
    learned = learn_primitive(read("iiwa*/*.csv", "iiwa-screwdriving"), settings)
    assert learned.primitive.translation.direction is learned.primitive.rotation.direction is None
    assert "no direction of travel" in learned.warnings[0].message


@pytest.mark.parametrize(
    ("pattern", "format_name"),
    [("leuven*/contour/*_e_*", "leuven-contour-e"), ("franka*/*.npz", "franka-cleaning")],
)
def test_a_flipped_sign_shows_in_real_sliding(pattern, format_name):
    for take in read(pattern, format_name):
        flipped = Demonstration(take.samples * np.repeat([1.0, -1.0], [8, 6]))
        assert "flipped_sign" in codes(learn_primitive([flipped]))
        assert not codes(learn_primitive([take])) & {"flipped_sign", "weight_not_removed"}
