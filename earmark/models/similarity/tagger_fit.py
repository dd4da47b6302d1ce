"""Learning a tagger from pieces whose words are known."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit
from sklearn.neural_network import MLPClassifier

from earmark.dsp.arrays import Floats
from earmark.dsp.similarity.layout import TIMESCALE_BANDS
from earmark.models.similarity.tagger import TIMESCALES, Tagger, inputs, standardised, summaries

Layers = list[tuple[Floats, Floats]]

MIN_DEVIATION = 1e-3
# The prior variance that each part of a sketch adds to a word's log odds.
PRIOR_VARIANCE = 1.0
# An embedding takes this share of the parts' total.
EMBEDDING_SHARE = 0.5

PCA_FRAMES = 75_000
# Bands that are narrower than a bin repeat each other, so some components hold only rounding.
MIN_COMPONENT_VARIANCE = 1e-3
MAX_WINDOWS = 30_000
# The paper has 1000 hidden units for 14,660 clips.
MIN_UNITS, MAX_UNITS = 64, 1000
BATCH = 200
EPOCHS = 15
MIN_STEPS = 100
WEIGHT_DECAY = 1.0


def fit_tagger(
    pieces: Sequence[Floats], truth: np.ndarray, words: Sequence[str], method: str
) -> Tagger:
    """`pieces` holds each one's sketch or frames, and `truth` is (pieces, words) of booleans."""
    whiteners = _whiteners(pieces, TIMESCALES[method])
    random, most = np.random.default_rng(0), max(MAX_WINDOWS // len(pieces), 1)
    windows = [random.permutation(inputs(rows, whiteners))[:most].copy() for rows in pieces]
    values, targets = np.vstack(windows), np.repeat(truth, list(map(len, windows)), axis=0)
    mean, deviation = values.mean(axis=0), values.std(axis=0) + MIN_DEVIATION
    values = standardised(values, mean, deviation)
    if len(whiteners):
        layers = _network(values, targets, int(np.clip(len(pieces), MIN_UNITS, MAX_UNITS)))
    else:
        layers = _regression(values, targets, _sketch_priors(pieces[0]))
    return Tagger(method, list(words), whiteners, mean, deviation, layers)


def with_embedding(
    plain: Tagger, sketches: Sequence[Floats], truth: np.ndarray, means: Floats, embedding_id: str
) -> Tagger:
    """A tagger of sketches, learnt again with each piece's mean embedding as well."""
    pieces = zip(sketches, means, strict=True)
    values = np.vstack([inputs(rows, plain.whiteners, embedding) for rows, embedding in pieces])
    mean, deviation = values.mean(axis=0), values.std(axis=0) + MIN_DEVIATION
    priors, size = _sketch_priors(sketches[0]), means.shape[1]
    own = np.full(size, EMBEDDING_SHARE * priors.sum() / size)
    priors = np.concatenate(((1 - EMBEDDING_SHARE) * priors, own))
    layers = _regression(standardised(values, mean, deviation), truth, priors)
    learned = replace(plain, mean=mean, deviation=deviation, layers=layers)
    return replace(learned, embedding_id=embedding_id, fallback=plain)


def _sketch_priors(sketch: Floats) -> np.ndarray:
    """The prior variance of each input's weight, so that a wide part counts as a narrow one."""
    widths = np.array([part.shape[1] for part in summaries(sketch)])
    return np.repeat(PRIOR_VARIANCE / widths, widths)


def _whiteners(pieces: Sequence[Floats], timescales: int) -> Floats:
    whiteners = np.empty((timescales, TIMESCALE_BANDS, TIMESCALE_BANDS), np.float32)
    if timescales:
        random, most = np.random.default_rng(0), max(PCA_FRAMES // len(pieces), 1)
        frames = np.vstack([rows[random.permutation(len(rows))[:most]] for rows in pieces])
        for at, bands in enumerate(np.hsplit(frames, frames.shape[1] // TIMESCALE_BANDS)):
            if at < timescales:
                variances, axes = np.linalg.eigh(np.cov(bands, rowvar=False))
                whiteners[at] = axes / np.sqrt(variances + MIN_COMPONENT_VARIANCE)
    return whiteners


def _network(values: Floats, targets: np.ndarray, units: int) -> Layers:
    epochs = max(EPOCHS, MIN_STEPS * BATCH // max(len(values), BATCH))
    network = MLPClassifier(
        (units,), alpha=WEIGHT_DECAY, batch_size=BATCH, max_iter=epochs, random_state=0
    )
    with warnings.catch_warnings(action="ignore"):  # that it stopped before it had learnt by heart
        network.fit(values, targets)
    return list(zip(network.coefs_, network.intercepts_, strict=True))


def _regression(values: Floats, targets: np.ndarray, priors: np.ndarray) -> Layers:
    """A logistic regression for every word at once. `priors` is each input's weight's variance."""
    spreads = np.sqrt(priors)
    scaled = values * spreads

    def cost(flat: np.ndarray) -> tuple[float, np.ndarray]:
        parameters = flat.reshape(-1, targets.shape[1])
        weights, bias = parameters[:-1], parameters[-1]
        odds = scaled @ weights + bias
        errors = expit(odds) - targets
        loss = (np.logaddexp(0, odds) - targets * odds).sum() + np.square(weights).sum() / 2
        return loss, np.vstack((scaled.T @ errors + weights, errors.sum(axis=0))).ravel()

    start = np.zeros((len(spreads) + 1) * targets.shape[1])
    best = minimize(cost, start, jac=True, method="L-BFGS-B", options={"ftol": 1e-7}).x
    best = best.reshape(-1, targets.shape[1])
    return [((best[:-1] * spreads[:, None]).astype(np.float32), best[-1].astype(np.float32))]
