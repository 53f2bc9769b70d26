from contextlib import ExitStack, closing

import pytest

from benchmarks.loop.bench import Bench


@pytest.fixture
def make_bench():
    with ExitStack() as stack:
        yield lambda *args, **kwargs: stack.enter_context(closing(Bench(*args, **kwargs)))
