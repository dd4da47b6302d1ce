import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import solve_toeplitz

from earmark.dsp.faults.prediction import (
    ORDER,
    PREDICTION_FLOOR,
    add_autocorrelation,
    fit_predictor,
)
from earmark.dsp.kernels.quick_jit import larger, lean_kernel, onward, part, smaller
from earmark.dsp.kernels.reductions import correlate, mean, peak, variance

VALUES = np.random.default_rng(0).normal(0.5, 1, 400).astype(np.float32)


@lean_kernel
def measure(values, start, stop, taps, filtered):
    some = part(values, smaller(start, stop), larger(start, stop))
    correlate(onward(values, smaller(start, stop)), taps, filtered)
    return mean(some), variance(some), peak(some)


@lean_kernel
def predict(values, work, lags, taps):
    add_autocorrelation(values, work, lags)
    fit_predictor(lags, taps)


@given(bounds=st.lists(st.integers(0, 300), min_size=2, max_size=2, unique=True))
def test_sums_and_filters_over_any_run_are_numpys(bounds):
    some, taps = VALUES[min(bounds) : max(bounds)], VALUES[-9:]
    filtered = np.empty_like(some)
    expected = some.mean(), some.var(), np.abs(some - some.mean()).max()
    assert_allclose(measure(VALUES, *bounds, taps, filtered), expected, atol=1e-5)
    assert_allclose(filtered, np.correlate(VALUES[min(bounds) :], taps)[: len(some)], atol=1e-4)


def test_the_predictor_solves_the_normal_equations():
    values = np.convolve(VALUES, [1, 0.8, 0.3], "same").astype(np.float32)
    work, taps = np.empty(len(values) + ORDER, np.float32), np.empty(ORDER + 1, np.float32)
    predict(values, work, np.zeros(ORDER + 1), taps)

    place = (np.arange(len(values)) + 0.5) / len(values)
    tapered = (values - values.mean()) * (4 * place * (1 - place)) ** 2
    lags = np.correlate(tapered, tapered, "full")[len(values) - 1 :][: ORDER + 1]
    lags[0] *= 1 + PREDICTION_FLOOR
    assert_allclose(taps, [1, *solve_toeplitz(lags[:-1], -lags[1:])], atol=1e-3)
