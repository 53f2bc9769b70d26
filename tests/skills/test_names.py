import pytest

from skills.errors import InvalidInputError, SkillError
from skills.names import check_name, checked_name


@pytest.mark.parametrize("name", ["x" * 101, "a\nb", "a\x85b", "\x1b[2J"])
def test_no_name_is_long_or_holds_a_control_character(name):
    with pytest.raises(SkillError):
        check_name(name)
    with pytest.raises(InvalidInputError):
        checked_name(name, "name")


@pytest.mark.parametrize("name", ["", " lift", "lift\xa0", "a\u2028b"])
def test_a_step_may_have_a_name_that_could_not_be_looked_up(name):
    check_name(name)
    with pytest.raises(InvalidInputError):
        checked_name(name, "name")


def test_any_script_will_do():
    assert checked_name("挿入 №2 / left", "name") == "挿入 №2 / left"
