import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from earmark.dsp.buffers import BlockBuffer


@given(st.integers(1, 20), st.integers(0, 50), st.lists(st.integers(0, 200)).map(sorted))
def test_a_gatherer_passes_on_every_sample_at_the_end_of_its_step(step, offset, cuts):
    gatherer, samples, given_so_far = (
        BlockBuffer(step, offset),
        np.arange(200, dtype=np.float32),
        [],
    )
    for block, heard in zip(np.split(samples, cuts), [*cuts, 200], strict=True):
        given_so_far += list(gatherer.push(block))
        ends = [end for end in range(heard + 1) if (end - offset) % step == 0]
        assert len(given_so_far) == max(ends, default=0)
    given_so_far += list(gatherer.push(samples[:0], last=True))
    assert_array_equal(given_so_far, samples)
