"""Jobs that land, search, slide, rock and follow paths, in a cell that is not as they assume."""

import math
from random import Random

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.random_jobs.cases import RADIUS_M, START_M, Array, Case, Fields

_GRAVITY_M_PER_S2 = 9.81


def make_contact_case(seed: int) -> Case:
    return _Maker(Random(f"contact {seed}")).case()


class _Maker:
    """The wall lies ahead, unless it is missing. It has no hole."""

    def __init__(self, random: Random) -> None:
        self._random = random
        self._orientation = Rotation.from_quat([random.gauss(0.0, 1.0) for _ in range(4)])
        axes = Rotation.from_quat([random.gauss(0.0, 1.0) for _ in range(4)])
        self._along, self._aside, self._ahead = axes.as_matrix().T
        self._frame = random.choice(["base", "tool"])
        self._gap_m = random.uniform(0.008, 0.015)

    def case(self) -> Case:
        random, chance = self._random, self._chance
        case = Case({}, self._orientation, random.choices([0.008, 0.004, 0.002], [8, 4, 1])[0])
        if chance(0.8):
            normal = random.uniform(0.0, 0.15) * self._any_way() - self._ahead
            case.wall_normal = normal / np.linalg.norm(normal)
            case.wall_gap_m = self._gap_m + random.uniform(-0.003, 0.003)
        steps = random.choice([self._slide, self._search, self._detour, self._wipe, self._rock])()
        steps = [{"name": f"step {index}", "primitive": step} for index, step in enumerate(steps)]
        case.job = {"steps": steps}
        if chance(0.4):
            self._react(case.job)
        if chance(0.2):
            turned = dict(zip("xyzw", self._orientation.as_quat().tolist(), strict=True))
            case.poses = {"start": {"position_m": START_M.tolist(), "orientation": turned}}
            case.job["poses"] = ["start"]
            steps.insert(0, {"name": "to the pose", "move": {"relative_to": "start"}})
        if chance(0.5):
            case.offset_n = random.uniform(0.0, 4.0) * self._any_way()
        if chance(0.25):
            case.weight_n, case.weight_sensed, case.weight_sudden = (
                random.choice([2.0, 6.0]),
                True,
                True,
            )
            mass_kg = case.weight_n / _GRAVITY_M_PER_S2 * random.choice([1.0, 1.0, 0.7, 1.3])
            steps.insert(0, {"name": "load", "payload": {"mass_kg": mass_kg}})
            case.lost_s = random.uniform(0.8, 3.0) if chance(0.4) else math.inf
        for _ in range(random.choice([0, 0, 1, 2])):
            start_s = random.uniform(0.0, 3.0)
            case.pauses_s.append((start_s, start_s + random.choice([0.01, 0.1, 0.5])))
        if chance(0.25):
            case.overrides.append((random.choice([0.0, random.uniform(0.0, 2.0)]), 0.4))
        if chance(0.2):
            case.stop_s, case.goes_on = random.uniform(0.3, 2.5), True
        return case

    def _chance(self, share: float) -> bool:
        return self._random.random() < share

    def _any_way(self) -> Array:
        way = np.array([self._random.gauss(0.0, 1.0) for _ in range(3)])
        way /= np.linalg.norm(way)
        return way

    def _vector(self, in_base: Array) -> list[float]:
        own = in_base if self._frame == "base" else self._orientation.inv().apply(in_base)
        return [*own.tolist()]

    def _push(self, way: Array) -> Fields:
        return {
            "frame": self._frame,
            "translation": {"direction": self._vector(way)},
            "speed_m_per_s": self._random.choice([0.02, 0.03]),
            "timeout_s": 6.0,
        }

    def _land(self) -> Fields:
        seat = {"travel_m": self._gap_m, "press_n": self._random.choice([6, 12]), "guide": "open"}
        return self._push(self._ahead) | {"seat": seat}

    def _slide(self) -> list[Fields]:
        goal = {"min_m": self._random.uniform(0.01, 0.04), "axis": self._vector(self._along)}
        slide: Fields = self._push(self._along) | {
            "faces": [{"direction": self._vector(self._ahead), "force_n": 8.0}],
            "goal": {"travel": goal},
        }
        if self._chance(0.3):
            slide["translation"]["compliant_axes"] = [self._vector(self._aside)]
        return [self._land(), slide]

    def _search(self) -> list[Fields]:
        random = self._random
        search = {
            "range_m": random.choice([0.001, 0.002]),
            "strategy": random.choice(["sweep", "sweep", "spiral"]),
            "offset_m": self._vector(random.choice([0.0, 0.006]) * self._along),
        }
        seat = {
            "travel_m": self._gap_m + 0.01,
            "depth_m": 0.01,
            "press_n": 14.0,
            "guide": random.choice(["enclosed", "enclosed_or_sprung"]),
        }
        tip_m = self._orientation.inv().apply(RADIUS_M * self._ahead).tolist()
        return [
            self._push(self._ahead) | {"search": search, "seat": seat, "center_in_tool_m": tip_m}
        ]

    def _path(self, ways_m: list[Array], force_n: float) -> Fields:
        turn_rad, points = self._random.choice([0.0, 0.3]) * self._any_way(), []
        for index, at_m in enumerate(np.cumsum([np.zeros(3), *ways_m], axis=0)):
            points.append(
                {
                    "position_m": self._vector(at_m),
                    "turn_rad": self._vector(turn_rad * index / len(ways_m)),
                    "force_n": self._vector(force_n * self._ahead),
                }
            )
        speed = self._random.choice([0.02, 0.05])
        return {"frame": self._frame, "path": {"points": points}, "speed_m_per_s": speed}

    def _detour(self) -> list[Fields]:
        uniform, count = self._random.uniform, self._random.randint(1, 4)
        ways_m = [uniform(0.003, 0.02) * self._any_way() for _ in range(count)]
        return [self._path(ways_m, 0.0)]

    def _wipe(self) -> list[Fields]:
        uniform, count = self._random.uniform, self._random.randint(1, 3)
        ways_m = [0.012 * (self._along + uniform(-1.0, 1.0) * self._aside) for _ in range(count)]
        return [self._land(), self._path(ways_m, 8.0)]

    def _rock(self) -> list[Fields]:
        goal = {"min_m": self._gap_m + 0.008, "axis": self._vector(self._ahead)}
        return [
            self._push(self._ahead)
            | {
                "rotation": {"compliant_axes": [*map(self._vector, (self._along, self._aside))]},
                "rocking": {"torque_nm": 0.2, "max_duration_s": 1.0},
                "goal": {"travel": goal},
            }
        ]

    def _react(self, job: Fields) -> None:
        steps, random = job["steps"], self._random
        reaction: Fields = {"retrace": True, "retries": random.choice([0, 1])}
        if reaction["retries"]:
            reaction["retry_from"] = steps[0]["name"]
        if self._chance(0.5):
            away = {"by_m": (-0.005 * self._ahead).tolist(), "frame": "base"}
            job["recoveries"] = [{"name": "clear", "steps": [{"name": "away", "move": away}]}]
            reaction["recovery"] = "clear"
        steps[-1][random.choice(["on_failure", "on_failure", "on_no_way_in"])] = reaction
