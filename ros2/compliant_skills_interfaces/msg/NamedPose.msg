# One of a job's poses. The frame must be the bridge's base_frame, or empty.
string name
geometry_msgs/PoseStamped pose
