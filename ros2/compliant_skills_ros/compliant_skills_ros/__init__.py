"""The ROS 2 bridge of Compliant Skills. See docs/ros2.md."""
