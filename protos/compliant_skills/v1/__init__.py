"""Version 1 of the API: proto files and their generated stubs."""
