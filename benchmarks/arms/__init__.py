"""Jobs and faults on any arm that has an emulator. `python -m benchmarks.arms --help`."""
