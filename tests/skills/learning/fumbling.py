"""Made-up insertions as untidy as real people's, with no physics: the loads follow from the script.

In the hole's frame z is the way out, the rim is at z = 0, and the part's axis starts along -z.
"""

import numpy as np
from scipy.spatial.transform import Rotation

from skills.demonstration import Demonstration

DOWN = np.array([0.0, 0.0, -1.0])


def sideways(rng, length):
    angle = rng.uniform(0.0, 2.0 * np.pi)
    return length * np.array([np.cos(angle), np.sin(angle), 0.0])


class Fumbler:
    """One cell: a part, a hole, and a tool frame that lies anywhere. Each `take` is another go."""

    def __init__(self, seed):
        rng = self._rng = np.random.default_rng(seed)
        self.depth_m, self._radius_m = rng.uniform(0.012, 0.05), rng.uniform(0.004, 0.015)
        self._rate_hz = rng.choice([30.0, 100.0, 250.0, 500.0])
        self._part_from_tool = Rotation.random(rng=rng)
        self._origin_m = -rng.uniform(0.0, 0.2) * DOWN + sideways(rng, rng.uniform(0.0, 0.03))
        self._base_from_hole, self._hole_m = Rotation.random(rng=rng), rng.uniform(-0.5, 0.5, 3)
        self._offset = np.concatenate([rng.uniform(-2.0, 2.0, 3), rng.uniform(-0.1, 0.1, 3)])
        self.way_in_tool = self._part_from_tool.inv().apply(DOWN)

    def _script(self):
        """Rows of the time taken, the lowest edge's place, the tilt, and the load from below."""
        rng, zero = self._rng, np.zeros(3)
        slant = np.radians(rng.uniform(0.0, 50.0))
        start_m = rng.uniform(0.02, 0.06) * (sideways(rng, np.sin(slant)) - np.cos(slant) * DOWN)
        tilt = sideways(rng, np.radians(rng.uniform(0.0, 50.0)))
        rows = [(0.0, start_m, tilt, 0.0), (rng.uniform(0.3, 2.0), start_m, tilt, 0.0)]
        taps = rng.integers(1, 8)
        landing = sideways(rng, np.radians(rng.uniform(0.0, 30.0)))
        for tap in range(taps):
            spot_m, tilt = sideways(rng, rng.uniform(0.002, 0.01)), landing * (1.0 - tap / taps)
            load_n = rng.uniform(4.0, 20.0)
            rows += [(rng.uniform(0.5, 1.5), spot_m, tilt, 0.0), (0.1, spot_m, tilt, load_n)]
            rows.append((rng.uniform(0.1, 0.8), spot_m, tilt, load_n))
            if tap < taps - 1:
                lifted_m = spot_m - rng.uniform(0.001, 0.015) * DOWN
                rows += [(0.1, spot_m, tilt, 0.0), (rng.uniform(0.3, 0.8), lifted_m, tilt, 0.0)]
        rows += [(rng.uniform(0.6, 2.0), zero, zero, load_n), (0.1, 0.0005 * DOWN, zero, 2.0)]
        pieces, rock = rng.integers(2, 7), np.radians(rng.uniform(0.0, 10.0))
        for piece in range(1, pieces):
            there_m, lean = self.depth_m * piece / pieces * DOWN, sideways(rng, rock / piece)
            rows.append((rng.uniform(0.4, 1.2), there_m, lean, rng.uniform(1.0, 8.0)))
            if rng.random() < 0.3:  # a stall, a pause and a pull back
                rows += [(0.3, there_m, lean, rng.uniform(10.0, 30.0)), (0.3, there_m, lean, 0.0)]
                rows += [
                    (rng.uniform(0.1, 2.0), there_m, lean, 0.0),
                    (0.4, 0.7 * there_m, zero, -2.0),
                ]
        seat_m, lean = self.depth_m * DOWN, sideways(rng, np.radians(rng.uniform(0.0, 1.2)))
        press_n = rng.uniform(15.0, 69.0)
        rows += [(1.0, seat_m, lean, 3.0), (0.4, seat_m, lean, press_n)]
        rows.append((rng.uniform(0.3, 1.5), seat_m, lean, press_n))
        return rows + [(0.4, seat_m, lean, 0.0), (1.0, seat_m, lean, 0.0)] * rng.integers(2)

    def take(self):
        rng, rows = self._rng, self._script()
        knots_s = np.cumsum([row[0] for row in rows])
        time_s = np.arange(0.0, knots_s[-1], 1.0 / self._rate_hz)
        place = np.interp(time_s, knots_s, np.arange(len(rows)))
        before, share = place.astype(int), place % 1.0
        share = (share * share * (3.0 - 2.0 * share))[:, None]
        values = np.array([[*row[1], *row[2], row[3]] for row in rows])
        values = (1.0 - share) * values[before] + share * values[before + 1]
        tip_m, turns, load_n = values[:, :3], Rotation.from_rotvec(values[:, 3:6]), values[:, 6:]
        # Above the rim the part stands on its low edge. Inside, it pivots in the hole's mouth.
        axis, inside = turns.apply(-DOWN), tip_m[:, 2:] < 0.0
        low = turns.apply(turns.inv().apply(DOWN) * [1.0, 1.0, 0.0])
        edge_m = self._radius_m * low / (np.linalg.norm(low, axis=1, keepdims=True) + 0.01)
        tip_m = np.where(
            inside, tip_m[:, 2:] * axis * [0.3, 0.3, 1.0], tip_m + edge_m[:, 2:] * DOWN
        )
        heading = np.gradient(tip_m, axis=0) * [1.0, 1.0, 0.0] * self._rate_hz
        rubbing = -0.3 * heading / (np.linalg.norm(heading, axis=1, keepdims=True) + 0.002)
        wall_n = 3.0 * np.sin(np.outer(time_s, rng.uniform(1.0, 4.0, 3))) * [1.0, 1.0, 0.0]
        force_n = load_n * (rubbing * ~inside - DOWN) + inside * wall_n * (load_n != 0.0)
        origin_m = tip_m + turns.apply(self._origin_m)
        torque_nm = np.cross(tip_m + edge_m * ~inside - origin_m, force_n)
        tool = turns * self._part_from_tool
        wrench = np.hstack([tool.inv().apply(force_n), tool.inv().apply(torque_nm)]) + self._offset
        wrench += rng.normal(0.0, [0.2] * 3 + [0.006] * 3, wrench.shape)
        position_m = self._hole_m + self._base_from_hole.apply(origin_m)
        position_m += rng.normal(0.0, 3e-5, position_m.shape)
        quaternions = (self._base_from_hole * tool).as_quat()
        return Demonstration(np.column_stack([time_s, position_m, quaternions, wrench]))
