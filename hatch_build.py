"""Compiles the control cycle with mypyc: for a wheel, or in place with `python hatch_build.py`."""

import os
import runpy
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

ROOT = Path(__file__).parent
compiled = SimpleNamespace(**runpy.run_path(str(ROOT / "robot_io/control/compiled.py")))


class CompileTheCycle(BuildHookInterface):
    """Without a compiler the wheel is plain Python, which `cskill check` then reports."""

    def initialize(self, version, build_data):
        if version == "editable" or os.environ.get(compiled.PLAIN_VARIABLE):
            return
        if subprocess.run([sys.executable, __file__], check=False).returncode:
            self.app.display_warning("The control cycle was not compiled, and will run as Python.")
            return
        build_data["artifacts"].append(f"/{compiled.FOLDER.relative_to(ROOT).as_posix()}")
        build_data.update(pure_python=False, infer_tag=True)


def compile_in_place():
    from mypyc.build import mypycify
    from setuptools import Distribution
    from setuptools.command.build_ext import build_ext

    class FileByFile(build_ext):
        """The cycle is one extension, whose files setuptools would compile on one core."""

        def build_extensions(self):
            compile_files = self.compiler.compile

            def compile_each(sources, **options):
                objects = pool.map(lambda source: compile_files([source], **options), sources)
                return [path for (path,) in objects]

            self.compiler.compile = compile_each
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                super().build_extensions()

    os.chdir(ROOT)
    shutil.rmtree(compiled.FOLDER, ignore_errors=True)
    digest = compiled.digest()
    with tempfile.TemporaryDirectory() as scratch:
        # No installed package's types count, so that every machine compiles the same code.
        flags = ["--config-file=", "--no-site-packages", "--ignore-missing-imports"]
        flags += ["--follow-imports=silent", f"--cache-dir={scratch}"]
        extensions = mypycify(
            [*flags, *map(str, compiled.sources())],
            opt_level="1",  # the time goes on calls into Python, and not on arithmetic
            debug_level="0",
            multi_file=True,  # one large file takes gcc three times as long
            target_dir=scratch,
            group_name=compiled.LIBRARY,
        )
        # A fused multiply-add would round unlike the plain form. No warning may end the build.
        flags = [*extensions[0].extra_compile_args, "-ffp-contract=off", "-w"]
        for extension in extensions:
            extension.extra_compile_args = flags
        build = FileByFile(Distribution({"ext_modules": extensions}))
        build.build_lib, build.build_temp = str(compiled.FOLDER), scratch
        build.parallel = os.cpu_count()
        build.ensure_finalized()
        build.run()
    compiled.STAMP.write_text(digest, encoding="ascii")


if __name__ == "__main__" and compiled.obstacle() and not os.environ.get(compiled.PLAIN_VARIABLE):
    compile_in_place()
