# A stored job or primitive, and how to run it.
string name

# Required. The arm moves only while this text keeps arriving on the bridge's heartbeat topic.
string caller

NamedPose[] poses
Label[] labels

# 0: the active one.
uint32 version

# Start at this step, as after a stop. Empty: the first.
string from_step

# The same name never moves the arm twice. Empty: a new one.
string run_name

# The share of the job's speeds, 0.05 to 1.
float64 speed_override 1.0
