"""A Franka FR3 under torque control, through pylibfranka. See docs/franka.md."""
