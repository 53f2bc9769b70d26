import numpy as np

from sequencer.chaining import chain
from skills.demonstration import Demonstration
from skills.learning.segmentation.values import LearnedSequence, Segment, SegmentedDemonstration
from skills.learning.taught import TimedSignal, taught_signals, taught_start
from skills.tasks import SetSignal
from tests.sequencer.parts import PUSH

GRIP, DROP = SetSignal(name="gripper"), SetSignal(name="gripper", value=False)
STEPS = tuple(Segment(start_s=s, end_s=s + 4.0, explained=1.0) for s in (1.0, 5.0, 9.0))


def learned(count):
    cut = SegmentedDemonstration(name="shown", segments=STEPS)
    return LearnedSequence(steps=(), demonstrations=(cut,) * count)


def test_signals_go_between_the_steps_and_no_retry_crosses_one():
    shown = [[TimedSignal(t, GRIP), TimedSignal(14.0, DROP)] for t in (4.6, 5.3)]
    signals, warnings = taught_signals(learned(2), shown)
    assert (signals, warnings) == ([(1, GRIP), (3, DROP)], [])
    steps = chain([PUSH] * 3, signals=signals).steps
    assert [step.set_signal for step in steps] == [None, GRIP, None, None, None, DROP, None]
    assert [s.on_failure.retry_from for s in steps if s.primitive] == ["", "", "step 2"]


def test_signals_that_disagree_are_left_out_and_one_within_a_step_is_named():
    signals, (warning,) = taught_signals(learned(2), [[TimedSignal(5.0, GRIP)], []])
    assert (signals, "sets none" in warning) == ([], True)
    signals, (warning,) = taught_signals(learned(1), [[TimedSignal(6.5, GRIP)]])
    assert (signals, "at 6.5 s, within a step" in warning) == ([(1, GRIP)], True)


def test_the_start_is_where_the_most_central_demonstration_began_its_first_step():
    def shown(x_m):
        samples = np.zeros((1400, 14))
        samples[:, 0] = 1e9 + (time_s := np.arange(1400) * 0.01)
        samples[:, 1], samples[:, 3], samples[:, 7] = x_m, 0.01 * time_s, 1.0
        return Demonstration(samples, "shown")

    start = taught_start(learned(3), [shown(0.1), shown(0.5), shown(0.2)])
    assert np.allclose(start.position_m, (0.2, 0.0, 0.01))
