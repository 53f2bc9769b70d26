"""What is kept between runs of the program only to save time."""

import platformdirs


def use_compilation_cache() -> None:
    """Loads JAX."""
    from skills.learning.compiling import keep_compiled_in

    keep_compiled_in(platformdirs.user_cache_path("compliant-skills") / "kernels")
