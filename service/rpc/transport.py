"""Sizes and time-outs of the connection, as `skill_service.proto` states them."""

MAX_REQUEST_BYTES = 1 << 20
MAX_LARGE_REQUEST_BYTES = 32 << 20
REQUEST_SILENCE_S = 30.0
CHUNK_BYTES = 1 << 20
CHUNK_SAMPLES = 8000

SERVER_OPTIONS = (
    ("grpc.max_receive_message_length", MAX_LARGE_REQUEST_BYTES),
    ("grpc.so_reuseport", 0),  # or a second service would silently get half of the calls
    # A frozen client leaves its connection open, so only an unanswered ping gives it away.
    ("grpc.keepalive_time_ms", 400),
    ("grpc.keepalive_timeout_ms", 1100),
    ("grpc.http2.ping_timeout_ms", 1100),
    ("grpc.http2.max_pings_without_data", 0),
    # Clients may watch the service in the same way during a call.
    ("grpc.http2.min_ping_interval_without_data_ms", 100),
    # Growing the window would let callers fill our memory before they have been admitted.
    ("grpc.http2.bdp_probe", 0),
)

CLIENT_OPTIONS = (
    ("grpc.max_receive_message_length", MAX_LARGE_REQUEST_BYTES),
    ("grpc.enable_http_proxy", 0),
)
