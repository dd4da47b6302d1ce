import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from earmark.dsp.kernels import lanes
from earmark.dsp.kernels.jit import kernel
from earmark.dsp.kernels.lanes import LANES, load, store
from earmark.dsp.kernels.matmul import Dense, Sparse
from testbed.support import cut_points

RNG = np.random.default_rng(0)


@kernel
def _exercise(a, b, out):
    x, y = load(a, 0), load(b, 0)
    store(out, 0, (2 - x) * y + x / y - lanes.load_one(b, 3))
    store(out, LANES, lanes.maximum(x, y) - lanes.minimum(x, 0))
    store(out, 2 * LANES, lanes.sqrt(lanes.absolute(x)))
    store(out, 3 * LANES, lanes.log2(y))
    return lanes.total(x), lanes.greatest(x)


@given(seed=st.integers(0, 1000))
def test_lanes_agree_with_numpy(seed):
    rng = np.random.default_rng(seed)
    a = rng.standard_normal(LANES, np.float32)
    b = (10 ** rng.uniform(-14, 6, LANES)).astype(np.float32)
    out = np.empty((4, LANES), np.float32)
    total, greatest = _exercise(a, b, out)
    assert_allclose(out[0], (2 - a) * b + a / b - b[3], rtol=1e-3)
    assert_array_equal(out[1], np.maximum(a, b) - np.minimum(a, 0))
    assert_array_equal(out[2], np.sqrt(np.abs(a)))
    assert_allclose(out[3], np.log2(b, dtype=float), atol=1e-5, rtol=0)
    assert_allclose(total, a.sum(), atol=1e-5)
    assert greatest == a.max()


@kernel
def _compare_and_fold(a, b, out):
    x, y = load(a, 0), load(b, 0)
    store(out, 0, lanes.fold_pair(x, y, 1))
    store(out, LANES, lanes.fold_pair(x, y, 8))
    return lanes.any_greater(x, y + 2)


@given(seed=st.integers(0, 1000))
def test_lanes_are_compared_and_folded_as_in_numpy(seed):
    a, b = np.random.default_rng(seed).standard_normal((2, LANES), np.float32)
    out = np.empty((2, LANES), np.float32)
    assert _compare_and_fold(a, b, out) == (a > b + 2).any()
    assert_array_equal(out[0], np.column_stack([a[::2] + a[1::2], b[::2] + b[1::2]]).ravel())
    assert_array_equal(out[1], np.concatenate([a[:8] + a[8:], b[:8] + b[8:]]))


def test_aligned_copies_start_on_a_cache_line():
    for size in range(1, 40):
        values = RNG.random((size, 3))
        copy = lanes.aligned(values)
        assert copy.ctypes.data % 64 == 0
        assert_array_equal(copy, values.astype(np.float32))


@given(rows=st.integers(0, 9), inputs=st.integers(1, 40), outputs=st.integers(1, 40))
def test_dense_is_a_matrix_product(rows, inputs, outputs):
    x, weights, bias = RNG.normal(size=(rows, inputs)), RNG.normal(size=(inputs, outputs)), 0.5
    assert_allclose(Dense(weights, bias)(x), x @ weights + bias, atol=1e-4)
    assert_allclose(Dense(weights, rectify=True)(x), np.maximum(x @ weights, 0), atol=1e-4)


@given(cuts=cut_points(50))
def test_dense_rows_do_not_depend_on_their_batch(cuts):
    x, dense = RNG.standard_normal((50, 70), np.float32), Dense(RNG.normal(size=(70, 20)))
    assert_array_equal(np.concatenate([dense(block) for block in np.split(x, cuts)]), dense(x))


def test_sparse_is_a_matrix_product():
    weights = RNG.normal(size=(9, 30)) * (RNG.random((9, 30)) < 0.2)
    weights[4] = 0
    spectra = RNG.random((30, 2 * LANES), np.float32)
    assert_allclose(Sparse(weights)(spectra), weights @ spectra, atol=1e-5)
