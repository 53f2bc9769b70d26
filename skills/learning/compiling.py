"""Keeps compiled kernels on disk, so that a later process need not compile them again."""

import os
import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import jax

_UNREADABLE = "Error reading persistent compilation cache entry for '(.+?)'"


def keep_compiled_in(folder: Path, on_repair: Callable[[str], object] = lambda _: None) -> None:
    """Call before anything is learned. An unwritable folder only costs the compiling.

    The folder holds machine code, so it must be one that only this user can write to.

    Args:
        on_repair: Told of each kernel whose file was damaged, and is therefore made anew.
    """
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError:
        return
    if os.access(folder, os.W_OK):
        warnings.filterwarnings("ignore", "Error writing persistent compilation cache")
        _delete_what_is_unreadable(folder, on_repair)
        update = jax.config.update
        update("jax_compilation_cache_dir", str(folder))  # type: ignore[no-untyped-call]
        update("jax_persistent_cache_min_compile_time_secs", 0.0)  # type: ignore[no-untyped-call]


def _delete_what_is_unreadable(folder: Path, on_repair: Callable[[str], object]) -> None:
    """JAX never replaces an entry. Its warning is the only sign, and comes before it compiles."""
    show = warnings.showwarning

    def repair_or_show(message: Warning | str, *details: Any, **named: Any) -> None:
        if (found := re.match(_UNREADABLE, str(message))) is None:
            show(message, *details, **named)
            return
        with suppress(OSError):
            for entry in list(folder.iterdir()):
                if entry.name.startswith(f"{found[1]}-"):  # one for each shape of the kernel
                    entry.unlink(missing_ok=True)
        on_repair(found[1])

    warnings.filterwarnings("always", _UNREADABLE)
    warnings.showwarning = repair_or_show
