"""A stand-in for the contact load, where the wrench cannot show it.

Motion alone says that the tool went where it was pushed. If the demonstrations disagree on that,
contact must have steered them, and the push is taken to be the way in which they finish on average.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from skills.demonstration import Array, Demonstration
from skills.learning.features.averaging import dots, inverse, lengths, rotated, units
from skills.learning.features.windows import TRANSLATION
from skills.learning.preparation.bins import Bins
from skills.learning.preparation.values import Prepared
from skills.learning.settings import FrameChoice, LearningSettings

_FINISH = 0.6  # of the path, after which the tool is taken to be finishing
_STEERED = (-0.1, 0.98)  # cosines to the push: the tool neither backs off nor simply follows it
_ADVANCES = 0.2  # cosine
_FRICTION = 0.5
_FORCE_N = 10.0


def with_assumed_contact(
    prepared: Sequence[Prepared], settings: LearningSettings
) -> list[Prepared] | None:
    """None if any wrench shows contact, or the demonstrations finish in no common direction."""
    if any(each.wrench.shows_contact for each in prepared):
        return None
    recordings = [each.bins for each in prepared]
    in_base = settings.frame is FrameChoice.BASE
    finishes = np.array([_finish(bins, in_base) for bins in recordings])
    push = units(finishes.sum(axis=0))
    if (finishes @ push).min() < _ADVANCES:
        return None
    assumed = []
    for each, bins in zip(prepared, recordings, strict=True):
        way = rotated(inverse(bins.orientation_xyzw), push) if in_base else push
        heading = units(bins.velocity[TRANSLATION]) * bins.moving[TRANSLATION, :, None]
        cosine = dots(heading, way)
        aside = units(heading - cosine[:, None] * way)
        steered = bins.moving[TRANSLATION] & (cosine > _STEERED[0]) & (cosine < _STEERED[1])
        force_n = _FORCE_N * (_FRICTION * aside - way) * steered[:, None]
        samples = each.demonstration.samples.copy()
        index = ((samples[:, 0] - samples[0, 0]) / bins.step_s).astype(int)
        samples[:, 8:11] = force_n.take(index, axis=0, mode="clip")
        assumed.append(replace(each, demonstration=Demonstration(samples, each.demonstration.name)))
    return assumed


def _finish(bins: Bins, in_base: bool) -> Array:
    velocity = bins.velocity[TRANSLATION] * bins.moving[TRANSLATION, :, None]
    if in_base:
        velocity = rotated(bins.orientation_xyzw, velocity)
    path = np.cumsum(lengths(velocity))
    return units(velocity[path > _FINISH * path[-1]].sum(axis=0))
