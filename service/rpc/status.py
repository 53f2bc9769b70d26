"""Our errors as gRPC statuses with the standard details, and back."""

from google.protobuf.message import Message
from google.rpc import error_details_pb2, status_pb2
from grpc import StatusCode

from compliant_skills.errors import DETAILS_KEY, DOMAIN, RefusedError
from compliant_skills.v1 import refusal_pb2 as why
from service.errors import (
    DiskFullError,
    ForbiddenError,
    ObstacleError,
    OverloadedError,
    RunNameTakenError,
    UnauthenticatedError,
    UnavailableError,
)
from skills.errors import (
    InvalidInputError,
    NotFoundError,
    NotReadyError,
    SkillError,
    TooLargeError,
)

# Clients accept 8 KiB of metadata. The message is in it twice: percent-encoded, which triples it at
# worst, and in the details.
_MAX_MESSAGE_BYTES = 1400
_MAX_FIELD_BYTES = 400
_RETRY_MS = 200

# A class comes before its subclasses.
_KINDS: dict[type[SkillError], tuple[StatusCode, "why.Refusal.ValueType"]] = {
    InvalidInputError: (StatusCode.INVALID_ARGUMENT, why.REFUSAL_INVALID_INPUT),
    TooLargeError: (StatusCode.RESOURCE_EXHAUSTED, why.REFUSAL_TOO_LARGE),
    OverloadedError: (StatusCode.RESOURCE_EXHAUSTED, why.REFUSAL_OVERLOADED),
    DiskFullError: (StatusCode.RESOURCE_EXHAUSTED, why.REFUSAL_DISK_FULL),
    NotFoundError: (StatusCode.NOT_FOUND, why.REFUSAL_NOT_FOUND),
    NotReadyError: (StatusCode.FAILED_PRECONDITION, why.REFUSAL_WRONG_STATE),
    RunNameTakenError: (StatusCode.ALREADY_EXISTS, why.REFUSAL_RUN_NAME_TAKEN),
    UnauthenticatedError: (StatusCode.UNAUTHENTICATED, why.REFUSAL_UNAUTHENTICATED),
    ForbiddenError: (StatusCode.PERMISSION_DENIED, why.REFUSAL_READ_ONLY),
    UnavailableError: (StatusCode.UNAVAILABLE, why.REFUSAL_UNAVAILABLE),
}


def status_from_error(error: SkillError) -> tuple[StatusCode, str]:
    return _classified(error)[0], _cut(str(error), _MAX_MESSAGE_BYTES)


def metadata_from_error(error: SkillError) -> tuple[tuple[str, bytes], ...]:
    """The trailing metadata that goes with `status_from_error`."""
    (code, message), (_, refusal) = status_from_error(error), _classified(error)
    if not refusal:
        return ()
    reason = why.Refusal.Name(refusal).removeprefix("REFUSAL_")
    details: list[Message] = [error_details_pb2.ErrorInfo(reason=reason, domain=DOMAIN)]
    if error.field:
        violation = {
            "field": _cut(error.field, _MAX_FIELD_BYTES),
            "description": _cut(error.problem, _MAX_FIELD_BYTES),
        }
        details.append(error_details_pb2.BadRequest(field_violations=[violation]))
    if refusal == why.REFUSAL_OVERLOADED:
        details.append(error_details_pb2.RetryInfo(retry_delay={"nanos": _RETRY_MS * 1_000_000}))
    status = status_pb2.Status(code=code.value[0], message=message)
    for detail in details:
        status.details.add().Pack(detail)
    return ((DETAILS_KEY, status.SerializeToString()),)


def error_from_refusal(refused: RefusedError) -> SkillError:
    kind, lead = _kind_of(refused.code), f"{refused.field}: "
    if refused.field and refused.details.startswith(lead):
        return kind(refused.details.removeprefix(lead), refused.field)
    return kind(refused.details)


def error_from_status(code: StatusCode, details: str, server: str) -> SkillError:
    if code is StatusCode.UNAVAILABLE:
        if details.startswith("failed to connect"):
            return UnavailableError(
                f"no service answers at {server}; start one with `cskill serve` ({details})"
            )
        return UnavailableError(f"the call to {server} did not get through, or broke ({details})")
    if code is StatusCode.UNIMPLEMENTED:
        return NotReadyError(f"the service at {server} does not offer this call with its robot")
    return _kind_of(code)(details or code.name)


def _kind_of(code: StatusCode) -> type[SkillError]:
    return next((kind for kind, (known, _) in _KINDS.items() if known is code), SkillError)


def _classified(error: SkillError) -> tuple[StatusCode, "why.Refusal.ValueType"]:
    if isinstance(error, ObstacleError):
        return StatusCode.FAILED_PRECONDITION, error.refusal
    known = (_KINDS[kind] for kind in type(error).__mro__ if kind in _KINDS)
    return next(known, (StatusCode.INTERNAL, why.REFUSAL_UNSPECIFIED))


def _cut(text: str, most_bytes: int) -> str:
    return text.encode(errors="replace")[:most_bytes].decode(errors="ignore")
