"""Where in each recording the tool next comes from the air to a part."""

from collections.abc import Sequence

import numpy as np

from skills.learning.assembly.path import Path, across
from skills.learning.preparation import Prepared, WrenchKind
from skills.learning.preparation.air import without_wandering

_IN_AIR_M = 0.003
_ELSEWHERE_M = 0.012
_FURTHEST_AIM_M = 0.08
_DIRECT = 0.6  # net travel over path, above which a teacher aims and does not wander
_UNDER_WAY_M = 0.008


def next_landing(
    prepared: Sequence[Prepared], paths: Sequence[Path]
) -> tuple[list[int], list[int]] | None:
    """The samples at which each sets off and touches. None unless all of them do."""
    found = []
    for each, path, used in zip(prepared, paths, without_wandering(prepared), strict=True):
        if each.wrench is WrenchKind.HAND:
            # No touch can be felt, so the motion alone must tell the rest.
            under_way = np.linalg.norm(path.position_m - path.position_m[0], axis=1) > _UNDER_WAY_M
            found.append((0, int(under_way.argmax())) if under_way.any() else None)
        else:
            way_m = path.position_m[: path.index_at(each.contacts[0].start_s) + 1 : 10]
            steps_m = np.linalg.norm(np.diff(way_m, axis=0), axis=1)
            aims = np.linalg.norm(way_m[-1] - way_m[0]) >= _DIRECT * steps_m.sum()
            found.append(_landing(each, path, 0 if aims else path.index_at(used.span.start_s)))
    if None in found:
        return None
    starts, touches = zip(*found, strict=True)
    return list(starts), list(touches)


def _landing(prepared: Prepared, path: Path, first: int) -> tuple[int, int] | None:
    left, at_start = first, True
    for contact in prepared.contacts:
        touch = path.index_at(contact.start_s)
        way_m = path.position_m[left : touch + 1] - path.position_m[touch]
        away_m = np.linalg.norm(way_m, axis=1)
        if len(way_m) and away_m.max() > _IN_AIR_M:
            near = int(np.flatnonzero(away_m >= min(0.006, 0.9 * away_m.max()))[-1])
            up = way_m[near] / away_m[near]
            height_m, aside_m = way_m @ up, np.linalg.norm(across(way_m, up), axis=1)
            # A part that runs free for a while inside its guide has not come from the air.
            moved_off = height_m.max() > height_m[0] + _IN_AIR_M
            if at_start or moved_off or aside_m[0] > _ELSEWHERE_M + 0.3 * height_m[0]:
                # The step begins at the top of the way, since it moves aside at that height.
                within = np.logical_and.accumulate(aside_m[::-1] < _FURTHEST_AIM_M)[::-1]
                on_top = within & (height_m >= height_m[within].max() - _IN_AIR_M)
                plain = at_start and within[0] and height_m[0] > 0.5 * height_m.max()
                return left + (0 if plain else int(on_top.argmax())), touch
        left, at_start = path.index_at(contact.end_s), False
    return None
