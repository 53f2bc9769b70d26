"""The assembly benchmark counts fairly, and can be resumed and replayed."""

import math
from collections import Counter
from dataclasses import replace

import pytest

from benchmarks.assembly.__main__ import cases_for, parse
from benchmarks.assembly.cases import NO_HOLE, Case, run_flaws, start_of, teaching_flaws
from benchmarks.assembly.results import Results
from benchmarks.assembly.suite import HELD_OUT, JOBS, LATER, MENDED, UNSEEN
from benchmarks.assembly.tables import failures, markdown, measure
from benchmarks.assembly.trials import Trial, replay, run_cases
from robot_io.sim.scenes import SCENES, scene_names


def trial(reported, done, peak_n=20.0, **case):
    return Trial(
        case=Case("bush", 0, 0, **case),
        reported=reported,
        done=done,
        reason="",
        duration_s=4.0,
        peak_force_n=peak_n,
        teacher_s=5.0,
        teacher_peak_n=20.0,
    )


def test_a_third_of_the_scenes_is_held_out_and_runs_only_when_asked_for():
    assert sorted(JOBS) == sorted(set(scene_names()) - set(SCENES))
    assert len({*HELD_OUT, *MENDED}) * 3 == len(JOBS) - len(LATER) - len(UNSEEN)
    assert not {*HELD_OUT, *UNSEEN} & {*parse([]).jobs, *parse(["--jobs", "nist-*"]).jobs}


def test_starts_are_shared_among_teachings_and_are_the_same_for_every_method():
    cases = list(cases_for(parse(["--jobs", "bush", "--baseline-starts", "20"])))
    assert len(set(cases)) == len(cases)
    sound = [case for case in cases if not case.defect]
    assert Counter(case.method for case in sound) == {
        "ours": 100,
        "replay": 100,
        "no-assembly": 20,
        "spiral": 20,
    }
    assert Counter(case.teaching for case in sound) == dict.fromkeys(range(5), 48)
    assert len({start_of(case) for case in sound}) == 100


def test_a_rough_cell_is_new_for_each_run_but_keeps_the_teachings_tcp():
    case = Case("bush", 0, 0, cell="rough")
    cells = [teaching_flaws(case), run_flaws(case), run_flaws(replace(case, start=1))]
    assert len({cell.arm for cell in cells}) == len({cell.sensor for cell in cells}) == 3
    assert len({cell.tcp for cell in cells}) == 1
    assert run_flaws(replace(case, teaching=1)).tcp != cells[0].tcp
    assert run_flaws(replace(case, method="replay")) == cells[1]


def test_a_far_hole_is_up_to_15_mm_aside_and_no_hole_is_further():
    def aside_m(start, **case):
        x, _, z = start_of(Case("pin-sideways", 0, start, **case)).fixture_offset_m
        return math.hypot(x, z)

    assert 0.014 < max(aside_m(start, far=True) for start in range(30)) <= 0.015
    assert aside_m(0, defect=NO_HOLE) == pytest.approx(0.025, abs=1e-5)


def test_failures_are_counted_by_reason_and_timed_by_defect():
    trials = [replace(trial(False, False, seed=n), reason=f"{n}.5 mm short") for n in (1, 2)]
    trials.append(replace(trial(False, False, defect="missing"), failure_s=2.5))
    assert "bush, 2 times: N mm short" in markdown(trials)
    assert "| missing | 1 | 2.5 | 2.5 |" in markdown(trials)


@pytest.mark.parametrize(("defect", "done"), [("", True), ("missing", False)])
def test_replay_follows_a_curve_in_a_rough_cell_and_only_geometry_judges_it(defect, done):
    ran = replay("arc-wipe", 0, 0, method="replay", cell="rough", defect=defect).trial
    assert (ran.reported, ran.done) == (True, done)


def test_only_geometry_and_report_together_count():
    trials = [trial(True, True), trial(True, False), trial(False, True, peak_n=26.0)]
    trials += [trial(True, False, defect="missing"), trial(False, False, defect="missing")]
    found = measure(trials)
    assert (found.starts, found.done_and_reported, found.falsely_reported) == (3, 1, 1)
    assert (found.defective_starts, found.defective_falsely_reported, found.gentle) == (2, 1, 2)
    assert failures(trials) == [trials[1], trials[3], trials[2]]


def test_results_survive_a_cut_and_are_dropped_when_the_code_changes(tmp_path):
    path = tmp_path / "results.jsonl"
    first, second = trial(True, True), trial(False, False, seed=1)
    Results(path).add([first, second])
    path.write_text(path.read_text()[:-20])
    resumed = Results(path)
    assert [*resumed.trials.values()] == [first]
    resumed.add([second])
    assert [*Results(path).trials.values()] == [first, second]
    path.write_text(path.read_text().replace('"code": "', '"code": "0'))
    assert not Results(path).trials
    path.write_text("notes")
    with pytest.raises(SystemExit, match="not a results file"):
        Results(path)


def test_the_spiral_finds_a_hole_and_its_trial_replays_exactly():
    case = Case("pin-chamfered", 1, 1, method="spiral")
    _, ran = run_cases([replace(case, start=0), case])
    assert ran.done
    assert ran.reported
    assert eval(case.call(), {"replay": replay}).trial == ran
