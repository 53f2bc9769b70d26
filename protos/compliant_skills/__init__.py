"""The gRPC API of Compliant Skills."""
