"""Which plan runs a primitive."""

from skills.control.behaviour import Behaviour, Start, behaviour_for
from skills.control.plans.cruising import Cruising
from skills.control.plans.follow import Follow
from skills.control.plans.insert.insertion import Insertion
from skills.control.plans.push import Push
from skills.control.plans.slide import Slide
from skills.primitive import Primitive


@behaviour_for.register
def _for_primitive(primitive: Primitive, start: Start) -> Behaviour:
    if primitive.path is not None:
        return Follow(primitive, primitive.path, start)
    if primitive.faces:
        return Slide(primitive, start)
    if primitive.seat is not None:
        return Insertion(primitive, primitive.seat, start)
    if primitive.cruise is not None:
        return Cruising(primitive, primitive.cruise, start)
    return Push(primitive, start)
