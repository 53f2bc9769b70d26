"""Programs that let a cell call the service in its own protocol. They use only the client."""
