import os
from importlib.util import find_spec

import pytest

from robot_io.rig import Rig


def needs(*modules):
    """pylibfranka has wheels only for Linux and Python up to 3.12."""
    missing = [module for module in modules if find_spec(module) is None]
    if missing and os.environ.get("CSKILL_FRANKA_REQUIRED"):
        pytest.fail(f"{missing[0]} is not installed")
    if missing:
        pytest.skip(f"{missing[0]} is not installed; .ci/franka runs these tests")


@pytest.fixture(scope="session")
def require():
    return needs


@pytest.fixture(scope="module")
def shared_rig():
    needs("pylibfranka", "franky_sim")
    with Rig("franka") as rig:
        yield rig


@pytest.fixture
def rig(shared_rig):
    yield shared_rig
    shared_rig.meanwhile(shared_rig.emulator.mend)
