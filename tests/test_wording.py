import pytest

from earmark.wording import clock


@pytest.mark.parametrize(
    ("seconds", "decimals", "text"),
    [
        (15.5, 0, "0:15"),
        (59.9, 0, "0:59"),
        (4.35 * 100, 0, "7:15"),
        (3600, 0, "1:00:00"),
        (59.96, 1, "1:00.0"),
        (3.25, 3, "0:03.250"),
    ],
)
def test_whole_seconds_are_truncated_and_decimals_rounded(seconds, decimals, text):
    assert clock(seconds, decimals) == text
