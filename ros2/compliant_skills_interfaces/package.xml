<?xml version="1.0"?>
<package format="3">
  <name>compliant_skills_interfaces</name>
  <version>0.2.0</version>
  <description>The action, service and messages of the Compliant Skills bridge</description>
  <maintainer email="maintainers@compliant-skills.example">Compliant Skills maintainers</maintainer>
  <license>As Compliant Skills</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>rosidl_default_generators</buildtool_depend>
  <depend>action_msgs</depend>
  <depend>geometry_msgs</depend>
  <exec_depend>rosidl_default_runtime</exec_depend>
  <member_of_group>rosidl_interface_packages</member_of_group>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
