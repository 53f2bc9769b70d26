"""Teaches, learns and runs a peg insertion, in the simulation that `cskill serve` starts."""

from compliant_skills import Client

with Client() as client:
    # On a real arm: client.record(duration_s=15), or client.import_recording("trial.csv").
    shown = [client.sim.teach("peg", tilt_rad=(tilt, 0, 0)) for tilt in (0.35, -0.35)]
    learned = client.learn(shown, "insert", {"symmetry_axis_in_tool": {"z": 1}})
    print(learned.summary, *(warning.message for warning in learned.warnings), sep="\n")

    client.sim.reset("peg", tilt_rad=(0, 0.4, 0))
    result = client.run("insert", limits={"max_force_n": 80})  # raises unless it reaches its goal
    print(f"{result.duration_s:.1f} s: {client.sim.truth().description}")
