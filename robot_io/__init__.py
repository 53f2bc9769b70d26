"""The outside world: the control loop, robots, sensors, simulation and recording files."""
