"""Our errors as gRPC statuses, and back."""

from grpc import StatusCode

from skills.errors import (
    InvalidInputError,
    NotFoundError,
    NotReadyError,
    SkillError,
    TooLargeError,
)

_MAX_DETAILS_BYTES = 2400  # percent-encoding triples this at worst, and clients accept 8 KiB


class UnauthenticatedError(SkillError):
    """The caller is unknown."""


class ForbiddenError(SkillError):
    """The caller is known, and may not do this."""


class UnavailableError(SkillError):
    """The service is shutting down, or cannot be reached."""


_CODES: dict[type[SkillError], StatusCode] = {
    InvalidInputError: StatusCode.INVALID_ARGUMENT,
    TooLargeError: StatusCode.RESOURCE_EXHAUSTED,
    NotFoundError: StatusCode.NOT_FOUND,
    NotReadyError: StatusCode.FAILED_PRECONDITION,
    UnauthenticatedError: StatusCode.UNAUTHENTICATED,
    ForbiddenError: StatusCode.PERMISSION_DENIED,
    UnavailableError: StatusCode.UNAVAILABLE,
}


def status_from_error(error: SkillError) -> tuple[StatusCode, str]:
    codes = (code for kind, code in _CODES.items() if isinstance(error, kind))
    details = str(error).encode(errors="replace")[:_MAX_DETAILS_BYTES].decode(errors="ignore")
    return next(codes, StatusCode.INTERNAL), details


def error_from_status(code: StatusCode, details: str, server: str) -> SkillError:
    if code is StatusCode.UNAVAILABLE:
        if details.startswith("failed to connect"):
            return UnavailableError(
                f"no service answers at {server}; start one with `cskill serve` ({details})"
            )
        return UnavailableError(f"the call to {server} did not get through, or broke ({details})")
    if code is StatusCode.UNIMPLEMENTED:
        return NotReadyError(f"the service at {server} does not offer this call with its robot")
    kinds = (kind for kind, known in _CODES.items() if known is code)
    return next(kinds, SkillError)(details or code.name)
