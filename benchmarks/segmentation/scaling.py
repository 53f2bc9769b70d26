"""Time and memory as a job grows."""

import time
import tracemalloc
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from benchmarks.segmentation.jobs import random_job, show
from skills.demonstration import Demonstration
from skills.learning.segmentation import learn_sequence


def cost(demonstrations: Sequence[Demonstration], repeats: int) -> dict[str, float]:
    """Of all of `learn_sequence`. The memory is the peak beyond the recordings themselves."""
    times_s = []
    for _ in range(repeats):
        start_s = time.process_time()
        learned = learn_sequence(demonstrations)
        times_s.append(time.process_time() - start_s)
    tracemalloc.start()
    learn_sequence(demonstrations)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return {
        "recorded_s": sum(each.duration_s for each in demonstrations),
        "steps": len(learned.steps),
        "time_s": min(times_s),
        "memory_mb": peak / 1e6,
    }


def scaling(seed: int, factors: Sequence[int], repeats: int) -> dict[str, list[dict[str, float]]]:
    """One job of four steps, shown twice, grown in two ways."""
    random = np.random.default_rng(seed)
    steps = random_job(random, 4 * min(max(factors), 10))

    def longer(factor: int) -> list[Demonstration]:
        drawn_out = [replace(step, duration_s=factor * step.duration_s) for step in steps[:4]]
        return [show(drawn_out, random, pauses=False).demonstration for _ in range(2)]

    def more(factor: int) -> list[Demonstration]:
        return [show(steps[: 4 * factor], random, pauses=False).demonstration for _ in range(2)]

    learn_sequence(longer(1))  # compiles
    return {
        "Longer steps": [cost(longer(factor), repeats) for factor in factors],
        "More steps": [cost(more(factor), repeats) for factor in factors if factor <= 10],
    }
