"""Whether the sensor feels the teacher's hand, as it does on an arm that is guided by its tool.

It then reads the hand and contact together, which is the force that moves the arm: a load along
the motion whenever the tool moves. Contact with a flipped sign aids the motion too, but it is
absent in the air, and mostly across the motion on a surface.
"""

import numpy as np

from skills.learning.features.averaging import dots, lengths, units
from skills.learning.preparation.bins import Bins

HAND_SHARE = 0.55  # of the time in motion
_ALONG = 0.5  # cosine
_NET_WORK = 0.3  # of all work; where contact passes work from one channel to the other, about 0
_REACH_M_PER_RAD = 0.1
_LEAST_S = 0.4


def led_share(bins: Bins) -> float:
    """The share of the motion in which the load leads the tool, for bins that have no offset."""
    moving = bins.moving.any(axis=0)
    power = dots(bins.load, bins.velocity) * bins.moving
    if moving.sum() < bins.count(_LEAST_S) or power.sum() <= _NET_WORK * np.abs(power).sum():
        return 0.0
    loaded = bins.moving & (lengths(bins.load) > bins.touch[:, None])
    cosine = dots(units(bins.load), units(bins.velocity)) * loaded
    reach = lengths(bins.velocity) * bins.moving * np.array([[1.0], [_REACH_M_PER_RAD]])
    leads = np.where(reach[0] >= reach[1], cosine[0], cosine[1]) > _ALONG
    # A torque that leads while the force resists is contact righting a part.
    leads &= cosine[0] > -_ALONG
    # Brisk motion counts for more, since a tool that creeps or trembles needs no force.
    weight = np.sqrt(reach.max(axis=0))
    return float(weight @ leads / weight.sum())
