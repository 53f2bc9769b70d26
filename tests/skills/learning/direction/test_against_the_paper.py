"""The learner beside the paper's pseudo-code, and its search beside a full vote map."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from skills.learning.direction.chebyshev import chebyshev_center
from skills.learning.direction.fit import fit_demonstrations
from skills.learning.direction.pyramids import build_faces, margins, sphere_grid
from skills.learning.features.averaging import crosses, rotated, turns_between, units
from skills.learning.settings import LearningSettings
from tests.skills.learning import oracle
from tests.skills.learning import synthetic as make
from tests.skills.learning.synthetic import by_hand, degrees_between

PAPER = LearningSettings.paper()
JOBS = {
    "valley": (make.valley(1), make.valley(-1)),
    "funnel": tuple(make.funnel(azimuth) for azimuth in (0.0, 2.1, 4.2)),
    "slides apart": (make.sliding((1, 0, 0), (0, 0, 1)), make.sliding((0, 1, 1), (0, 1, -1))),
    "lever": (make.lever(), make.lever(0.6)),
}
seeds = st.integers(0, 10_000)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("job", JOBS)
def test_the_answers_agree(job, seed):
    fit = fit_demonstrations(by_hand(*JOBS[job], seed=seed), PAPER)
    for index in range(2 if job == "funnel" else 1):
        windows = fit.pool.windows
        expected = oracle.learn_channel(
            [each.motion[index, each.moving[index]] for each in windows],
            [each.load[index, each.moving[index]] for each in windows],
            PAPER,
            math.radians(1.5),
        )
        channel, evidence = fit.channels[index], fit.channel_evidence[index]
        assert evidence.work_ratio == pytest.approx(expected.work_ratio, abs=0.03)
        assert (channel.direction is None) == (expected.direction is None)
        axes = expected.compliant_axes
        if channel.direction is not None:
            assert evidence.inlier_ratio == pytest.approx(expected.inlier_ratio, abs=0.05)
            both = np.array([channel.direction, expected.direction])
            depths = margins(fit.ballot.faces[index, fit.inliers[index]], both).min(axis=0)
            assert depths[0] == pytest.approx(depths[1], abs=math.radians(2.0))
            # A valley's intersection is oblong, so it has a line of centres that are equally deep.
            assert degrees_between(*both) < (15.0 if job == "valley" else 3.0)
            axes = oracle.compliant_axes(np.array(evidence.mean_directions), both[0], PAPER)
            assert len(axes) == len(expected.compliant_axes)
        ours = np.reshape(channel.compliant_axes, (-1, 3))
        assert ours.T @ ours == pytest.approx(axes.T @ axes, abs=1e-3)


@given(seeds)
def test_a_pyramid_is_the_hull_of_the_papers_corners(seed):
    rng = np.random.default_rng(seed)
    motion, load = units(rng.normal(size=(2, 3)))
    if abs(motion @ load) > 0.99:
        return
    (faces, _) = build_faces(
        np.tile(motion, (2, 1, 1)), np.tile(load, (2, 1, 1)), np.ones((2, 1), bool), PAPER
    )
    corners = np.array(oracle.pyramid(motion, load, PAPER))
    assert margins(faces, units(corners)) == pytest.approx(0.0, abs=1e-5)
    assert (margins(faces, units(rng.uniform(0.01, 1.0, (20, 4)) @ corners)) > 0.0).all()
    assert (margins(faces, units(1.1 * corners - 0.1 * corners.mean(axis=0))) < 0.0).all()


@given(seeds)
def test_the_oracles_flat_map_has_an_inverse(seed):
    direction = units(np.random.default_rng(seed).normal(size=3))
    assert oracle.ang2vec(oracle.vec2ang(direction)) == pytest.approx(direction)


@settings(max_examples=12)
@given(seeds)
def test_the_search_finds_the_peak_of_the_full_map(seed):
    rng = np.random.default_rng(seed)
    courses = [make.sliding(*rng.normal(size=(2, 3))) for _ in range(4)]
    takes = [make.record(make.shaky(each, seed, size=0.5), seed=seed) for each in courses]
    fit = fit_demonstrations(takes, PAPER)
    votes = fit.pool.weight[0] @ (margins(fit.ballot.faces[0], sphere_grid(57_000)) >= 0.0)
    assert fit.evidence.translation.inlier_ratio >= votes.max() / len(takes) - 0.026  # two windows


@settings(max_examples=25)
@given(seeds)
def test_no_direction_is_deeper_than_the_chebyshev_centre(seed):
    rng = np.random.default_rng(seed)
    motion = make.Z + rng.normal(0.0, 0.05, (2, 12, 3))
    load = rng.normal(0.0, 1.0, (2, 12, 3)) - make.Z
    faces = build_faces(motion, load, rng.random((2, 12)) < 0.7, PAPER)[0].reshape(-1, 4)
    size = np.linalg.norm(faces[:, :3], axis=1)

    def depth(directions):
        from_axis = np.arccos(np.clip(directions @ faces[:, :3].T / size, -1.0, 1.0))
        return (np.arccos(-faces[:, 3] / size) - from_axis).min(axis=-1)

    rivals = units(make.Z + rng.normal(0.0, 0.15, (5000, 3)))
    center = chebyshev_center(faces.astype(float), rivals[depth(rivals).argmax()])
    assert depth(center) >= depth(rivals).max() - 1e-4


@given(seeds)
def test_the_quaternion_tables_agree_with_scipy(seed):
    rng = np.random.default_rng(seed)
    (start, end), (a, b) = units(rng.normal(size=(2, 5, 4))), rng.normal(size=(2, 5, 3))
    first, second = Rotation.from_quat(start), Rotation.from_quat(end)
    assert rotated(start, a) == pytest.approx(first.apply(a))
    assert turns_between(start, end) == pytest.approx((first.inv() * second).as_rotvec())
    assert crosses(a, b) == pytest.approx(np.cross(a, b))
