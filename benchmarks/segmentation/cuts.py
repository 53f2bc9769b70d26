"""Seeded jobs with known cuts, cut by us and by `ruptures`."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import ruptures

from benchmarks.hose import random_start
from benchmarks.segmentation.jobs import Shown, random_job, show
from robot_io.sim.robot import SimSettings
from robot_io.sim.scenes import lesson
from skills.demonstration import Array, Demonstration
from skills.errors import InvalidInputError
from skills.learning.features.averaging import lengths, units
from skills.learning.features.windows import make_windows
from skills.learning.segmentation import learn_sequence
from skills.learning.segmentation.segmenter import segment
from skills.learning.segmentation.values import SegmentedDemonstration
from skills.learning.settings import LearningSettings

TOLERANCE_S = 0.3
_PENALTIES = np.geomspace(0.5, 500.0, 19)
_WINDOWS = LearningSettings(window_s=0.1)

Job = Sequence[Shown]
Found = list[list[float] | None]  # the cuts of each demonstration; None if it was refused
Cutter = Callable[[Job], Found]


def made_up_jobs(seed: int, count: int) -> list[Job]:
    """Two to six steps each, shown two or three times."""
    jobs: list[Job] = []
    for index in range(count):
        random = np.random.default_rng([seed, index])
        steps = random_job(random, int(random.integers(2, 7)))
        jobs.append([show(steps, random) for _ in range(random.integers(2, 4))])
    return jobs


def simulated_jobs(scene: str, seed: int, count: int) -> list[Job]:
    """Two demonstrations each. The hose has a cut where the teacher starts to turn it."""
    robot, random = SimSettings().open(), np.random.default_rng(seed)
    jobs: list[Job] = []
    for _ in range(count):
        job = []
        for usual in lesson(scene).teach_from[:2]:
            setup = random_start(random) if scene == "hose" else usual
            demonstration = robot.teach(replace(setup, seed=int(random.integers(2**31))))
            began_s = dict(robot.phases)
            cuts_s = [(began_s["press"], began_s["turn"])] if scene == "hose" else []
            job.append(Shown(demonstration, cuts_s))
        jobs.append(job)
    return jobs


def ours(job: Job, alone: bool = False) -> Found:
    if alone:
        return [cuts_s for shown in job for cuts_s in ours([shown])]
    return _cut_by(lambda shown: segment(shown).demonstrations, job)


def as_a_job(job: Job) -> Found:
    """All of `learn_sequence`, which may also join pieces into a path and leave wandering out."""
    return _cut_by(lambda shown: learn_sequence(shown).demonstrations, job)


def _cut_by(
    cut: Callable[[list[Demonstration]], Sequence[SegmentedDemonstration]], job: Job
) -> Found:
    try:
        segmented = cut([shown.demonstration for shown in job])
    except InvalidInputError:
        return [None] * len(job)
    return [None if d.left_out else [s.start_s for s in d.steps[1:]] for d in segmented]


def signals(demonstration: Demonstration) -> tuple[Array, Array]:
    """Each window's start, and its twist and wrench, with each vector scaled to a spread of one."""
    windows = make_windows(demonstration, _WINDOWS)
    vectors = [*windows.motion, *windows.load]
    return windows.edges_s[:-1], np.hstack([v / np.sqrt(v.var(axis=0).sum()) for v in vectors])


def headings(demonstration: Demonstration) -> tuple[Array, Array]:
    """The same for the direction of the twist alone, with pauses taken out."""
    windows = make_windows(demonstration, _WINDOWS)
    twist = np.hstack([windows.motion[0], 0.1 * windows.motion[1]])
    busy = lengths(twist) > 0.15 * np.quantile(lengths(twist), 0.75)
    return windows.edges_s[:-1][busy], units(twist[busy])


def with_ruptures(
    prepared: dict[int, tuple[Array, Array]], kernel: str, penalty: float | None, job: Job
) -> Found:
    """Without a penalty, it is told the true number of cuts."""
    found: Found = []
    for shown in job:
        starts_s, features = prepared[id(shown)]
        search = ruptures.KernelCPD(kernel=kernel, min_size=4).fit(features)
        if penalty is not None:
            ends = search.predict(pen=penalty)
        else:
            ends = search.predict(n_bkps=len(shown.cuts_s)) if shown.cuts_s else [0]
        found.append(starts_s[ends[:-1]].tolist())
    return found


def score(jobs: Sequence[Job], cutter: Cutter) -> dict[str, float]:
    """A true cut is found if a cut lies near it, or near the pause between its two steps."""
    right = hits = true = found = 0
    for job in jobs:
        cuts = list(zip(cutter(job), job, strict=True))
        right += all(
            cuts_s is not None and len(cuts_s) == len(shown.cuts_s) for cuts_s, shown in cuts
        )
        for given, shown in cuts:
            cuts_s = given or []
            true, found = true + len(shown.cuts_s), found + len(cuts_s)
            hits += sum(
                any(early_s - TOLERANCE_S <= cut_s <= late_s + TOLERANCE_S for cut_s in cuts_s)
                for early_s, late_s in shown.cuts_s
            )
    return {
        "right_count": right / len(jobs),
        "true_cuts_found": hits / true if true else 1.0,
        "found_cuts_true": hits / found if found else 1.0,
    }


def compare(sets: dict[str, list[Job]]) -> dict[str, dict[str, dict[str, float]]]:
    """`ruptures` gets the kernel and penalty that do best on the very jobs of the first set."""
    cutters: dict[str, Cutter] = {
        "Ours, as a job": as_a_job,
        "Ours, the straight pieces": ours,
        "Ours, each alone": partial(ours, alone=True),
    }
    first = next(iter(sets.values()))
    for name, prepare in (("twist and wrench", signals), ("headings, no pauses", headings)):
        print(f"tuning ruptures on {name}", file=sys.stderr)
        prepared = {
            id(shown): prepare(shown.demonstration)
            for jobs in sets.values()
            for job in jobs
            for shown in job
        }
        for title, penalties in ((name, _PENALTIES), (f"{name}, told the count", [None])):
            options = [
                partial(with_ruptures, prepared, kernel, penalty)
                for kernel in ("linear", "rbf")
                for penalty in penalties
            ]
            best = max(options, key=lambda cutter: sum(score(first, cutter).values()))
            cutters[f"ruptures: {title}"] = best
    return {
        title: {name: score(jobs, cutter) for name, jobs in sets.items()}
        for title, cutter in cutters.items()
    }
