<?xml version="1.0"?>
<package format="3">
  <name>compliant_skills_ros</name>
  <version>0.2.0</version>
  <description>
    Runs the jobs of a Compliant Skills service from ROS 2. It needs the Python client, from pip.
  </description>
  <maintainer email="maintainers@compliant-skills.example">Compliant Skills maintainers</maintainer>
  <license>As Compliant Skills</license>

  <exec_depend>compliant_skills_interfaces</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
