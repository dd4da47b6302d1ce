import itertools
import threading
from contextlib import closing

import pytest

from earmark.runtime.ahead import ITEMS_AHEAD, ahead


def test_items_come_in_order_from_another_thread_and_then_the_error():
    def items():
        yield from ((number, threading.current_thread()) for number in range(5))
        raise OSError("unplugged")

    stream = ahead(items())
    numbers, threads = zip(*itertools.islice(stream, 5), strict=True)
    assert numbers == (0, 1, 2, 3, 4)
    assert threading.current_thread() not in threads
    with pytest.raises(OSError, match="unplugged"):
        next(stream)


def test_closing_leaves_the_rest_to_the_caller():
    numbers = itertools.count()
    with closing(ahead(numbers)) as stream:
        assert next(stream) == 0
    assert next(numbers) == 1 + ITEMS_AHEAD
