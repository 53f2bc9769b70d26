import csv

from compliant_skills.v1 import run_pb2
from service.formats import run_table


def test_measurements_are_numbers_and_what_was_not_measured_is_empty():
    measured = {"depth_m": 0.0168, "press_n": 0.0, "hole_offset_m": {"x": -0.002}}
    seated = {"outcome": "OUTCOME_GOAL_REACHED", "role": "ROLE_STEP", "measured": measured}
    runs = [
        run_pb2.Run(result={"outcome": "OUTCOME_GOAL_REACHED", "attempts": [seated]}),
        run_pb2.Run(result={"outcome": "OUTCOME_INTERRUPTED"}),
    ]
    text = (run_table.header([]) + run_table.rows(runs, [], True)).decode("utf-8-sig")
    columns = ("depth_m", "press_n", "click_peak_n", "hole_offset_m.x", "sensor_offset_n.x")
    assert [[row[name] for name in columns] for row in csv.DictReader(text.splitlines())] == [
        ["0.0168", "0", "", "-0.002", ""],
        [""] * 5,
    ]
