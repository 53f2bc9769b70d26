"""Tasks of robosuite, on its own arm and gripper and judged by its own checks."""
