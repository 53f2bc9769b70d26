"""A seed's job, as a job file would have it, and everything that happens to the cell meanwhile."""

import math
from dataclasses import dataclass, field
from random import Random
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

Array = NDArray[np.float64]
Fields = dict[str, Any]
START_M = np.array([0.5, 0.0, 0.3])
RADIUS_M = 0.01  # of the ball that is the tool


@dataclass
class Case:
    """Times count from the start of the run. Vectors are in base axes."""

    job: Fields
    orientation: Rotation
    cycle_s: float
    wall_normal: Array | None = None  # points from the wall to the tool
    wall_gap_m: float = 0.0
    weight_n: float = 0.0
    weight_sensed: bool = False  # it hangs past the force/torque sensor, as a gripped part does
    weight_sudden: bool = False  # it comes as the run starts, so that no hold has met it
    pauses_s: list[tuple[float, float]] = field(default_factory=list)
    overrides: list[tuple[float, float]] = field(default_factory=list)  # from when, and how much
    stop_s: float = math.inf
    goes_on: bool = False  # after the stop, from the step that was stopped
    lost_s: float = math.inf  # when the weight drops off
    offset_n: Array = field(default_factory=lambda: np.zeros(3))  # of the sensor, in tool axes
    poses: Fields = field(default_factory=dict)


def make_case(seed: int) -> Case:
    return _Maker(Random(seed)).case()


class _Maker:
    def __init__(self, random: Random) -> None:
        self._random = random
        self._orientation = Rotation.from_quat([1.0, 0.0, 0.0, 0.0])
        if self._chance(0.6):
            self._orientation = Rotation.from_quat([random.gauss(0.0, 1.0) for _ in range(4)])
        self._toward = self._direction()  # most motions head this way, and so meet the wall
        self._weight_n = random.choice([4.0, 8.0, 12.0, 20.0]) if self._chance(0.2) else 0.0
        self._walled = self._chance(0.45)

    def case(self) -> Case:
        random, chance = self._random, self._chance
        cycle_s = random.choices([0.008, 0.004, 0.002], [16, 3, 1])[0]
        case = Case({}, self._orientation, cycle_s, weight_n=self._weight_n)
        case.weight_sensed, case.weight_sudden = chance(0.5), chance(0.3)
        steps = [self._step() for _ in range(random.choice([1, 1, 2, 2, 3]))]
        if chance(0.08):  # a row of pitches or nudges
            steps = [{"move": self._move_by()}] * random.randint(3, 6)
        slant = 0.4 * self._direction() if chance(0.4) else np.zeros(3)
        if self._walled and not self._weight_n and chance(0.15):
            steps, slant = self._click(), np.zeros(3)
            case.pauses_s.append((start_s := random.uniform(0.8, 2.0), start_s + 0.4))
        if self._walled:
            case.wall_normal = _unit(slant - self._toward)
            case.wall_gap_m = random.uniform(0.002, 0.015)
        if self._weight_n and case.weight_sensed and chance(0.6):
            steps.insert(0, {"tare": {"duration_s": 0.05}})
        steps = [{"name": f"step {index}", **step} for index, step in enumerate(steps)]
        for index, step in enumerate(steps):
            if "tare" not in step and chance(0.55):
                step["on_failure"] = self._reaction(steps[:index])
        case.job = {"steps": steps}
        if chance(0.15):
            case.job["limits"] = {"workspace": self._workspace()}
        for _ in range(0 if case.pauses_s else random.choice([0, 0, 0, 1, 2])):
            start_s = random.uniform(0.0, 2.0)
            case.pauses_s.append((start_s, start_s + random.choice([0.01, 0.1, 0.5])))
        for _ in range(random.choice([0, 0, 0, 1, 2])):
            when_s = random.choice([0.0, random.uniform(0.0, 1.5)])
            case.overrides.append((when_s, random.choice([0.2, 0.5, 0.5, 1.0])))
        case.overrides.sort()
        if chance(0.12):
            case.stop_s = random.uniform(0.05, 2.0)
        return case

    def _chance(self, share: float) -> bool:
        return self._random.random() < share

    def _direction(self) -> Array:
        random = self._random
        if self._chance(0.5):
            return _unit(np.eye(3)[random.randrange(3)] * random.choice([-1.0, 1.0]))
        return _unit(np.array([random.gauss(0.0, 1.0) for _ in range(3)]))

    def _heading(self, frame: str) -> Array:
        heading = self._toward if self._chance(0.65) else self._direction()
        return heading if frame == "base" else self._orientation.inv().apply(heading)

    def _step(self) -> Fields:
        random = self._random
        kind = random.choices(["by", "to", "primitive", "other"], [8, 3, 8, 2])[0]
        if kind == "other":
            return random.choice(
                [
                    {"wait": {"duration_s": random.choice([0.02, 0.4])}},
                    {"set_signal": {"index": 1}},
                    {"await_signal": {"index": 0}, "timeout_s": 0.1},  # it never comes
                ]
            )
        if kind == "primitive":
            return {"primitive": self._primitive()}
        move = self._move_by() if kind == "by" else self._move_to()
        step: Fields = {"move": move}
        if self._chance(0.3):  # so that it is cut short
            way_s = max(
                np.linalg.norm(move.get("by_m", 0.0)) / move["speed_m_per_s"],
                np.linalg.norm(move.get("by_rad", 0.0)) / move["speed_rad_per_s"],
            )
            step["timeout_s"] = float(way_s) + random.uniform(0.02, 0.3)
        return step

    def _offset_m(self) -> float:
        random = self._random
        near_tolerance = random.choice([0.0005, 0.0009, 0.001, 0.0011, 0.002])
        return near_tolerance if self._chance(0.25) else random.uniform(0.005, 0.04)

    def _angle_rad(self) -> float:
        random = self._random
        edges = [0.0, 1e-7, 0.009, 0.011, math.pi, math.pi, math.pi - 1e-6, math.pi - 0.015, 3.1]
        return random.choice(edges) if self._chance(0.5) else random.uniform(0.05, 1.0)

    def _speeds(self, angle_rad: float) -> Fields:
        return {
            "speed_m_per_s": self._random.choice([0.03, 0.05, 0.1, 0.2]),
            "speed_rad_per_s": 2.5 if angle_rad > 1.0 else self._random.choice([0.5, 1.0, 2.0]),
            "guard_force_n": self._random.choice([3.0, 10.0, 10.0, 15.0]),
        }

    def _move_by(self) -> Fields:
        frame, angle_rad = self._random.choice(["base", "tool"]), 0.0
        move: Fields = {"frame": frame}
        if self._chance(0.35):
            angle_rad = self._angle_rad()
            move["by_rad"] = (angle_rad * self._direction()).tolist()
        if "by_rad" not in move or self._chance(0.5):
            move["by_m"] = (self._offset_m() * self._heading(frame)).tolist()
        return move | self._speeds(angle_rad)

    def _move_to(self) -> Fields:
        angle_rad = self._angle_rad() if self._chance(0.6) else 0.0
        turned = Rotation.from_rotvec(angle_rad * self._direction()) * self._orientation
        quaternion = turned.as_quat() * self._random.choice([-1.0, 1.0])
        to = {
            "position_m": (START_M + self._offset_m() * self._heading("base")).tolist(),
            "orientation": dict(zip("xyzw", quaternion.tolist(), strict=True)),
        }
        return {"to": to} | self._speeds(math.pi)

    def _primitive(self) -> Fields:
        random, chance = self._random, self._chance
        frame = random.choice(["base", "tool"])
        kind = random.choices(["push", "turn", "screw"], [5, 2, 4])[0]
        along = self._heading(frame)
        about = along * random.choice([-1.0, 1.0])
        primitive: Fields = {"frame": frame, "translation": {}, "rotation": {}}
        speed = random.choice([0.02, 0.04, 0.08])
        if kind == "turn":
            primitive["rotation"]["direction"] = about.tolist()
            primitive["speed_rad_per_s"] = speed = random.choice([0.5, 1.2])
            way = 3.5 if speed > 1.0 and chance(0.15) else random.uniform(0.05, 0.6)
            primitive["goal"] = {"rotation": {"min_rad": way, "axis": about.tolist()}}
        else:
            primitive["translation"]["direction"] = along.tolist()
            primitive["speed_m_per_s"] = speed
            way = random.uniform(0.002, 0.025)
            primitive["goal"] = {"travel": {"min_m": way, "axis": along.tolist()}}
            if self._walled and not self._weight_n and chance(0.3):
                primitive["goal"] = {"force": {"min_n": 6.0}, "hold_s": 0.1}
        if kind == "screw":
            primitive["rotation"]["direction"] = about.tolist()
            primitive["pitch_m_per_rad"] = speed / random.choice([0.2, 0.6, 1.2])
        across = np.linalg.svd(along[None])[2][1:].tolist()
        if not self._weight_n and chance(0.4):  # a weight would rightly slide along these
            primitive["translation"]["compliant_axes"] = across[: random.randint(1, 2)]
        if frame == "base" and chance(0.2):
            primitive["rotation"]["compliant_axes"] = across
        primitive["timeout_s"] = way / speed * random.choice([0.6, 1.0, 1.0]) + random.choice(
            [0.15, 0.6]
        )
        return primitive

    def _click(self) -> list[Fields]:
        """Press on the wall, then wait for it to give way, which it never does."""
        push = {
            "frame": "base",
            "translation": {"direction": self._toward.tolist()},
            "speed_m_per_s": 0.04,
            "timeout_s": 1.2,
        }
        goals = {"force": {"min_n": 8.0}, "hold_s": 0.1}, {"force": {"max_n": 2.0}, "hold_s": 0.02}
        return [{"primitive": push | {"goal": goal}} for goal in goals]

    def _reaction(self, earlier: list[Fields]) -> Fields:
        random, chance = self._random, self._chance
        reaction: Fields = {"retrace": chance(0.6), "retries": random.choice([0, 1, 1, 2])}
        if chance(0.3):
            by_m = (random.uniform(0.002, 0.01) * self._direction()).tolist()
            reaction["back_off"] = [{"name": "back off", "move": {"by_m": by_m, "frame": "base"}}]
        goes_on = earlier and earlier[-1].get("on_failure", {}).get("then")
        if earlier and "tare" not in earlier[-1] and not goes_on and chance(0.35):
            reaction |= {"retry_from": earlier[-1]["name"], "retries": 1}
        if chance(0.3):
            reaction["then"] = random.choice(["accept", "continue"])
        return reaction

    def _workspace(self) -> Fields:
        """Some faces are near the start, and some of those on the wrong side of it."""
        margins_m = np.full((2, 3), 0.2)
        axis = int(np.argmax(np.abs(self._toward)))
        margins_m[int(self._toward[axis] > 0.0), axis] = self._random.choice([-0.001, 0.004, 0.012])
        if self._chance(0.6):
            margins_m[self._random.randrange(2), (axis + 1) % 3] = self._random.choice(
                [-0.05, -0.003]
            )
        return {
            "min_m": (START_M - margins_m[0]).tolist(),
            "max_m": (START_M + margins_m[1]).tolist(),
        }


def _unit(vector: Array) -> Array:
    unit: Array = vector / np.linalg.norm(vector)
    return unit
