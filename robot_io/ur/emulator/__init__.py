"""A stand-in for a UR controller, with a UR5e in MuJoCo. It runs no URScript."""
