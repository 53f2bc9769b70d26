import signal
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="containers are Linux")


def under_init(script):
    command = [sys.executable, "-m", "service.container_init", "sh", "-c", script]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True)


@pytest.mark.parametrize(("script", "code"), [("true", 0), ("exit 2", 2), ("kill -9 $$", 137)])
def test_the_exit_code_is_the_commands(script, code):
    with under_init(script) as init:
        assert init.wait(30) == code


def test_sigterm_reaches_the_command():
    with under_init(
        "trap 'exit 7' TERM; echo up; for _ in $(seq 600); do sleep 0.05; done"
    ) as init:
        init.stdout.readline()
        init.send_signal(signal.SIGTERM)
        assert init.wait(30) == 7


def test_it_outlives_the_orphans_of_a_killed_command(tmp_path):
    with under_init(f"(sleep 0.5; touch '{tmp_path}/handed-back') & kill -9 $$") as init:
        assert init.wait(30) == 137
        assert (tmp_path / "handed-back").exists()
