import pytest

from robot_io.settings_file import parse_settings
from service.config import Config
from skills.errors import InvalidInputError


def read(text):
    return parse_settings(text, Config, "cell.toml")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("robto = 'sim'", "did you mean 'robot'"),
        ("[limits]\nmax_force = 5", "did you mean 'max_force_n'"),
        ("[dynamics]\nmass = 5", "did you mean 'mass_kg'"),
        ("[limits]\nmax_force_n = -5", "limits.max_force_n"),
        ("[sim]\nscene = 'moon'", "sim.scene"),
        ("listen = '50051'", "HOST:PORT"),
        ("listen = 'localhost:0500510'", "HOST:PORT"),
        ("version = 2", "only version 1"),
        ("[access]\ncert_file = 'a'\nkey_file = 'b'", "at least one"),
        ("[access]\ncert_file = 'a'\nkey_file = 'b'\nclients = [{name = 'c'}]", "token_file"),
    ],
)
def test_a_mistake_is_named(text, words):
    with pytest.raises(InvalidInputError, match=r"cell\.toml") as caught:
        read(text)
    assert words in str(caught.value)


def test_limits_and_dynamics_are_laid_over_the_robots_own():
    usual = Config().cell()
    cell = read("[limits]\nmax_force_n = 42\n[dynamics]\ndamping_ns_per_m = 70").cell()
    assert (cell.limits.max_force_n, cell.dynamics.damping_ns_per_m) == (42, 70)
    assert cell.limits.max_torque_nm == usual.limits.max_torque_nm
    assert cell.dynamics.mass_kg == usual.dynamics.mass_kg


def test_unstable_gains_are_refused_at_the_start():
    with pytest.raises(InvalidInputError, match="unstable"):
        read("[dynamics]\ndamping_ns_per_m = 2000").cell()


def test_a_real_arm_has_no_default_limits():
    assert read("robot = 'fri'\n[limits]\nmax_force_n = 40").missing_limits == [
        "limits.max_torque_nm",
        "limits.max_speed_m_per_s",
        "limits.max_speed_rad_per_s",
        "limits.workspace",
    ]
