"""About what three demonstrations of the scene `pin-plain` teach."""

from skills.assembly import Guide, Search, Seat
from skills.primitive import Channel, Primitive

_X, _Y, _Z = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
PIN = Primitive(
    translation=Channel(direction=_Z, compliant_axes=(_X, _Y)),
    rotation=Channel(compliant_axes=(_X, _Y, _Z)),
    speed_m_per_s=0.03,
    center_in_tool_m=(0.0, 0.0, 0.084),
    force_cap_n=23.0,
    torque_cap_nm=1.5,
    search=Search(),
    seat=Seat(travel_m=0.03, depth_m=0.015, press_n=23.0, guide=Guide.ENCLOSED),
)
