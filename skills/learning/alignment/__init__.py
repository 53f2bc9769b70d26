"""What the demonstrations share: the places at which they arrive, and the ways between."""
