"""Keeps compiled kernels on disk, so that a later process need not compile them again."""

import os
import warnings
from pathlib import Path

import jax


def keep_compiled_in(folder: Path) -> None:
    """Call before anything is learned. A damaged or unwritable folder only costs the compiling.

    The folder holds machine code, so it must be one that only this user can write to.
    """
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError:
        return
    if os.access(folder, os.W_OK):
        warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
        update = jax.config.update
        update("jax_compilation_cache_dir", str(folder))  # type: ignore[no-untyped-call]
        update("jax_persistent_cache_min_compile_time_secs", 0.0)  # type: ignore[no-untyped-call]
