cmake_minimum_required(VERSION 3.16)
project(compliant_skills_interfaces)

find_package(ament_cmake REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(rosidl_default_generators REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  action/RunJob.action
  msg/CellState.msg
  msg/Job.msg
  msg/JobResult.msg
  msg/Label.msg
  msg/NamedPose.msg
  srv/RunJobAndWait.srv
  DEPENDENCIES geometry_msgs
)

ament_package()
