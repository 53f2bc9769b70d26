"""The control loop against the emulator: its timing, and its reaction to faults."""
