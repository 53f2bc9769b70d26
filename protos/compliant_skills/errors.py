"""What the client raises."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import grpc
from google.protobuf.message import DecodeError
from google.rpc import error_details_pb2, status_pb2

from compliant_skills.v1 import refusal_pb2, run_pb2

DOMAIN = "compliant_skills.v1"  # of the ErrorInfo in a refusal's details
DETAILS_KEY = "grpc-status-details-bin"

# As a call's first answer, these mean that nothing was stored or moved.
REFUSALS = frozenset(
    {
        grpc.StatusCode.INVALID_ARGUMENT,
        grpc.StatusCode.NOT_FOUND,
        grpc.StatusCode.ALREADY_EXISTS,
        grpc.StatusCode.FAILED_PRECONDITION,
        grpc.StatusCode.RESOURCE_EXHAUSTED,
        grpc.StatusCode.UNAUTHENTICATED,
        grpc.StatusCode.PERMISSION_DENIED,
        grpc.StatusCode.UNIMPLEMENTED,
    }
)


class ClientError(Exception):
    """The root of the client's errors. By itself, a bad argument, file or credential."""


class RefusedError(ClientError):
    """The request was turned down, and nothing was stored or moved. The text says what to fix.

    Attributes:
        refusal: Why, as a `Refusal`. Unspecified if the service is too old or too new to say.
        field: The path of the field at fault, if there is one.
    """

    def __init__(
        self,
        details: str,
        code: grpc.StatusCode,
        refusal: "refusal_pb2.Refusal.ValueType" = refusal_pb2.REFUSAL_UNSPECIFIED,
        field: str = "",
    ) -> None:
        super().__init__(details, code)
        self.details = details
        self.code = code
        self.refusal = refusal
        self.field = field

    def __str__(self) -> str:
        return self.details


class UnsupportedError(RefusedError):
    """The service is too old for this request, or does not offer it with its robot."""

    def __init__(self, details: str, code: grpc.StatusCode = grpc.StatusCode.UNIMPLEMENTED) -> None:
        super().__init__(details, code)


class UnavailableError(ClientError):
    """The service cannot be reached, or a call was lost on its way.

    Attributes:
        run_name: The run whose end is unknown, for `Client.watch`. Empty if there is none.
    """

    def __init__(self, details: str, run_name: str = "") -> None:
        super().__init__(details)
        self.run_name = run_name


class RunFailedError(ClientError):
    """A run ended without reaching its goal. The arm may have moved."""

    def __init__(self, result: run_pb2.RunResult) -> None:
        super().__init__(result)
        self.result = result

    def __str__(self) -> str:
        result = self.result
        known = result.outcome in run_pb2.Outcome.values()
        outcome = run_pb2.Outcome.Name(result.outcome) if known else f"outcome {result.outcome}"
        return f"run {result.run_name!r} ended as {outcome}: {result.reason}"


def error_from_call(error: grpc.RpcError, address: str) -> ClientError:
    code, details = error.code(), error.details() or error.code().name
    if code is grpc.StatusCode.UNIMPLEMENTED:
        return UnsupportedError(f"the service at {address} does not offer this call with its robot")
    if code in REFUSALS:
        return RefusedError(details, code, *_standard_details(error))
    return UnavailableError(f"the call to {address} was lost or found no service ({details})")


def _standard_details(error: grpc.RpcError) -> tuple["refusal_pb2.Refusal.ValueType", str]:
    info, bad = error_details_pb2.ErrorInfo(), error_details_pb2.BadRequest()
    metadata: Any = error.trailing_metadata() or ()
    with suppress(DecodeError):
        for detail in status_pb2.Status.FromString(dict(metadata).get(DETAILS_KEY, b"")).details:
            _ = detail.Unpack(info) or detail.Unpack(bad)
    known = dict(refusal_pb2.Refusal.items()) if info.domain == DOMAIN else {}
    refusal = known.get(f"REFUSAL_{info.reason}", refusal_pb2.REFUSAL_UNSPECIFIED)
    return refusal, next((violation.field for violation in bad.field_violations), "")


@contextmanager
def explained(address: str) -> Iterator[None]:
    """Raise a gRPC status as one of our errors."""
    try:
        yield
    except grpc.RpcError as error:
        raise error_from_call(error, address) from error
