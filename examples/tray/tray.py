"""A cell program: runs the job "fit" for each part that the camera lists."""

import json
from pathlib import Path

from compliant_skills import Client
from compliant_skills.v1.run_pb2 import OUTCOME_CANCELLED, OUTCOME_GOAL_REACHED, ROLE_STEP

seen = json.loads(Path("camera.json").read_text())  # each pose is x, y, z, qx, qy, qz, qw

with Client() as client:
    for number, part in enumerate(seen["parts"], 1):
        poses = {"part": part, "hole": seen["hole"]}
        result = client.run("fit", poses=poses, check=False)
        while True:
            steps = [attempt.step for attempt in result.attempts if attempt.role == ROLE_STEP]
            if result.outcome != OUTCOME_CANCELLED or not steps:
                break
            input(f"part {number}: stopped in {steps[-1]!r}. Press Enter to go on.\n")
            result = client.run("fit", poses=poses, from_step=steps[-1], check=False)
        if result.outcome == OUTCOME_GOAL_REACHED:
            print(f"part {number}: fitted")
        elif steps[-1:] == ["feel the part"]:
            print(f"part {number}: missing")
        else:
            raise SystemExit(f"part {number}: {result.reason}")
