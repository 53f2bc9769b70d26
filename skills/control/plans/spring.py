"""One channel's bounded spring."""

import math

from skills.geometry import ZERO, Vec3, add_scaled, clip, dot, scale, sub
from skills.primitive import Channel


class Spring:
    """The set-point, kept as a lead on the tool in the primitive's axes, [m] or [rad].

    The lead has no part along the compliant axes, where it would leak into the stiff ones as the
    tool turns, and is never longer than the cap allows.
    """

    def __init__(self, channel: Channel, stiffness: float, cap: float, preload: Vec3) -> None:
        self._direction = channel.direction
        self._compliant_axes = channel.compliant_axes
        self._stiffness = stiffness
        self.cap = cap
        self.compliance = 1.0 / stiffness
        self._longest = cap / stiffness
        self._lead = scale(preload, 1.0 / stiffness)

    def resume(self, moved: Vec3) -> None:
        """After a pause, press as before, and take back what the tool `moved` on stiff axes."""
        direction = self._direction or ZERO
        self._lead = sub(self._lead, add_scaled(moved, direction, -dot(moved, direction)))

    def pull(self, advance: Vec3, moved: Vec3) -> Vec3:
        """The load [N] or [Nm] once the set-point has advanced and the tool has moved."""
        lead = sub(self._lead, sub(moved, advance))
        for axis in self._compliant_axes:
            lead = add_scaled(lead, axis, -dot(lead, axis))
        if dot(lead, lead) > self._longest * self._longest:
            lead = self._capped(lead)
        self._lead = lead
        return scale(lead, self._stiffness)

    @property
    def at_cap(self) -> bool:
        return dot(self._lead, self._lead) > 0.98 * self._longest * self._longest

    def ease(self, most: float, share: float) -> None:
        """Give up `share` of the load along the direction that is in excess of `most`."""
        if self._direction is not None:
            excess = dot(self._lead, self._direction) - most / self._stiffness
            if excess > 0.0:
                self._lead = add_scaled(self._lead, self._direction, -share * excess)

    def slacken(self, share: float) -> None:
        """Give up `share` of the load along the direction, whichever way it pulls."""
        if self._direction is not None:
            along = dot(self._lead, self._direction)
            self._lead = add_scaled(self._lead, self._direction, -share * along)

    def let_off(self, support: Vec3) -> None:
        """Along the direction, keep only what holds the tool's weight up."""
        if self._direction is not None:
            excess = dot(add_scaled(self._lead, support, -self.compliance), self._direction)
            self._lead = add_scaled(self._lead, self._direction, -excess)

    def drop_what_opposes(self, support: Vec3) -> None:
        direction = self._direction or ZERO
        if dot(add_scaled(self._lead, support, -self.compliance), direction) < 0.0:
            self.let_off(support)

    def _capped(self, lead: Vec3) -> Vec3:
        if self._direction is None:
            return clip(lead, self._longest)
        # The push gives way first: shortening the whole lead would let the stiff axes creep.
        along = dot(lead, self._direction)
        across = clip(add_scaled(lead, self._direction, -along), self._longest)
        room = math.sqrt(max(0.0, self._longest**2 - dot(across, across)))
        return add_scaled(across, self._direction, math.copysign(room, along))
