"""The jobs, and which of them are held out.

The rule was fixed before any job had been run. The shipped jobs come in six kinds of three, in
alphabetical order within a kind, and NIST's parts in the order of their package. Every third of
each list is held out, and nothing may be tuned on it. Those of `MENDED` have since been tuned on,
as have all of `LATER`. The learner and the controller have never been changed for one of `UNSEEN`.
"""

from robot_io.sim.scenes.nist import NIST_SCENES

KINDS = {
    "pins": ("pin-chamfered", "pin-plain", "pin-sideways"),
    "posts and drives": ("bush", "drive-square", "socket-hex"),
    "plugs": ("plug-latching", "plug-rectangular", "plug-snap"),
    "surfaces": ("corner-block", "slope-wipe", "stop-plate"),
    "mechanisms": ("drawer", "knob", "lever-clamp"),
    "two motions": ("button", "key-turn", "keyhole-slide"),
}
_FIRST = (*(job for kind in KINDS.values() for job in kind), *NIST_SCENES)
NOT_STRAIGHT = ("arc-wipe", "hump-wipe", "latch-door", "lid-hook", "plug-cycle", "post-detour")
LATER = (*NOT_STRAIGHT, "nut-loose", "barrel-bolt")
_UNSEEN_STRAIGHT = ("card-edge", "fuse-clip", "slanted-key", "stepped-pin", "twin-prong")
UNSEEN = (*_UNSEEN_STRAIGHT, "crank", "edge-deburr", "shift-gate")
JOBS = (*_FIRST, *LATER, *UNSEEN)
MENDED = ("socket-hex", "stop-plate", "lever-clamp", "keyhole-slide", "nist-peg-rect-8")
HELD_OUT = tuple(job for job in _FIRST[2::3] if job not in MENDED)
TUNING = tuple(job for job in JOBS if job not in (*HELD_OUT, *UNSEEN))
SETS = {"tuning": TUNING, "held-out": HELD_OUT, "unseen": UNSEEN, "all": JOBS}

INSERTIONS = (
    *KINDS["pins"],
    *KINDS["posts and drives"],
    *KINDS["plugs"],
    *NIST_SCENES,
    *_UNSEEN_STRAIGHT,
)
# A part that lands far from one of these holes still lands on the plate round it.
IN_A_PLATE = (*KINDS["pins"], *(job for job in NIST_SCENES if job.startswith("nist-peg")))
ON_THE_ARM = ("nist-peg-round-8", "nist-peg-rect-8", "nist-gear-medium", "nist-usb")
HOSE = "hose"  # for its grit; it goes with the tuning jobs
