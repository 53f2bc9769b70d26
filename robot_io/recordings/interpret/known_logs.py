"""Logs whose makers document what the file itself does not say."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from robot_io.recordings.format import OrientationForm, Sign
from robot_io.recordings.interpret.columns import Column, has_words, words_of
from robot_io.recordings.interpret.groups import Group, Role
from skills.spatial import Frame


@dataclass(frozen=True)
class KnownWrench:
    """What a maker says of one of its wrenches.

    Attributes:
        zero_is_missing: Six zeros stand for "no estimate".
        caveat: A warning that holds unless the format says where the sensor is.
    """

    log: str
    name: str
    frame: Frame
    sign: Sign
    zero_is_missing: bool = False
    caveat: str = ""


# In order of preference. Franka's wrench in base axes does not depend on how the frame K is turned.
_WRENCHES = (
    KnownWrench(
        "Universal Robots RTDE",
        "actual_TCP_force",
        Frame.BASE,
        Sign.ON_TOOL,
        caveat="the torque is taken about the TCP, as a CB3 reports it; an e-Series reports it "
        "about the flange, so if its TCP is offset, give the flange as [sensor] position_m",
    ),
    KnownWrench("Franka", "O_F_ext_hat_K", Frame.BASE, Sign.BY_TOOL, zero_is_missing=True),
    KnownWrench("Franka", "K_F_ext_hat_K", Frame.TOOL, Sign.BY_TOOL, zero_is_missing=True),
    KnownWrench(
        "Franka", "franka_state_controller/F_ext", Frame.TOOL, Sign.BY_TOOL, zero_is_missing=True
    ),
)
_UR_POSE, _FRANKA_POSE = "actual_TCP_pose", "O_T_EE"


def _is(group: Group, name: str) -> bool:
    """Whether the name is that one, and not a longer one such as `O_T_EE_d`."""
    words = words_of(name)
    return has_words(group.stem, words) and not any(
        has_words(group.stem, (*words, suffix)) for suffix in ("d", "c")
    )


def preferred(pairs: Sequence[tuple[Group, Group]]) -> list[tuple[Group, Group]]:
    """The best pose or wrench of a known log, of the several that it holds; else all."""
    for name in (_UR_POSE, _FRANKA_POSE, *(wrench.name for wrench in _WRENCHES)):
        if found := [pair for pair in pairs if _is(pair[0], name)]:
            # A wrist sensor recorded beside the arm's own estimate is a real choice.
            rivals = [p for p in pairs if p[0].role is Role.FORCE and not known_wrench(p[0])]
            return found + rivals
    return list(pairs)


def with_known_form(orientation: Group) -> tuple[Group, str | None]:
    """The orientation with the form that its maker documents, and its angles' unit."""
    if _is(orientation, _UR_POSE) and len(orientation.columns) == 3:
        return replace(orientation, form=OrientationForm.ROTATION_VECTOR), "rad"
    return orientation, None


def known_wrench(force: Group) -> KnownWrench | None:
    return next((wrench for wrench in _WRENCHES if _is(force, wrench.name)), None)


def known_time_unit(column: Column, table_columns: Sequence[Column]) -> str | None:
    """`rostopic echo -p` writes every time in nanoseconds, those of a simulation too."""
    rostopic = table_columns[0].name.strip().lower() == "%time"
    return "ns" if rostopic and (column.index == 0 or column.words[-1:] == ("stamp",)) else None


def coarse_time_unit(group: Group) -> str | None:
    """libfranka counts whole milliseconds, though many programs log them as seconds."""
    known = known_wrench(group)
    return "ms" if _is(group, _FRANKA_POSE) or (known and known.log == "Franka") else None


def frame_name(group: Group, columns: Sequence[Column]) -> str:
    """The `frame_id` of the ROS header nearest to a group; empty if there is none."""
    table = group.columns[0].table
    headers = [
        column
        for column in columns
        if column.table is table
        and column.words[-2:] == ("frame", "id")
        and "child" not in column.words
        and set(column.words) - {"header", "frame", "id"} <= set(group.stem)
    ]
    nearest = max(headers, key=lambda column: len(column.words), default=None)
    return table.first_text.get(nearest.index, "").strip("/") if nearest else ""
