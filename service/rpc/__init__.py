"""The gRPC layer: what every call passes through, and the handlers."""
