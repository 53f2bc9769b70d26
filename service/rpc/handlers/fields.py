"""Reading the fields of a request."""

import re
from typing import Any, TypeVar

from compliant_skills.v1 import run_pb2
from sequencer.job import MAX_POSES
from service.messages import check_understood, from_message
from service.store.fingerprints import DIGITS
from skills.errors import InvalidInputError, TooLargeError, within
from skills.names import checked_name
from skills.spatial import Pose

Value = TypeVar("Value")

MAX_LABELS = 20
MIN_SPEED_OVERRIDE = 0.05
HEARTBEAT_TIMEOUTS_S = (0.2, 600.0)


def read(request: Any, field: str, kind: type[Value]) -> Value:
    """An unset field gives `kind`'s defaults."""
    with within(field):
        return from_message(getattr(request, field), kind)


def require(request: Any, field: str) -> Any:
    if field not in _given(request):
        raise InvalidInputError("is required", field)
    return getattr(request, field)


def which_of(request: Any, *choices: str) -> str:
    """The one of these fields that is set."""
    chosen = [choice for choice in choices if choice in _given(request)]
    if len(chosen) != 1:
        raise InvalidInputError(
            f"set exactly one of {', '.join(choices)}; got {' and '.join(chosen) or 'none'}"
        )
    return chosen[0]


def ref_of(request: Any, field: str) -> tuple[str, int]:
    """The name and version in a `PrimitiveRef` or a `JobRef`."""
    ref = require(request, field)
    with within(field):
        return require(ref, "name"), ref.version


def poses_of(request: Any) -> dict[str, Pose]:
    if len(request.poses) > MAX_POSES:
        raise TooLargeError(f"a job has at most {MAX_POSES} poses", "poses")
    poses = {}
    for name in sorted(request.poses):
        with within(f"poses[{name[:100]!r}]"):
            poses[name] = from_message(request.poses[name], Pose)
    return poses


def labels_of(request: Any) -> dict[str, str]:
    if len(request.labels) > MAX_LABELS:
        raise TooLargeError(f"a run has at most {MAX_LABELS} labels", "labels")
    for key, value in request.labels.items():
        field = f"labels[{key[:100]!r}]"
        if not key or "=" in key:
            raise InvalidInputError('needs a key, which has no "=" in it', field)
        checked_name(key, field)
        checked_name(value, field)
    return dict(request.labels)


def run_filter(request: Any) -> run_pb2.RunFilter:
    wanted: run_pb2.RunFilter = request.filter
    with within("filter"):
        labels_of(wanted)
        if wanted.skill_version and not wanted.skill_name:
            raise InvalidInputError("needs skill_name", "skill_version")
        if not re.fullmatch(f"([0-9a-f]{{{DIGITS}}})?", wanted.fingerprint):
            raise InvalidInputError(f"must be {DIGITS} digits of 0-9 and a-f", "fingerprint")
        check_understood(wanted)  # or it would pick more runs than were asked for
        if run_pb2.OUTCOME_UNSPECIFIED in wanted.outcomes:
            raise InvalidInputError("no run ends as OUTCOME_UNSPECIFIED", "outcomes")
        for field in ("since", "until"):
            try:
                getattr(wanted, field).ToJsonString()
            except ValueError:
                raise InvalidInputError("is not a valid timestamp", field) from None
        bounded = wanted.HasField("since") and wanted.HasField("until")
        if bounded and wanted.until.ToNanoseconds() < wanted.since.ToNanoseconds():
            raise InvalidInputError("is earlier than since", "until")
    return wanted


def speed_override(request: Any) -> float:
    override: float = request.speed_override if request.HasField("speed_override") else 1.0
    if not MIN_SPEED_OVERRIDE <= override <= 1.0:
        raise InvalidInputError(
            f"must be from {MIN_SPEED_OVERRIDE:g} to 1, but is {override:g}", "speed_override"
        )
    return override


def heartbeat_timeout_s(request: Any) -> float | None:
    if not request.HasField("heartbeat_timeout_s"):
        return None
    timeout_s: float = request.heartbeat_timeout_s
    least_s, most_s = HEARTBEAT_TIMEOUTS_S
    if not least_s <= timeout_s <= most_s:
        raise InvalidInputError(
            f"must be from {least_s:g} to {most_s:g}, but is {timeout_s:g}", "heartbeat_timeout_s"
        )
    return timeout_s


def _given(request: Any) -> set[str]:
    return {field.name for field, _ in request.ListFields()}
