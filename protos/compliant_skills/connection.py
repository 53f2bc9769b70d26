"""A channel that sends nothing which the service would not understand."""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import chain, islice
from typing import Any

import grpc
from google.protobuf.message import Message

from compliant_skills.credentials import Credentials
from compliant_skills.errors import UnsupportedError
from compliant_skills.features import FIRST_VERSION, first_features, unknown_part
from compliant_skills.v1 import skill_service_pb2 as pb
from compliant_skills.v1.skill_service_pb2_grpc import SkillServiceStub

CHANNEL_OPTIONS = (
    ("grpc.max_receive_message_length", 32 << 20),
    ("grpc.enable_http_proxy", 0),
    # A small window, so that on a slow link the service's pings never wait long behind a download.
    ("grpc.http2.bdp_probe", 0),
    ("grpc.use_local_subchannel_pool", 1),
    # Notice a link that has died in silence, and find the service soon after it is back.
    ("grpc.keepalive_time_ms", 10_000),
    ("grpc.http2.ping_timeout_ms", 20_000),
    ("grpc.initial_reconnect_backoff_ms", 200),
    ("grpc.max_reconnect_backoff_ms", 1000),
)

_ANSWER_S = 20.0
_PREFIX = "/compliant_skills.v1."


class Connection:
    """Its `channel` raises `UnsupportedError` in place of sending what the service lacks."""

    def __init__(self, address: str, credentials: Credentials) -> None:
        self.address = address
        if (secrets := credentials.for_channel()) is None:
            plain = grpc.insecure_channel(address, CHANNEL_OPTIONS)
        else:
            plain = grpc.secure_channel(address, secrets, CHANNEL_OPTIONS)
        self._unchecked = SkillServiceStub(plain)  # type: ignore[no-untyped-call]
        self.channel = grpc.intercept_channel(plain, _Checker(self))

    def features(self) -> pb.ListFeaturesResponse:
        try:
            listed: pb.ListFeaturesResponse = self._unchecked.ListFeatures(
                pb.ListFeaturesRequest(), timeout=_ANSWER_S
            )
        except grpc.RpcError as error:
            if error.code() is not grpc.StatusCode.UNIMPLEMENTED:
                raise
            return pb.ListFeaturesResponse(version=FIRST_VERSION, features=sorted(first_features()))
        return listed

    def checker(self, method: str) -> Callable[[Message], Message]:
        """For the requests of one call.

        The service is asked only about what its first release lacked, and then anew for each call,
        because an older one may have taken its place meanwhile.
        """
        call, ask = method.removeprefix(_PREFIX).replace("/", "."), cache(self.features)

        def lacking(request: Message, features: frozenset[str]) -> str | None:
            return unknown_part(request, features) if call in features else call

        def check(request: Message) -> Message:
            needs_more = method.startswith(_PREFIX) and lacking(request, first_features())
            if needs_more and (part := lacking(request, frozenset(ask().features))):
                raise UnsupportedError(
                    f"{part}: the service at {self.address}, version {ask().version}, does not "
                    "offer this, so the request was not sent; upgrade the service, or do without it"
                )
            return request

        return check


class _Checker(
    grpc.UnaryUnaryClientInterceptor,
    grpc.UnaryStreamClientInterceptor,
    grpc.StreamUnaryClientInterceptor,
    grpc.StreamStreamClientInterceptor,
):
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def _one(self, send: Any, details: Any, request: Any) -> Any:
        return send(details, self._connection.checker(details.method)(request))

    def _many(self, send: Any, details: Any, requests: Iterator[Any]) -> Any:
        checked = map(self._connection.checker(details.method), requests)
        # The first is checked on this thread, so that its error reaches the caller. gRPC draws the
        # others on its own, and cancels the call if one fails.
        return send(details, chain(list(islice(checked, 1)), checked))

    intercept_unary_unary = intercept_unary_stream = _one  # type: ignore[assignment]
    intercept_stream_unary = intercept_stream_stream = _many  # type: ignore[assignment]
