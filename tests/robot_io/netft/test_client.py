import math
import socket
import struct
from contextlib import ExitStack, closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from robot_io.netft.client import NetFt
from robot_io.netft.codec import parse_scale
from robot_io.netft.settings import SensorSettings
from skills.errors import InvalidInputError


class Box:
    """A sensor that sends what it is told to."""

    def __init__(self, stack, **settings):
        self.socket = stack.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        self.socket.bind(("127.0.0.1", 0))
        self.socket.settimeout(5.0)
        settings = {"counts_per_n": 1000.0, "counts_per_nm": 100.0} | settings
        own = SensorSettings(address="127.0.0.1", rdt_port=self.socket.getsockname()[1], **settings)
        self.client = stack.enter_context(closing(NetFt(own)))
        self.client.poll(0.002)
        self.request, self.address = self.socket.recvfrom(64)

    def send(self, place, sample=None, status=0, counts=(1000, -2000, 3000, 10, 20, -30)):
        record = struct.pack(
            ">IIIiiiiii", place, place if sample is None else sample, status, *counts
        )
        self.socket.sendto(record, self.address)


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


def test_it_asks_for_a_stream_and_scales_the_newest_record(stack):
    box = Box(stack, sign=-1)
    assert box.request == bytes.fromhex("1234 0002 00000000")
    box.send(1, counts=(0,) * 6)
    box.send(2)
    box.client.poll(0.002)
    assert box.client.force_n + box.client.torque_nm == pytest.approx((-1, 2, -3, -0.1, -0.2, 0.3))
    assert not box.client.problem


def test_the_count_wraps_and_old_records_and_gaps_are_counted(stack):
    box = Box(stack)
    for place in (2**32 - 1, 0, 0, 2**32 - 1, 3):
        box.send(place)
    box.client.poll(0.002)
    assert (box.client.records, box.client.dropped, box.client.lost) == (3, 2, 2)


@pytest.mark.parametrize(
    ("status", "words"), [(0x80020000, "saturated"), (0x80000004, "defect"), (0x80010000, "")]
)
def test_a_bad_status_counts_though_a_good_record_follows(stack, status, words):
    box = Box(stack)
    box.send(1, status=status)
    box.send(2)
    box.client.poll(0.002)
    assert words in box.client.problem
    assert bool(words) == bool(box.client.problem)


def test_a_box_that_restarts_is_asked_again_and_heard_from_its_first_record(stack):
    box = Box(stack)
    box.send(5000)
    box.client.poll(0.002)
    box.client.poll(0.015)
    assert not box.client.problem
    box.client.poll(0.1)
    assert "silent" in box.client.problem
    assert box.socket.recv(64) == box.request
    box.send(1)
    box.client.poll(0.002)
    assert not box.client.problem


def test_a_scale_is_never_assumed(stack):
    closed = stack.enter_context(socket.socket())
    closed.bind(("127.0.0.1", 0))
    box = Box(stack, counts_per_n=None, counts_per_nm=None, http_port=closed.getsockname()[1])
    box.send(1)
    box.client.poll(0.002)
    assert "scale" in box.client.problem
    assert box.client.force_n == (0.0, 0.0, 0.0)


@given(st.lists(st.one_of(st.binary(max_size=80), st.binary(min_size=36, max_size=36))))
def test_no_bytes_crash_it_or_give_a_non_finite_load(datagrams):
    with ExitStack() as stack:
        box = Box(stack)
        for datagram in datagrams:
            box.socket.sendto(datagram, box.address)
            box.client.poll(0.002)
            assert math.isfinite(sum(box.client.force_n + box.client.torque_nm))


def page(force="N", torque="Nm", counts="1000000"):
    return (
        f"<netft><cfgcpf>{counts}</cfgcpf><cfgcpt> 1000 </cfgcpt>"
        f"<scfgfu>{force}</scfgfu><scfgtu>{torque}</scfgtu></netft>"
    )


@pytest.mark.parametrize(
    ("force", "torque", "scale"),
    [("N", "N-m", (1e6, 1e3)), ("N", "Nmm", (1e6, 1e6)), ("lbf", "lbf-in", (224808.9, 8850.746))],
)
def test_the_scale_is_brought_to_si_units(force, torque, scale):
    assert parse_scale(page(force, torque)) == pytest.approx(scale)


@pytest.mark.parametrize("text", ["", page(force="stone"), page(counts="0"), page(counts="nan")])
def test_a_page_without_a_sound_scale_is_refused(text):
    with pytest.raises(InvalidInputError):
        parse_scale(text)
