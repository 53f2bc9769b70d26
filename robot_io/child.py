"""Starting one of our modules in a fresh interpreter."""

import os
import sys


def child_command(module: str) -> list[str]:
    """-P keeps the working folder off the path, where a `skills` folder would shadow ours."""
    return [sys.executable, "-P", "-m", module]


def child_environment() -> dict[str, str]:
    """Finds the modules that we find, and starts no pool of BLAS threads."""
    return os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
