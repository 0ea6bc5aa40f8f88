"""Any parameters work together, or a `ValueError` names two that do not."""

import pickle
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from combinations import OWN, SHARED, random_case
from dofppr import bootstrap_breakpoints, changepoint_posterior
from dofppr._estimators import fit_of
from dofppr._fit.options import REFUSALS
from helpers import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
# Those that the cases set by their data, and those that change no result.
UNLISTED = {"time_column", "covariates", "known_breakpoints", "nan_policy"}
UNLISTED |= {"signal_column", "max_dof_ratio", "verbose"}


def test_every_parameter_is_varied():
    for kind, own in OWN.items():
        assert kind().get_params().keys() - UNLISTED == {*SHARED, *own}


def test_the_docs_have_the_table_of_refusals():
    def as_code(name):
        word, *rest = re.split(r" (?=as a |above)", name.replace("'", '"'))
        return word if " " in word else " ".join([f"`{word}`", *rest])

    table = "".join(
        f"| {as_code(name)} | {', '.join(map(as_code, refusal.others))} |\n"
        for name, refusal in REFUSALS.items()
    )
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert f"|---|---|\n{table}\n" in page, f"docs/api.md needs these rows:\n{table}"


def check_summary(estimator):
    """In each row the estimate, its interval and its p-value tell one story."""
    table = estimator.summary()
    assert len(table) == estimator.n_segments_
    for name in table.filter(like="_low"):
        value, low, high, p = (
            table.get(name.replace("_low", end), np.nan)
            for end in ("", "_low", "_high", "_p")
        )
        assert not ((value < low) | (value > high)).any(), name
        is_told = ~np.isnan(p + low)
        assert ((p < 0.05) == ((low > 0) | (high < 0)))[is_told].all(), name
    curve = fit_of(estimator).curve
    t = np.linspace(curve.bounds[:-1], curve.bounds[1:], 257)
    segments = np.tile(np.arange(len(table)), len(t))
    ranges = np.ptp(curve.pieces.values(segments, t.ravel()), axis=0)
    changes = table.filter(regex=r"^change").to_numpy()
    assert not (np.abs(changes) > ranges * (1 + 1e-9) + 1e-9).any()


@pytest.mark.parametrize("seed", range(400))
def test_a_combination_works_or_is_refused_by_name(seed):
    estimator, X, y, weights, new = random_case(seed)
    given, parameters = y.copy(), estimator.get_params(deep=False)
    try:
        estimator.fit(X, y, weights)
    except ValueError as error:
        names = [*parameters, "channels"]
        assert sum(name in str(error) for name in names) >= 2, error  # noqa: PT017
        assert not hasattr(estimator, "model_")
        return
    assert_array_equal(y, given)
    assert f" {estimator.nu_} dof(s)" in repr(estimator.model_)
    assert not np.isin(estimator.changepoints_, estimator.outliers_).any()

    try:
        values = estimator.transform(new)
    except ValueError as error:
        assert "causal" in str(error)  # noqa: PT017
        assert sum(name in str(error) for name in parameters) >= 2  # noqa: PT017
        values = estimator.set_params(causal=False, horizon=None).transform(new)
    assert values.shape == (len(new), len(estimator.get_feature_names_out()))
    assert np.isfinite(values).all()
    assert_array_equal(pickle.loads(pickle.dumps(estimator)).transform(new), values)
    assert_array_equal(clone(estimator).fit(X, y, weights).transform(new), values)
    if hasattr(estimator, "score") and estimator.segment_model is None:
        assert not np.isinf(estimator.predict(new, return_std=True)[1]).any()
        for kind in "observation", "mean":
            low, high = estimator.predict_interval(new, kind=kind)
            assert not (low > high).any()
        predicted = estimator.predict(new)
        assert not ((predicted < low - 1e-9) | (predicted > high + 1e-9)).any()
        if estimator.monotonic and not estimator.periods_.size:
            sign = 1 if estimator.monotonic == "increasing" else -1
            assert (sign * np.diff(values[:, 0])).min() >= -1e-9
    if estimator.segment_model is None:
        check_summary(estimator)
    intervals = [
        bootstrap_breakpoints(
            estimator, X, y, sample_weight=weights, n_resamples=2, random_state=0
        )
    ]
    if estimator.model_averaging:
        posterior = changepoint_posterior(estimator)
        assert_allclose(posterior.n_segments.sum(), 1)
        assert np.isfinite(posterior.sample(1, seed)[0](X["t"])).all()
        intervals.append(posterior.intervals())
    for found in intervals:
        assert np.all(found.low <= estimator.breakpoints_)
        assert np.all(estimator.breakpoints_ <= found.high)
