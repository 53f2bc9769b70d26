"""Reading the fields of a request."""

from typing import Any, TypeVar

from service.messages import from_message
from skills.errors import InvalidInputError, within

Value = TypeVar("Value")

MIN_SPEED_OVERRIDE = 0.05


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


def speed_override(request: Any) -> float:
    override: float = request.speed_override if request.HasField("speed_override") else 1.0
    if not MIN_SPEED_OVERRIDE <= override <= 1.0:
        raise InvalidInputError(
            f"must be from {MIN_SPEED_OVERRIDE:g} to 1, but is {override:g}", "speed_override"
        )
    return override


def _given(request: Any) -> set[str]:
    return {field.name for field, _ in request.ListFields()}
