from robot_io.conformance import problems


def test_the_driver_conforms():
    assert {check: problem for check, problem in problems("gantry") if problem} == {}
