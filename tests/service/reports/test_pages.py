import base64
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from robot_io.control.direct import run_program
from robot_io.sim.robot import SimSettings
from robot_io.sim.scenes import lesson
from sequencer.chaining import chain
from sequencer.job import PrimitiveRef, Reaction, Recovery, Step
from sequencer.program import plan
from service.reports.drawing import thinned
from service.reports.pages import job_page, primitive_page, run_page, save_run_plot
from service.reports.run_curves import goal_readings, replay, run_panels
from service.reports.vote_plot import vote_shares
from skills.assembly import Seat
from skills.cell import CellLimits, Limits
from skills.conditions import (
    Condition,
    ForceCondition,
    RotationCondition,
    TorqueCondition,
    TravelCondition,
)
from skills.demonstration import Demonstration
from skills.errors import InvalidInputError
from skills.learning.direction.fit import fit_demonstrations
from skills.learning.learner import learn_primitive
from skills.learning.segmentation import learn_sequence
from skills.learning.settings import LearningSettings
from skills.path import Path, PathPoint
from skills.primitive import Channel, Primitive
from skills.program import Action, Cause, Measured, Outcome, PhaseChange, RunResult
from skills.spatial import Frame
from skills.trace import Trace
from tests.point_mass import PointMassSettings
from tests.sequencer.parts import CELL, PRESSED, PUSH, STALLED, Z, job, step, travelled

MARKUP = "</title><script>x</script>\"'&$\\frac{$ {{7*7}} 插入"


class Page(HTMLParser):
    """Reads a page as a browser would, and fails on anything that could run or fetch."""

    def __init__(self, html):
        super().__init__()
        self.text, self.images = "", []
        self.feed(html)
        self.text = " ".join(self.text.split())
        assert not re.search(r"url\(|@import", html)

    def handle_starttag(self, tag, attributes):
        assert tag not in ("script", "iframe", "object", "a", "svg")
        for name, value in attributes:
            assert not name.startswith("on")
            assert name not in ("src", "href") or value.startswith("data:")
            if name == "src":
                self.images.append(ElementTree.fromstring(base64.b64decode(value.split(",")[1])))

    def handle_data(self, data):
        self.text += data


def teach(scene):
    robot = SimSettings().open()
    return [robot.teach(setup) for setup in lesson(scene).teach_from]


def run(job):
    program = plan(job, CELL)
    result, trace = run_program(PointMassSettings().open(), CELL, program, program.limits)
    return result, trace, job, CELL.limits.tightened(program.limits)


@pytest.fixture(scope="module")
def peg():
    demonstrations = teach("peg")
    demonstrations[0] = replace(demonstrations[0], name=MARKUP)
    return learn_primitive(demonstrations), demonstrations


@pytest.fixture(scope="module")
def jammed():
    too_deep = replace(PUSH, goal=Condition(all_of=(PRESSED, travelled(0.07))), jam=STALLED)
    first = Step(name="$\\oops{$", primitive=too_deep, limits=Limits(max_force_n=60.0))
    return run(job(step(MARKUP), replace(first, on_jammed=Reaction(retrace=True, retries=1))))


def test_a_primitives_page_shows_the_evidence_and_keeps_names_as_text(peg):
    learned, demonstrations = peg
    page = Page(primitive_page(MARKUP + "\udcff", learned, demonstrations))
    assert learned.summary in page.text
    assert page.text.count(MARKUP) >= 4  # title, heading, colour key and table
    evidence = learned.evidence.translation
    assert f"contact does {evidence.work_ratio:.0%}" in page.text
    assert f"the best direction gets {evidence.inlier_ratio:.0%}" in page.text
    assert f"{min(evidence.bic):.1f}" in page.text
    assert len(page.images) >= 5  # both channels' paths, a vote map, and the recordings twice


def test_the_vote_map_shows_the_vote_that_the_learner_took(peg):
    fit = fit_demonstrations(peg[1], LearningSettings())
    at_winner, opposite = vote_shares(fit, 0, np.array([fit.winners[0], -fit.winners[0]]))
    assert at_winner == pytest.approx(peg[0].evidence.translation.inlier_ratio)
    assert opposite < 0.1


def test_a_primitive_can_be_shown_without_its_demonstrations(peg):
    for some in ((), peg[1][:1]):
        text = Page(primitive_page("peg", peg[0], some)).text
        assert "not at hand" in text
        assert "Work test" in text


@pytest.mark.parametrize(("primitive", "images"), [(PUSH, 1), (Primitive(), 0)])
def test_a_hand_written_primitive_has_a_page(primitive, images):
    page = Page(primitive_page("mine", primitive))
    assert "no vote to show" in page.text
    assert len(page.images) == images


def test_a_learned_jobs_page_shows_its_cuts():
    demonstrations = teach("hose")[:2]
    learned = learn_sequence(demonstrations)
    made = chain([each.primitive for each in learned.steps])
    page, bare = (
        Page(job_page("hose", made, learned, demonstrations)),
        Page(job_page("hose", made, learned)),
    )
    for text in (page.text, bare.text):
        assert "then turn about the tool's +z" in text
        for cut in learned.demonstrations:
            assert f"Step 2: {cut.segments[1].start_s:.1f} to" in text
    assert len(page.images) >= len(bare.images) + len(demonstrations) + len(learned.steps)


def test_a_written_jobs_page_keeps_every_name_as_text():
    stored = Step(
        name=MARKUP,
        stored=PrimitiveRef(MARKUP, 3),
        goal=PRESSED,
        force_cap_n=12.0,
        on_jammed=Reaction(back_off=(step(),), retries=2, recovery=MARKUP),
    )
    mend = Recovery(name=MARKUP, steps=(step(),))
    text = Page(job_page(MARKUP, job(stored, description=MARKUP, recoveries=(mend,)))).text
    assert text.count(MARKUP) >= 6
    assert "retry up to 2 times" in text
    assert "goal: force at least 10 N" in text


def test_a_runs_page_says_what_ended_it_and_what_the_goal_lacked(jammed):
    page = Page(run_page(MARKUP, *jammed))
    assert "The run ended as jammed" in page.text
    assert jammed[0].reason in page.text
    assert re.search(r"at least 0\.07 m ?0\.05\d* m outside", page.text)
    assert re.search(r"at least 10 N ?1\d\.?\d* N inside", page.text)
    assert len(page.images) == 2


def test_each_attempt_is_drawn_against_its_own_thresholds(jammed):
    result, trace, ran, limits = jammed
    attempts = list(zip(result.attempts, replay(result, ran), strict=True))
    panels = run_panels(trace, attempts, limits, (0.0, result.duration_s))

    def in_order(lines):
        return [round(line[0, 1], 2) for line in sorted(lines, key=lambda line: line[0, 0])]

    assert in_order(panels["travel"].levels["goal"]) == [0.07] * 2  # one for each try
    assert in_order(panels["force"].levels["limit"]) == [100.0, 60.0, 60.0, 60.0, 60.0]
    peak_n = max(attempt.peak_force_n for attempt in result.attempts)
    assert panels["force"].curves["size"][0][:, 1].max() == pytest.approx(peak_n)


@pytest.mark.parametrize("frame", list(Frame))
def test_the_report_measures_as_the_controller_does(frame):
    x, y = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0)
    goal = (
        Condition(travel=TravelCondition(min_m=0.04, axis=x)),
        Condition(rotation=RotationCondition(min_rad=0.1, axis=Z)),
        Condition(torque=TorqueCondition(max_nm=1.0, axis=y)),
    )
    spiral = Primitive(
        frame=frame,
        translation=Channel(direction=x),
        rotation=Channel(direction=Z),
        pitch_m_per_rad=0.04,
        center_in_tool_m=(0.0, 0.03, 0.0),
        goal=Condition(all_of=goal),
    )
    result, trace, ran, _ = run(job(Step(primitive=spiral)))
    readings = goal_readings(trace, result.attempts[0], replay(result, ran)[0])
    assert result.outcome is Outcome.GOAL_REACHED
    assert readings[0].value == pytest.approx(0.04, abs=1e-4)


def badges(html):
    return re.findall(r'class="badge (\w+)"', html)


def test_a_failed_depth_test_is_blamed_on_the_depth_and_not_on_the_force(jammed):
    result, trace, _, limits = jammed
    seat = Seat(travel_m=0.03, depth_m=0.015, press_n=12.0)
    ran = job(Step(name="insert", primitive=replace(PUSH, goal=None, jam=None, seat=seat)))
    short = replace(
        result.attempts[1],
        step="insert",
        cause=Cause.SHORT_OF_SEAT,
        measured=Measured(depth_m=0.0125, travel_m=0.0275),
        phases=(PhaseChange("press", result.attempts[1].start_s),),
    )
    failed = replace(result, attempts=(short,), cause=short.cause)
    html = run_page("r", failed, trace, ran, limits, {"By": MARKUP})
    rows = re.findall(r"<tr><td>(\w+)</td>(.*?)</tr>", html, re.DOTALL)
    assert [(name, "12.5 mm" in row) for name, row in rows if badges(row)] == [("depth", True)]
    text = Page(html).text
    assert "outside" not in text
    assert 'id="window"' in html
    assert all(words in text for words in (Cause.SHORT_OF_SEAT.value, "press", MARKUP))


def test_no_curve_but_the_single_samples_passes_the_peak_force(jammed):
    result, trace, _, limits = jammed
    along = Condition(force=ForceCondition(axis=Z, max_n=-10.0))
    rows = trace.rows.copy()
    rows[np.searchsorted(rows[:, 0], result.attempts[1].end_s) - 20, 10] -= 60.0
    attempts = [(result.attempts[1], Action(task=replace(PUSH, goal=along), timeout_s=1.0))]
    curves = run_panels(Trace(rows), attempts, limits, (0.0, result.duration_s))["force"].curves
    top_n = {kind: max(abs(line[:, 1]).max() for line in lines) for kind, lines in curves.items()}
    assert top_n["tested"] == pytest.approx(top_n["size"], rel=0.02)
    assert top_n["sample"] > top_n["size"] + 30.0


def test_only_a_plain_success_is_green(jammed):
    result, _, ran, limits = jammed
    good, failed = result.attempts[:2]

    def heading(*attempts):
        done = RunResult(outcome=Outcome.GOAL_REACHED, reason="done", attempts=attempts)
        return badges(run_page("r", done, Trace.from_bytes(b""), ran, limits))[0]

    assert heading(good) == heading(replace(failed, step=good.step), good) == "good"
    assert heading(replace(good, doubt="a chip would pass")) == heading(failed, good) == "doubt"


def test_an_interrupted_run_is_told_from_its_trace(jammed):
    _, trace, ran, limits = jammed
    lost = RunResult(outcome=Outcome.INTERRUPTED, reason="the service stopped")
    assert f"{trace.rows[-1, 0]:.1f} s" in Page(run_page("r", lost, trace, ran, limits)).text
    (travel,) = run_panels(trace, [], limits, (0.0, trace.rows[-1, 0]))["travel"].curves["size"]
    assert travel[:, 1].max() > 0.04


def test_a_taught_path_is_drawn_for_a_primitive_and_for_a_job():
    corners_m = [(0.0, 0.0, 0.0), (0.03, 0.0, 0.0), (0.03, 0.04, 0.0)]
    way = Primitive(path=Path(points=tuple(PathPoint(position_m=at) for at in corners_m)))
    for html in (primitive_page("way", way), job_page("way", job(Step(primitive=way)))):
        assert (len(Page(html).images), "70 mm" in html) == (1, True)


def test_a_run_has_a_page_whatever_is_missing(jammed, tmp_path):
    result, trace, ran, limits = jammed
    lost = RunResult(outcome=Outcome.INTERRUPTED, reason="the service stopped")
    nothing = Trace.from_bytes(b"")
    assert "no trace" in Page(run_page("r", lost, nothing, ran, limits)).text
    assert len(Page(run_page("r", lost, trace, ran, limits)).images) == 1
    assert Page(run_page("r", result, Trace(trace.rows[:50]), None, limits)).images
    with pytest.raises(InvalidInputError, match="no trace"):
        save_run_plot(tmp_path / "run.png", lost, nothing, ran, limits)


def test_the_run_plot_is_saved_as_a_png(jammed, tmp_path):
    save_run_plot(tmp_path / "run.png", *jammed)
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(InvalidInputError, match="cannot be written"):
        save_run_plot(tmp_path / "no folder" / "run.png", *jammed)


def test_threads_and_the_users_matplotlib_settings_change_nothing():
    alone = primitive_page("mine", PUSH)
    with matplotlib.rc_context({"text.usetex": True}), ThreadPoolExecutor(3) as pool:
        assert set(pool.map(primitive_page, ["mine"] * 3, [PUSH] * 3)) == {alone}


def test_an_hour_makes_a_small_page(jammed):
    count = 360_000
    rows = np.random.default_rng(0).normal(0.0, 1e-5, (count, 20))
    rows[:, 0], rows[:, 7] = np.arange(count) * 0.01, 1.0
    rows[:, 3] += rows[:, 0] * 0.002
    attempt = replace(jammed[0].attempts[0], end_s=3599.0)
    result = replace(jammed[0], duration_s=3599.0, attempts=(attempt,))
    assert len(run_page("long", result, Trace(rows), None, CellLimits())) < 1_000_000
    long = [Demonstration(rows[:, :14])]
    assert len(primitive_page("long", learn_primitive(long), long)) < 1_000_000


@given(st.integers(1, 3000), st.integers(4, 200), st.integers(0, 99))
def test_thinning_keeps_the_extremes_and_the_ends(count, most, seed):
    values = np.random.default_rng(seed).normal(size=count)
    line = thinned(np.arange(count), values, most)
    assert len(line) <= most + 4
    assert {values.min(), values.max(), values[0], values[-1]} <= set(line[:, 1])
    assert (np.diff(line[:, 0]) > 0).all()
