"""The tree of frames that ROS publishes on /tf and /tf_static, and poses along its chains."""

import array
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from robot_io.recordings.formats.trees import follow
from robot_io.recordings.table import check_sample_count, check_unpacked_size
from skills.demonstration import Array
from skills.errors import InvalidInputError, TooLargeError

MAX_FRAMES = 1000
_FIELDS = [("translation", axis) for axis in "xyz"] + [("rotation", axis) for axis in "xyzw"]
_WIDTH = 2 + len(_FIELDS)


@dataclass(frozen=True)
class _Link:
    """A frame in its parent. Each row is the time of arrival, the stamp, and the pose."""

    parent: str
    rows: Array
    moves: bool


class FrameTree:
    def __init__(self, messages: Iterable[tuple[int, Any, bool]]) -> None:
        """Each message comes with its time of arrival [ns], and whether it is from /tf_static."""
        found: dict[tuple[str, str], array.array[float]] = defaultdict(lambda: array.array("d"))
        size_bytes = 0
        for time_ns, message, static in messages:
            for entry in follow(message, ("transforms",)):
                parent = follow(entry, ("header", "frame_id")).strip("/")
                rows = found[follow(entry, ("child_frame_id",)).strip("/"), parent]
                if static:  # the last one holds for all time
                    del rows[:]
                pose = [follow(entry, ("transform", *steps)) for steps in _FIELDS]
                rows.extend([time_ns / 1e9, _stamp_s(follow(entry, ("header", "stamp"))), *pose])
                check_sample_count(len(rows) // _WIDTH)
                check_unpacked_size(size_bytes := size_bytes + 8 * _WIDTH)
                if len(found) > MAX_FRAMES:
                    raise TooLargeError(f"has more frames than the limit of {MAX_FRAMES}")
        self._links: dict[str, _Link] = {}
        # A frame that changes its parent keeps the one that it had for longest.
        for (child, parent), values in sorted(found.items(), key=lambda item: len(item[1])):
            table = np.frombuffer(values).reshape(-1, _WIDTH)
            self._links[child] = _Link(parent, table, bool((table[:, 2:] != table[0, 2:]).any()))
        self.parents = {link.parent for link in self._links.values()}
        self.frames = sorted(self._links.keys() | self.parents)

    def root(self, frame: str) -> str:
        return self._ancestry(frame)[-1]

    def moves(self, frame: str, base: str) -> bool:
        up, down = self._chains(frame, base)
        return any(self._links[name].moves for name in (*up, *down))

    def poses(self, frame: str, base: str, max_gap_s: float) -> Array:
        """Rows of arrival, stamp, position and quaternion, at the times of the fastest link.

        A rigid chain gives one row. Nothing is extrapolated, or interpolated over a long gap.
        """
        from scipy.spatial.transform import Rotation

        chains = self._chains(frame, base)
        moving = [link.rows for c in chains for n in c if (link := self._links[n]).moves]
        clock = 1 if all(np.ptp(rows[:, 1]) > 0.0 for rows in moving) else 0
        times = _in_order(max(moving, key=len), clock)[:, :2] if moving else np.zeros((1, 2))
        known = np.ones(len(times), bool)
        ends = []
        for chain in chains:
            position, turn = np.zeros((len(times), 3)), Rotation.identity(len(times))
            for name in chain:
                link = self._links[name]
                pose = link.rows[0, 2:]
                if link.moves:
                    pose, covered = _at(_in_order(link.rows, clock), clock, times, max_gap_s)
                    known &= covered
                if not (np.abs(np.linalg.norm(pose[..., 3:], axis=-1) - 1.0) < 0.3).all():
                    raise InvalidInputError(f"a transform of the frame {name!r} is no rotation")
                step = Rotation.from_quat(pose[..., 3:])
                position, turn = step.apply(position) + pose[..., :3], step * turn
            ends.append((position, turn))
        (position, turn), (base_position, base_turn) = ends
        position = base_turn.apply(position - base_position, inverse=True)
        return np.asarray(np.hstack([times, position, (base_turn.inv() * turn).as_quat()])[known])

    def _ancestry(self, frame: str) -> list[str]:
        names = {frame: None}
        while link := self._links.get(frame):
            if (frame := link.parent) in names:
                raise InvalidInputError(f"the frames in /tf form a loop at {frame!r}")
            names[frame] = None
        return list(names)

    def _chains(self, frame: str, base: str) -> tuple[list[str], list[str]]:
        """The frames from each of the two up to, and without, their nearest common ancestor."""
        up, down = self._ancestry(frame), self._ancestry(base)
        shared = set(up) & set(down)
        if not shared:
            raise InvalidInputError(
                f"/tf has no chain from {base!r} to {frame!r}: they hang from {down[-1]!r} and "
                f"{up[-1]!r}. Was /tf_static recorded? See pose.base_frame and pose.tool_frame"
            )
        return [n for n in up if n not in shared], [n for n in down if n not in shared]


def _stamp_s(stamp: Any) -> float:
    whole, fraction = (
        next((value for key in keys if (value := follow(stamp, (key,))) is not None), 0)
        for keys in (("sec", "secs"), ("nanosec", "nsec", "nsecs"))
    )
    return float(whole + fraction * 1e-9)


def _in_order(rows: Array, clock: int) -> Array:
    """Several nodes may publish one link, so stamps can repeat and cross."""
    return rows[np.unique(rows[:, clock], return_index=True)[1]]


def _at(rows: Array, clock: int, times: Array, max_gap_s: float) -> tuple[Array, Any]:
    """A link's pose at these times, and at which of them it is known."""
    time_s, at_s = rows[:, clock], times[:, clock]
    after = np.minimum(np.searchsorted(time_s, at_s), len(rows) - 1)
    before = np.maximum(after - 1, 0)
    step_s = time_s[after] - time_s[before]
    share = np.divide(at_s - time_s[before], step_s, out=np.ones_like(at_s), where=step_s > 0.0)
    first, second = rows[before, 2:], rows[after, 2:]
    second[(first[:, 3:] * second[:, 3:]).sum(axis=1) < 0.0, 3:] *= -1.0
    inside = (time_s[0] <= at_s) & (at_s <= time_s[-1])
    known = inside & ((step_s <= max_gap_s) | (at_s == time_s[after]))
    return first + np.clip(share, 0.0, 1.0)[:, None] * (second - first), known
