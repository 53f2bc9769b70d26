"""What a cell allows, and what the control law must know about its arm."""

from dataclasses import dataclass, fields, replace
from typing import Self

from skills.bounds import Checked, bounded, positive
from skills.digital import SignalNames
from skills.errors import InvalidInputError
from skills.geometry import Vec3

GRAVITY_M_PER_S2: Vec3 = (0.0, 0.0, -9.81)


@dataclass(frozen=True, kw_only=True)
class Box(Checked):
    """A box along the base's axes."""

    min_m: Vec3
    max_m: Vec3

    def __post_init__(self) -> None:
        super().__post_init__()
        if any(low >= high for low, high in zip(self.min_m, self.max_m, strict=True)):
            raise InvalidInputError("min_m must be below max_m on every axis")

    def outside_by_m(self, point_m: Vec3) -> float:
        """How far past the furthest face the point is; zero or less inside."""
        (x, y, z), low, high = point_m, self.min_m, self.max_m
        return max(low[0] - x, low[1] - y, low[2] - z, x - high[0], y - high[1], z - high[2])


@dataclass(frozen=True, kw_only=True)
class Limits(Checked):
    """What a request asks for. None: whatever is already in force."""

    max_force_n: float | None = positive(2000.0, None)
    max_torque_nm: float | None = positive(200.0, None)
    max_speed_m_per_s: float | None = positive(3.0, None)
    max_speed_rad_per_s: float | None = positive(10.0, None)
    max_duration_s: float | None = positive(3600.0, None)
    workspace: Box | None = None


@dataclass(frozen=True, kw_only=True)
class CellLimits(Checked):
    """The limits in force. A measurement past one of them ends the motion."""

    max_force_n: float = positive(2000.0, 100.0)
    max_torque_nm: float = positive(200.0, 10.0)
    max_speed_m_per_s: float = positive(3.0, 0.5)
    max_speed_rad_per_s: float = positive(10.0, 4.0)
    max_duration_s: float = positive(3600.0, 600.0)
    workspace: Box = Box(min_m=(-1.5, -1.5, -1.5), max_m=(1.5, 1.5, 1.5))

    def tightened(self, asked: Limits) -> Self:
        """These limits with those asked for. Raises if any would be wider."""
        given = {s.name: v for s in fields(asked) if (v := getattr(asked, s.name)) is not None}
        for name, value in given.items():
            allowed = getattr(self, name)
            if isinstance(value, Box):
                wider = max(map(allowed.outside_by_m, (value.min_m, value.max_m))) > 0.0
                allowed = f"{allowed.min_m} to {allowed.max_m}"
            else:
                wider = value > allowed
            if wider:
                raise InvalidInputError(
                    f"can tighten the limit in force ({allowed}), but never widen it", name
                )
        return replace(self, **given) if given else self


@dataclass(frozen=True, kw_only=True)
class Dynamics(Checked):
    """The arm as the control law sees it, and the gains that suit it.

    The mass and inertia are the least that the tool shows in any direction; with the delay they
    decide which gains are stable.
    """

    mass_kg: float = positive(100.0, 3.0)
    inertia_kg_m2: float = positive(10.0, 0.02)
    delay_cycles: float = bounded(0.0, 10.0, 1.0)
    velocity_filter_s: float = bounded(0.0, 0.1, 0.001)
    stiffness_n_per_m: float = positive(5000.0, 600.0)
    stiffness_nm_per_rad: float = positive(300.0, 10.0)
    damping_ns_per_m: float = positive(2000.0, 60.0)
    damping_nms_per_rad: float = positive(100.0, 0.6)
    hold_stiffness_n_per_m: float = positive(5000.0, 1500.0)
    hold_stiffness_nm_per_rad: float = positive(300.0, 15.0)


@dataclass(frozen=True, kw_only=True)
class Cell(Checked):
    cycle_s: float = bounded(0.0005, 0.1, 0.002)
    limits: CellLimits = CellLimits()
    dynamics: Dynamics = Dynamics()
    simulated: bool = False
    signals: SignalNames = SignalNames()
    gravity_in_base_m_per_s2: Vec3 = GRAVITY_M_PER_S2
