import os

import pytest
from hypothesis import HealthCheck, settings

from robot_io.control import compiled

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# Control processes take the compiled cycle by themselves. This has the tests' own process do so.
if os.environ.get("TEST_COMPILED") and (why_not := compiled.activate()):
    pytest.exit(f"the cycle is not compiled: {why_not}")
