"""Keeping the tool inside a box, and letting one that is outside come back."""

from skills.cell import Box
from skills.geometry import Vec3, vec3

_SLACK_M = 0.002  # for a tool that is outside, which may move but no further out
_LEAST_SLACK_M = 0.0005  # for one that has used that up, so that noise does not strand it
_MOST_REMEMBERED = 4096

Face = tuple[int, float, float]  # the axis, the outward sign, and where it lies [m]
Allowances = dict[Face, float]  # how far past each face the tool may be [m]; they outlast a run


class Fence:
    """The faces that one attempt must keep to. An allowance only shrinks, as the tool comes in."""

    def __init__(self, boxes: tuple[Box, ...], allowances: Allowances, position_m: Vec3) -> None:
        self._low_m = vec3(max(box.min_m[axis] for box in boxes) for axis in range(3))
        self._high_m = vec3(min(box.max_m[axis] for box in boxes) for axis in range(3))
        self._allowances = allowances
        self._faces: list[Face] = []
        for box in boxes:
            for axis in range(3):
                for face in ((axis, -1.0, box.min_m[axis]), (axis, 1.0, box.max_m[axis])):
                    if face not in self._faces:
                        self._faces.append(face)
        if len(allowances) > _MOST_REMEMBERED:
            for face in allowances.keys() - self._faces:
                del allowances[face]
        for face in self._faces:
            outside_m = _outside_m(face, position_m)
            if outside_m > allowances.get(face, 0.0):
                allowances[face] = outside_m + (_LEAST_SLACK_M if face in allowances else _SLACK_M)
        self._allowed = any(face in allowances for face in self._faces)
        self.pressed_again = False  # the face that was crossed had an allowance

    def crossed(self, position_m: Vec3) -> bool:
        if not self._allowed:
            (x, y, z), low, high = position_m, self._low_m, self._high_m
            return (
                x < low[0] or y < low[1] or z < low[2] or x > high[0] or y > high[1] or z > high[2]
            )
        allowances = self._allowances
        for face in self._faces:
            outside_m, allowed_m = _outside_m(face, position_m), allowances.get(face, 0.0)
            if outside_m > allowed_m:
                self.pressed_again = face in allowances
                return True
            if outside_m + _SLACK_M <= 0.0:
                allowances.pop(face, None)
            elif outside_m + _SLACK_M < allowed_m:
                allowances[face] = outside_m + _SLACK_M
        return False


def _outside_m(face: Face, position_m: Vec3) -> float:
    axis, outward, at_m = face
    return outward * (position_m[axis] - at_m)
