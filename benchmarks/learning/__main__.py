"""Time the learner beside two NumPy versions, then through the server and the command line.

OMP_NUM_THREADS=1 python -m benchmarks.learning [--json] [--smoke]

The vectorised baseline's matrix products are too thin to gain from threads.
"""

import argparse
import json
import sys
import tracemalloc
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from statistics import median
from typing import Any

import numpy as np

from benchmarks.learning.baselines import pseudo_code, vectorised
from benchmarks.learning.service import seconds, time_calls, time_command
from robot_io.sim.robot import SimSettings
from robot_io.sim.scenes import lesson
from skills.demonstration import Demonstration
from skills.learning.direction.fit import Fit, fit_demonstrations
from skills.learning.learner import learn_primitive, warm_up
from skills.learning.settings import DirectionRule, FrameChoice, LearningSettings
from tests.skills.learning.oracle import Answer
from tests.skills.learning.synthetic import Z, degrees_between, funnel, record, shaky

DEFAULT = LearningSettings(frame=FrameChoice.BASE)
PAPER = replace(LearningSettings.paper(), frame=FrameChoice.BASE)
_AGREE_DEG, _AGREE_RATIO = 3.0, 0.03

Figures = dict[str, Any]


def demonstrations(scale: int) -> list[Demonstration]:
    """Three of 10 s times `scale` at 100 Hz, in which both channels move under load throughout."""
    return [
        record(
            shaky(funnel(azimuth_rad, 0.08 * scale, 1.0 * scale), seed, cycles=10.0 * scale),
            duration_s=10.0 * scale,
            seed=seed,
        )
        for seed, azimuth_rad in enumerate((0.0, 2.1, 4.2))
    ]


def time_size(scale: int, rounds: int) -> Figures:
    """Medians over rounds, in each of which every method has a turn."""
    takes = demonstrations(scale)
    fit = fit_demonstrations(takes, PAPER)
    apart_deg = []

    def baseline(learn: Callable[..., list[Answer]]) -> float:
        answers: list[Answer] = []
        took_s = seconds(lambda: answers.extend(learn(takes, PAPER)))
        apart_deg.append(_check_agreement(fit, answers))
        return took_s

    def ours(job: Callable[[], object]) -> float:
        return median(seconds(job) for _ in range(9))

    methods = {
        "pseudo_code_s": partial(baseline, pseudo_code),
        "vectorised_s": partial(baseline, vectorised),
        "learner_s": partial(ours, partial(fit_demonstrations, takes, PAPER)),
        "whole_call_s": partial(ours, partial(learn_primitive, takes, DEFAULT)),
    }
    times_s = [{name: method() for name, method in methods.items()} for _ in range(rounds)]
    tracemalloc.start()
    learn_primitive(takes, DEFAULT)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return {
        "duration_s": 10 * scale,
        **{name: median(each[name] for each in times_s) for name in methods},
        "apart_deg": max(apart_deg),
        "data_mb": sum(take.samples.nbytes for take in takes) / 1e6,
        "working_mb": peak / 1e6,
    }


def _check_agreement(fit: Fit, answers: Sequence[Answer]) -> float:
    """The largest angle between directions. Exits if the answers are not the same."""
    apart_deg = 0.0
    for channel, evidence, answer in zip(fit.channels, fit.channel_evidence, answers, strict=True):
        if channel.direction is None or answer.direction is None:
            sys.exit("a channel has no direction, so its search was not timed in full")
        apart_deg = max(apart_deg, degrees_between(channel.direction, answer.direction))
        if (
            apart_deg > _AGREE_DEG
            or abs(evidence.inlier_ratio - answer.inlier_ratio) > _AGREE_RATIO
            or len(channel.compliant_axes) != len(answer.compliant_axes)
        ):
            sys.exit(f"the answers differ: {channel} at {evidence.inlier_ratio:.2f}, and {answer}")
    return apart_deg


def compare_rules(sets: int) -> list[Figures]:
    """How far each rule's push is from the true axis, on sets taught in simulation."""
    robot, rows = SimSettings().open(), []
    for scene, settings, axis in (("valley", DEFAULT, -Z), ("peg", LearningSettings(), Z)):
        off_deg: dict[DirectionRule, list[float]] = {rule: [] for rule in DirectionRule}
        for index in range(1, sets + 1):
            setups = (replace(s, seed=1000 * index + s.seed) for s in lesson(scene).teach_from)
            takes = [robot.teach(setup) for setup in setups]
            for rule, angles in off_deg.items():
                fit = fit_demonstrations(takes, replace(settings, direction_rule=rule))
                angles.append(degrees_between(fit.directions[0], axis))
        rows += [
            {"scene": scene, "rule": rule.value, "median_deg": median(a), "worst_deg": np.max(a)}
            for rule, a in off_deg.items()
        ]
    return rows


def _table(header: str, rows: Sequence[str]) -> str:
    rule = " | ".join(["---"] + ["---:"] * header.count("|"))
    return "\n".join(f"| {line} |" for line in (header, rule, *rows))


def tables(figures: Figures) -> str:
    sizes, command = figures["sizes"], figures["command"]
    speed = [
        f"3 × {s['duration_s']} s | {1e3 * s['pseudo_code_s']:.0f} | "
        f"{1e3 * s['vectorised_s']:.0f} | "
        f"{1e3 * s['learner_s']:.1f} | {s['pseudo_code_s'] / s['learner_s']:.0f} | "
        f"{s['vectorised_s'] / s['learner_s']:.1f} | {s['apart_deg']:.1f} | "
        f"{1e3 * s['whole_call_s']:.1f} | {s['working_mb']:.1f} of {s['data_mb']:.1f}"
        for s in sizes
    ]
    others = [
        f"Time for {b['duration_s']} s over {a['duration_s']} s: learner, whole call | "
        f"{b['learner_s'] / a['learner_s']:.1f}, {b['whole_call_s'] / a['whole_call_s']:.1f} | ≤ 12"
        for a, b in pairwise(sizes)
    ]
    for calls in figures["calls"]:
        size = f"3 × {calls['duration_s']} s"
        others += [
            f"`LearnPrimitive` over decoding and learning, {size} | {1e3 * calls['call_s']:.1f} / "
            f"{1e3 * calls['direct_s']:.1f} ms = {calls['call_s'] / calls['direct_s']:.2f} | ≤ 2",
            f"First call after SERVING over later ones, {size} | "
            f"{calls['first_call_s'] / calls['call_s']:.2f} | about 1",
        ]
    others += [
        f"Cold start to SERVING | {figures['calls'][0]['serving_s']:.1f} s | ≤ 20 s",
        f"Kernels compiled by a first and a second `cskill learn` | {command['first_compiled']} in "
        f"{command['first_s']:.1f} s, {command['second_compiled']} in {command['second_s']:.1f} s"
        " | none by the second",
    ]
    rules = [
        f"{r['scene']}, {r['rule']} | {r['median_deg']:.1f} | {r['worst_deg']:.1f}"
        for r in figures["rules"]
    ]
    speed_header = (
        "Data | Pseudo-code [ms] | Vectorised [ms] | Learner [ms] | × pseudo-code (≥ 100) | "
        "× vectorised (≥ 10) | Answers apart [°] | Whole call [ms] | Working memory of data [MB]"
    )
    return "\n\n".join(
        [
            _table(speed_header, speed),
            _table("Measure | Figure | Target", others),
            _table("Push off the true axis | Median [°] | Worst [°]", rules),
        ]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true")
    parser.add_argument("--smoke", action="store_true", help="the smallest size only, once")
    arguments = parser.parse_args()
    smoke = arguments.smoke
    warm_up()
    rounds_by_scale = {1: 1} if smoke else {1: 7, 10: 3, 100: 1}
    figures: Figures = {
        "sizes": [time_size(scale, rounds) for scale, rounds in rounds_by_scale.items()],
        "calls": [
            {"duration_s": 10 * scale}
            | time_calls(demonstrations(scale), DEFAULT, *((1, 3) if smoke else (3, 15)))
            for scale in ((1,) if smoke else (1, 10))
        ],
        "command": time_command(demonstrations(1)),
        "rules": compare_rules(1 if smoke else 30),
    }
    print(json.dumps(figures, indent=2) if arguments.json else tables(figures))


if __name__ == "__main__":
    main()
