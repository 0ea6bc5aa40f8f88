"""The sums over all segmentations, against a list of them all with dense algebra."""

from functools import cache
from itertools import combinations, pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp, softmax, xlogy
from scipy.stats import multivariate_normal, multivariate_t

from dofppr import DofPPRChangepointDetector, DofPPRRegressor, changepoint_posterior
from dofppr._averaging import mixture, partitions
from dofppr._averaging.partitions import VARIANCE_DOFS

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
CASES = [
    {},
    {"max_degree": 0},
    {"max_degree": 1, "min_segment_length": 2},
    {"min_segment_length": 3, "known_breakpoints": 4.0},
    {"variance": "per_segment"},
]


def series(seed, n, channels=1):
    rng = np.random.default_rng(seed)
    t = np.arange(n) + rng.uniform(0, 0.6, n)
    y = rng.normal(3 * (t > n / 2) + 0.3 * t, 1, (channels, n)).T
    return t, y, rng.uniform(0.5, 2, n)


def enumerate_all(component, settings):
    """Each allowed segmentation's starts, probability, mean curve and mean degree."""
    data, rho = component.partitions.data, component.partitions.correlation
    prior = component.prior
    t, y, w = data.samples.t, data.samples.y, data.samples.weights
    size, known = len(t), set(data.family.known.starts.tolist())

    def models(start, stop, rho, prior):
        """For each degree, the log-evidence and the mean curve."""
        own = slice(start, stop)
        carried = np.r_[0, rho * np.sqrt(np.minimum(w[own][:-1] / w[own][1:], 1))]
        whiten = (np.eye(stop - start) - np.diag(carried[1:], -1)).T / (1 - carried)
        x, z = whiten.T @ t[own], whiten.T @ y[own]
        weights = w[own] * np.r_[1 - rho**2, (1 - carried[1:]) ** 2]
        most = max(min(data.family.max_dofs, stop - start - 1), 1)
        roots = np.sqrt(weights / weights.sum())[:, np.newaxis]
        powers = np.vander(x - x.mean(), most, increasing=True)
        basis = np.linalg.qr(powers * roots)[0] / roots
        scores, curves = prior.log_degrees(data.family.max_dofs)[:most].copy(), []
        for dofs in range(1, most + 1):
            columns, variances = [], prior.as_white(rho).variances(dofs)
            for c, values in enumerate(z.T):
                spread = variances[c]
                signal = basis[:, :dofs] * spread @ basis[:, :dofs].T
                covariance = signal + np.diag(prior.noises[c] / weights)
                law = multivariate_normal(0 * x, covariance)
                if settings.variance == "per_segment":
                    law = multivariate_t(0 * x, covariance, VARIANCE_DOFS)
                scores[dofs - 1] += law.logpdf(values) - np.log1p(-carried).sum()
                columns.append(signal @ np.linalg.solve(covariance, values))
            curves.append(np.transpose(columns))
        return scores, curves

    @cache
    def segment(start, stop):
        scores = models(start, stop, rho, prior)[0]
        shares, curves = softmax(scores), models(start, stop, 0, prior.as_white(rho))[1]
        degree = np.full(stop - start, shares @ np.arange(len(shares)))
        return logsumexp(scores), np.tensordot(shares, curves, 1), degree

    found = []
    for count in range(size):
        for breaks in combinations(range(1, size), count):
            spans = list(pairwise([0, *breaks, size]))
            ends = known | {0, size}
            if known <= set(breaks) and all(
                b - a >= settings.min_segment_length or {a, b} <= ends for a, b in spans
            ):
                scores, *parts = zip(*(segment(*one) for one in spans), strict=True)
                score = sum(scores) + xlogy(
                    count - len(known), prior.rate / (1 - prior.rate)
                )
                found.append((breaks, score, *map(np.concatenate, parts)))
    breaks, scores, curves, degrees = zip(*found, strict=True)
    curves = data.centre + data.scale * np.array(curves)
    return breaks, component.share * softmax(scores), curves, np.array(degrees)


def by_enumeration(fitted, predicts):
    record = fitted._record
    parts = [
        enumerate_all(one, record.settings)
        for one in record.mixture(predicts).components
    ]
    breaks = [one for part in parts for one in part[0]]
    return breaks, *(np.concatenate([part[i] for part in parts]) for i in (1, 2, 3))


@pytest.mark.parametrize("is_correlated", [False, True])
@pytest.mark.parametrize("options", CASES, ids=str)
@pytest.mark.parametrize(("n", "channels"), [(6, 2), (8, 1), (9, 1)])
def test_probabilities_and_means(n, channels, options, is_correlated, monkeypatch):
    if is_correlated:
        monkeypatch.setattr(mixture, "_correlations", lambda *_: [0.6, 0.3])
    t, y, w = series(n, n, channels)
    options = options | {"model_averaging": True, "outlier_policy": "keep"}
    features = ["segment", "degree", "time_since_change", "trend"]
    fitted = DofPPRChangepointDetector(features=features, **options).fit(t, y, w)
    breaks, shares, _, _ = by_enumeration(fitted, predicts=False)
    posterior = changepoint_posterior(fitted)
    has_break = np.array([np.isin(np.arange(n), one) for one in breaks])
    assert_allclose(posterior.probabilities, shares @ has_break, atol=1e-7)
    counts = np.bincount(has_break.sum(axis=1) + 1, shares, n + 1)
    assert_allclose(posterior.n_segments, counts, atol=1e-7)
    for first, last in combinations(range(n), 2):
        expected = shares @ has_break[:, first : last + 1].any(axis=1)
        assert_allclose(posterior.probability(t[first], t[last]), expected, atol=1e-7)

    breaks, shares, curves, degrees = by_enumeration(fitted, predicts=True)
    has_break = np.array([np.isin(np.arange(n), one) for one in breaks])
    times = np.r_[t[0], (t[1:] + t[:-1]) / 2]
    if "known_breakpoints" in options:
        times[t.searchsorted(4.0)] = 4.0
    began = times[np.maximum.accumulate(has_break * np.arange(n), axis=1)]
    expected = [
        has_break.cumsum(axis=1),
        degrees,
        t - began,
        *np.moveaxis(curves, 2, 0),
    ]
    assert_allclose(fitted.transform(t).T, shares @ np.array(expected), atol=1e-6)


@pytest.mark.parametrize("n", [1, 2, 3])
def test_the_shortest_series(n):
    t, y, w = series(0, n)
    fitted = DofPPRRegressor(model_averaging=True).fit(t, y, w)
    _, shares, curves, _ = by_enumeration(fitted, True) if n > 1 else (0, [1], [y], 0)
    assert_allclose(fitted.transform(t), np.tensordot(shares, curves, 1), atol=1e-7)
    assert_allclose(changepoint_posterior(fitted).n_segments.sum(), 1)


@pytest.mark.parametrize("options", CASES, ids=str)
@pytest.mark.parametrize("n", [9, 200])
def test_draws_agree_with_the_probabilities_and_the_mean(n, options, monkeypatch):
    # Then predictions have the posterior's own prior.
    monkeypatch.setattr(mixture, "_correlations", lambda *_: [0.5])
    monkeypatch.setattr(partitions, "CLOSENESS", 0)
    t, y, w = series(1, n)
    fitted = DofPPRRegressor(model_averaging=True, **options).fit(t, y, w)
    posterior, count = changepoint_posterior(fitted), 1000
    draws = posterior.sample(count, random_state=0)

    def assert_frequencies(events, probabilities):
        seen = np.bincount(events, minlength=len(probabilities)) / count
        errors = np.sqrt(probabilities * (1 - probabilities) / count)
        assert (np.abs(seen - probabilities) <= 4 * errors + 3 / count).all()

    starts = np.concatenate([one.changepoints for one in draws])
    assert_frequencies(starts, posterior.probabilities)
    assert_frequencies([len(one.degrees) for one in draws], posterior.n_segments)
    values = np.array([one(t) for one in draws])
    distances = np.abs(values.mean(axis=0) - fitted.predict(t)) / values.std(axis=0)
    assert distances.max() < 0.25
