"""Which behaviour runs a primitive."""

from skills.control.behaviour import Behaviour, Start, behaviour_for
from skills.control.behaviours.assembly.insertion import Insertion
from skills.control.behaviours.assembly.slide import Slide
from skills.control.behaviours.cruising import Cruising
from skills.control.behaviours.impedance import ImpedanceLaw
from skills.primitive import Primitive


@behaviour_for.register
def _for_primitive(primitive: Primitive, start: Start) -> Behaviour:
    if primitive.faces:
        return Slide(primitive, start)
    if primitive.seat is not None:
        return Insertion(primitive, primitive.seat, start)
    if primitive.cruise is not None:
        return Cruising(primitive, primitive.cruise, start)
    return ImpedanceLaw(primitive, start)
