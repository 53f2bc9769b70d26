"""The control loop, and the process that it runs in."""
