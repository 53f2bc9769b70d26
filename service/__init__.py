"""The gRPC service, its store and configuration, reports and the command line."""
