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
        ("robot = 'frnaka'", "robot: no arm is called 'frnaka'; did you mean 'franka'"),
        ("[ur]\nadress = '127.0.0.1'", "did you mean 'address'"),
        ("[arms.ur]", "arms: is not a setting"),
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


@pytest.mark.parametrize(("typed", "name"), [("FRI", "fri"), ("lwr", "fri"), ("ur", "ur")])
def test_an_arm_is_found_by_name_and_reads_its_own_section(typed, name):
    config = read(f"robot = '{typed}'\n[fri]\nfilter_hz = 30\n[UR]\nfilter_hz = 40")
    assert config.robot == config.robot_settings().SECTION == name
    assert config.robot_settings().filter_hz == {"fri": 30, "ur": 40}[name]
    assert len(config.missing_limits) == 5
