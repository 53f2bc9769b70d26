"""The entry and the click, from made-up paths."""

import numpy as np
import pytest

from skills.assembly import Click
from skills.contact.feel import ClickDetector, Entry


@pytest.mark.parametrize("seed", range(10))
def test_the_entry_is_the_foot_of_the_chamfer_wherever_the_part_lands(seed):
    rng = np.random.default_rng(seed)
    chamfer_m, off_m, top_m = rng.uniform(0.0, 0.002), rng.uniform(0.0006, 0.004), rng.normal()
    entry = Entry(0.8)
    for aside_m in np.arange(off_m, 0.0, -0.00002):
        entry.update(aside_m, 0.0, top_m + max(chamfer_m - aside_m, 0.0), 5.0, 5.0)
    for depth_m in np.arange(0.0, 0.02, 0.00005):  # down a guide that is 2° askew, with friction
        entry.update(-0.035 * depth_m, 0.0, top_m + chamfer_m + depth_m, 4.0, 4.0)
    assert entry.depth_m == pytest.approx(top_m + chamfer_m, abs=0.0005)


def clicks(samples):
    detector = ClickDetector(Click(peak_n=20.0, drop_n=6.0, before_seat_m=0.002))
    for z_mm, load_n in samples:
        detector.update(z_mm / 1000.0, load_n, 0.002)
    return detector.depths_m


def test_a_load_that_gives_way_as_the_part_goes_on_is_a_click():
    assert clicks([(1, 5), (1.1, 20), (1.15, 3), (1.5, 1), (3, 30)]) == [pytest.approx(0.0011)]


@pytest.mark.parametrize(
    "samples",
    [
        [(1, 5), (1.1, 9), (1.5, 1), (3, 30)],
        [(3, 30), (2.98, 5), (3, 18)],
        [(1.1, 20), *[(1.1, 2)] * 100, (1.5, 2), (3, 30)],
    ],
    ids=["too weak", "a bounce", "the push eased long before"],
)
def test_other_falls_are_none(samples):
    assert clicks(samples) == []
