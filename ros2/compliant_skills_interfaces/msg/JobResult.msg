# How a job ended.
uint8 GOOD=1
uint8 DOUBTFUL=2 # the goal was reached, but a near miss would have passed too
uint8 FAILED=3
uint8 STOPPED=4
uint8 REFUSED=5 # nothing moved
uint8 UNKNOWN=6 # the service was lost, and the arm may have moved
uint8 grade

# Names from the service's enums without their prefix, such as JAMMED, NO_CLICK and HELD, or empty.
# The bridge adds the refusal NO_HEARTBEAT.
string outcome
string cause
string refusal

# For people.
string reason

string run_name
bool heartbeat_lost
float64 duration_s

# The step that decided the result, and what it felt. NaN: not measured.
string step
float64 peak_force_n
float64 peak_torque_nm
float64 depth_m
float64 travel_m
float64 press_n
float64 click_peak_n
geometry_msgs/Vector3 hole_offset_m
