"""Files from outside the project, which tests read in place."""

import os
from pathlib import Path

import pytest

_SHARED = Path(__file__).resolve().parents[2] / "shared"


def shared(relative):
    """The path of a shared file. Without the folder the test is skipped, except in CI."""
    if not _SHARED.is_dir() and not os.environ.get("CI"):
        pytest.skip("the folder ../shared, with real recordings and golden datagrams, is absent")
    return _SHARED / relative
