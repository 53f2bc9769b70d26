"""What is kept between runs of the program only to save time."""

import sys
from collections.abc import Callable

import platformdirs


def _warn(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr)


def use_compilation_cache(warn: Callable[[str], object] = _warn) -> None:
    """Loads JAX."""
    from skills.learning.compiling import keep_compiled_in

    folder = platformdirs.user_cache_path("compliant-skills") / "kernels"
    keep_compiled_in(
        folder, lambda kernel: warn(f"{kernel} was damaged in {folder}, and is compiled again")
    )
