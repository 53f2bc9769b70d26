"""The first release, from the repository's history."""

import io
import os
import subprocess
import tarfile
import tempfile
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
COMMIT = "dc84fa8"


@cache
def _unpacked():
    done = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, capture_output=True, check=False)
    if done.returncode:
        missing = pytest.fail if os.environ.get("CI") else pytest.skip
        missing(f"this clone lacks the commit {COMMIT}")
    folder = tempfile.TemporaryDirectory(prefix="cskill-released-")
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(folder.name)
    return folder


def released_tree():
    return Path(_unpacked().name)


def released_environment():
    """For a child process that is to import that release."""
    tree = released_tree()
    return os.environ | {"PYTHONPATH": f"{tree}{os.pathsep}{tree / 'protos'}"}
