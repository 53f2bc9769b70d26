import pytest
from hypothesis import given
from hypothesis import strategies as st

from robot_io.address import is_loopback, join_address, parse_address, split_address
from skills.errors import InvalidInputError


@given(st.ip_addresses().map(str) | st.just("cell-7.example"), st.integers(0, 65535))
def test_an_address_splits_into_what_it_was_joined_from(host, port):
    assert split_address(join_address(host, port), "listen") == (host, port)


@pytest.mark.parametrize("text", ["", "host", ":1", "[]:1", "::1:80", "h:65536", "h:-1", "h:²"])
def test_what_is_not_host_and_port_names_its_field(text):
    with pytest.raises(InvalidInputError, match="listen: must be HOST:PORT"):
        split_address(text, "listen")


def test_the_control_process_gets_only_ipv4_addresses():
    assert parse_address("LocalHost:0", "pc") == ("127.0.0.1", 0)
    for text in ("cell-7.example:1", "[::1]:1"):
        with pytest.raises(InvalidInputError, match="IPv4"):
            parse_address(text, "pc")


def test_a_name_that_only_looks_like_loopback_is_not():
    assert all(map(is_loopback, ("127.0.0.2", "::1", "localhost")))
    assert not any(map(is_loopback, ("127.example", "0.0.0.0", "::")))
