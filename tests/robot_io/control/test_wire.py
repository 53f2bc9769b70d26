from hypothesis import given
from hypothesis import strategies as st

from robot_io.control.wire import Inbox, pack
from sequencer.job import Job, Step
from skills.tasks import Wait


@given(st.integers(1, 300))
def test_messages_come_out_whole_and_in_order_however_the_bytes_are_cut(size):
    job = Job(steps=tuple(Step(wait=Wait(duration_s=n)) for n in range(1, 6)))
    data, inbox, taken = pack("first") + pack(job, job.steps) + pack(None), Inbox(), []
    for at in range(0, len(data), size):
        inbox.received += data[at : at + size]
        while inbox.pending:
            taken.append(inbox.take())
    assert taken == [["first"], [], [], [], [], [], [job], [None]]


def test_parts_are_not_sent_twice():
    job = Job(steps=tuple(Step(name=f"{n:0100}", wait=Wait(duration_s=1)) for n in range(50)))
    assert len(pack(job, job.steps)) < 1.2 * len(pack(job))
