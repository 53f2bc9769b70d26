"""Compiled kernels outlive the process, and a bad cache costs only time."""

import subprocess
import sys

from skills.learning.compiling import keep_compiled_in

_LEARN = """
import sys, pathlib, jax.monitoring
from skills.learning.compiling import keep_compiled_in
from skills.learning.learner import warm_up
jax.monitoring.register_event_listener(lambda event, **_: print(event))
keep_compiled_in(pathlib.Path(sys.argv[1]), lambda kernel: print("/repaired"))
warm_up()
"""


def hits_and_misses(folder):
    done = subprocess.run(
        [sys.executable, "-c", _LEARN, str(folder)], capture_output=True, text=True, check=True
    )
    assert done.stderr == ""
    return tuple(map(done.stdout.count, ("/cache_hits", "/cache_misses", "/repaired")))


def test_a_second_process_compiles_only_what_was_damaged_and_repairs_it(tmp_path):
    hits, kernels, repaired = hits_and_misses(tmp_path)
    assert hits == repaired == 0 < kernels
    damaged = min(tmp_path.iterdir())
    damaged.write_bytes(damaged.read_bytes()[:100])
    shapes = len(list(tmp_path.glob(f"{damaged.name.partition('-')[0]}-*")))
    hits, misses, repaired = hits_and_misses(tmp_path)
    assert (hits + misses, repaired) == (kernels, 1)
    assert 1 <= misses <= shapes
    assert damaged.stat().st_size > 100


def test_a_folder_that_cannot_be_made_is_no_error(tmp_path):
    (tmp_path / "file").touch()
    keep_compiled_in(tmp_path / "file" / "kernels")
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


def test_what_others_import_loads_no_jax():
    modules = ", ".join(
        f"skills.learning.{name}" for name in ("diagnostics.plausibility", "settings", "summary")
    )
    code = f"import sys, {modules}; sys.exit('jax' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
