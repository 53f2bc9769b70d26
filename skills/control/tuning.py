"""The numbers by which an insertion, a slide and a path are carried out.

What a seat accepts is not here, but in the skill itself and in `skills.contact`.
"""

from typing import Final

# The law
MORE_DAMPING: Final = 2.0
UNSENSED_PER_S: Final = 5.0
UNSENSED_DAMPING_SHARE: Final = 0.3  # that making up for friction may cost a heavy arm
MOST_UNSENSED_N: Final = 8.0  # an arm's own friction, or a small part's weight
MOST_UNSENSED_NM: Final = 0.6
LOAD_FILTER_S: Final = 0.006
YIELD_PER_S: Final = 14.0  # how fast a yielding axis works off the load that it measures
YIELD_STIFFNESS: Final = 0.4  # of the stiffness in the air
DEAD_NM: Final = 0.01
CENTER_DOUBT_M: Final = 0.002  # a torque with a shorter lever than this turns nothing
PRESS_N_PER_S: Final = 90.0  # how fast the push builds up against a stop
SHARE_OF_SPEED_LIMIT: Final = 0.4  # for built-in motions, since the tool overshoots its set-point
TILT_RAD_PER_S: Final = 0.55
TWIST_RAD_PER_S: Final = 0.9

# Standing still
STILL_M: Final = 0.0001
BORNE_SHARE: Final = 0.85  # of a push, that a stop must bear
SEATED_S: Final = 0.12  # under the full load without advancing
LONGEST_STALL_S: Final = 2.0  # an arm's friction may keep the full load from ever arriving

# Inserting
DROP_M: Final = 0.0012  # below the surface, a part has left it
PLAY_M: Final = 0.0022  # unless the seat says otherwise, a part that moves this far is in no guide
PLAY_RAD: Final = 0.09  # how far the guide may turn the part, beyond the search's own twist
ASTRAY_M: Final = 0.006  # past the search's own reach
ASTRAY_RAD: Final = 0.1
HARD_PUSH_SPEED: Final = 0.7  # what a hard push sets free meets its seat with that push behind it
POKE_N: Final = 2.0
POKE_M_PER_S: Final = 0.05
WIGGLE_HZ: Final = 1.7
WIGGLE_RAD: Final = 0.03
PROVING_S: Final = 0.9  # of shaking, after which a stop is no wedge
GAUGE_OFFSET_M: Final = 0.003  # beside the hole, to feel its rim

# Searching
LANE_SPACING_M: Final = 0.002
SPIRAL_SPACING_M: Final = 0.0004
MOST_LANES: Final = 60
TWIST_STEP_RAD: Final = 0.3  # a corner that dips in rights about half of this
CAUGHT_S: Final = 0.05
STAND_UP_S: Final = 0.45
MOST_FALSE_FINDS: Final = 5  # after these, a retry that lands elsewhere is the better bet
LONGEST_TOOL_M: Final = 0.5

# Sliding and following
STEEPEST_FACE: Final = 0.75  # tangent of 37°
LOST_SHARE: Final = 0.35  # of the press, under which a face no longer bears the part
LOST_M: Final = 0.004
FACE_REACH_M: Final = 0.01  # toward a face that has yet to be met
FOLLOWING_STIFFNESS_N_PER_M: Final = 250.0  # that draws a tool in contact back to its path
ARRIVED_M: Final = 0.0005
