"""The additive regressor, for a table of several columns."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import (
    BaseEstimator,
    OneToOneFeatureMixin,
    RegressorMixin,
    TransformerMixin,
)
from sklearn.utils import Tags, column_or_1d
from sklearn.utils.validation import check_is_fitted, validate_data
from tqdm import tqdm

from ._additive import Additive, features_in, fit_terms, html_of_terms, summary_of_terms
from ._common import Data, Floats, Samples, check_option
from ._counts import check_counts
from ._estimators import check_order, labels_of, read_settings
from ._inputs import Table, describe_rows, name_of_column, read_weights
from ._solvers import BAR_LAYOUT, DIRECTIONS, Scaling, Settings
from ._storage import StoredTerms, dump_additive, load_additive
from .model import PiecewisePolynomial

FITTED = "_stored", "terms_", "intercept_", "n_features_in_", "feature_names_in_"


class DofPPRAdditiveRegressor(
    RegressorMixin, OneToOneFeatureMixin, TransformerMixin, BaseEstimator
):
    """A piecewise polynomial for each column of a table, and their sum.

    It takes a raw frame. Numbers and dates get pieces, whose breaks and degrees it
    finds. Categories, text and booleans get an effect for each level, and so does a
    missing value. A column that does not help gets a flat term. Beyond the range of a
    column its term is held; only a term that is one line first goes on for half that
    range. A level that the fit did not see contributes 0.

    Parameters
    ----------
    sensitivity : float, default=1.0
        Above 1 it keeps fainter breaks and columns, and below 1 fewer.
    nu_total : int, default=None
        The most coefficients of one column's pieces.
    max_degree : int, default=3
        The highest degree of a piece. 0 gives steps.
    continuity : {"none", "joined"}, default="none"
        With "joined", the pieces of each column meet, as the hinges of MARS do.
    monotonic : dict, default=None
        From a column's name or position to "increasing" or "decreasing".
    distribution : {"normal", "poisson", "binomial"}, default="normal"
        For counts the terms add up to the logarithm of the mean. For yes and no, or
        shares, they add up to its log-odds.
    verbose : bool, default=False
        Show a progress bar.

    Attributes
    ----------
    terms_ : dict
        From each column's name or position to a :class:`PiecewisePolynomial`, or to a
        dict from level to effect. Each term has a mean of 0 over the rows of the fit.
        :meth:`summary` also lists the effects of missing numbers.
    intercept_ : float
        The constant that is added to the terms.
    n_features_in_ : int
        Number of columns of X.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if X was a frame with string names.

    Examples
    --------
    >>> import numpy as np
    >>> from dofppr import DofPPRAdditiveRegressor
    >>> rng = np.random.default_rng(0)
    >>> X = rng.uniform(0, 10, (500, 3))
    >>> y = rng.normal(5 * (X[:, 0] > 4) + X[:, 1], 0.5)
    >>> additive = DofPPRAdditiveRegressor().fit(X, y)
    >>> additive.terms_[0].breakpoints.round(1)
    array([4.])
    >>> [term.degrees.tolist() for term in additive.terms_.values()]
    [[0, 0], [1], [0]]
    """

    terms_: dict[Any, PiecewisePolynomial | dict[Any, float]]
    intercept_: float
    _stored: StoredTerms

    def __init__(
        self,
        sensitivity: float = 1.0,
        *,
        nu_total: int | None = None,
        max_degree: int = 3,
        continuity: str = "none",
        monotonic: Mapping[Any, str] | None = None,
        distribution: str = "normal",
        verbose: bool = False,
    ) -> None:
        self.sensitivity = sensitivity
        self.nu_total = nu_total
        self.max_degree = max_degree
        self.continuity = continuity
        self.monotonic = monotonic
        self.distribution = distribution
        self.verbose = verbose

    def fit(self, X: Data, y: Data, sample_weight: Data = None) -> Self:
        """Find the terms.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features)
            An array, or a frame of pandas or polars, with columns of any type.
        y : array-like of shape (n_rows,)
        sample_weight : array-like of shape (n_rows,), default=None
            Weights of the squared residuals; for counts, the exposures or the trials.
            A row of weight 0 is left out.
        """
        settings, table = self._settings(), _table_of(X)
        target, weights = _read_target(y, sample_weight, table.shape[0], settings)
        features, directions = features_in(table, weights > 0), self._directions(table)
        for position in (one for one in directions if features[one].axis is None):
            raise ValueError(
                f"{name_of_column(table, position)} is a category, and so cannot be "
                "monotonic. Convert it to numbers."
            )
        columns = np.column_stack(
            [one.read(table, j) for j, one in enumerate(features)]
        )
        by_column = [
            replace(settings, monotonic=directions.get(j)) for j in range(table.width)
        ]
        seen = BaseEstimator()
        validate_data(seen, table.as_seen_by_sklearn, skip_check_array=True)
        with tqdm(
            total=1.0 + 1e-9, bar_format=BAR_LAYOUT, disable=not settings.verbose
        ) as bar:
            model = fit_terms(columns, target, weights, features, by_column, bar.update)
        feature_names = getattr(seen, "feature_names_in_", None)
        return self._publish(StoredTerms(model, table.labels, feature_names))

    def predict(self, X: Data) -> Floats:
        """Return the mean of the target for each row, of shape (n_rows,)."""
        contributions = self._contributions(X)
        return self._stored.model.means(contributions)

    def transform(self, X: Data) -> Floats:
        """Return each column's contribution, of shape (n_rows, n_features).

        With ``intercept_`` they add up to the prediction, or for counts to its link.
        """
        return self._contributions(X)

    def summary(self) -> pd.DataFrame:
        """Return a pandas frame of the terms, the most important column first.

        Returns
        -------
        summary : DataFrame with a row for each segment and each level
            ``importance`` is the standard deviation of the column's term. A segment
            runs from ``start`` to ``end``. ``effect`` is the term at its start,
            ``jump`` the step there, and ``slope`` its mean slope (per day, for dates).
            In its ``formula``, t is the column; for dates, the days since the earliest.
            A ``level`` has an ``effect`` alone.
        """
        check_is_fitted(self)
        return summary_of_terms(self._stored.model, list(self.terms_))

    def _settings(self) -> Settings:
        check_option("continuity", self.continuity, ("none", "joined"))
        names = "sensitivity nu_total max_degree continuity distribution verbose"
        settings = read_settings(**{one: getattr(self, one) for one in names.split()})
        return replace(
            settings,
            gamma=0.0,
            extrapolation="constant",
            breakpoint_rule="midpoint",
            compute_path=False,
        )

    def _directions(self, table: Table) -> dict[int, str]:
        if not isinstance(self.monotonic, Mapping | None):
            raise ValueError(
                "monotonic must be None, or a dict from a column to 'increasing' or "
                f"'decreasing'; got {self.monotonic!r}."
            )
        return {
            table.position(key, "monotonic"): check_option(
                "monotonic", way, [*DIRECTIONS]
            )
            for key, way in (self.monotonic or {}).items()
        }

    def _contributions(self, X: Data) -> Floats:
        return self._stored_for(table := _table_of(X)).model.contributions(table)

    def _stored_for(self, table: Table) -> StoredTerms:
        """The fit, if the table has its columns."""
        check_is_fitted(self)
        validate_data(
            self, table.as_seen_by_sklearn, reset=False, skip_check_array=True
        )
        known = self._stored.labels
        check_order(labels_of(table), known and list(map(str, known)))
        return self._stored

    def _publish(self, stored: StoredTerms) -> Self:
        """Set all attributes in one step, so that an interrupted call sets none."""
        model, labels, feature_names = stored
        terms = (
            dict(one.effects) if one.curve is None else PiecewisePolynomial(one.curve)
            for one in model.terms
        )
        self.__dict__ = _without_a_fit(vars(self)) | {
            "_stored": stored,
            "terms_": dict(zip(labels or range(len(model.terms)), terms, strict=True)),
            "intercept_": model.intercept,
            "n_features_in_": len(model.terms),
            **({} if feature_names is None else {"feature_names_in_": feature_names}),
        }
        return self

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        bundle = super()._repr_mimebundle_(**options)
        if "text/html" in bundle and hasattr(self, "_stored"):
            bundle["text/html"] += html_of_terms(self._stored.model, list(self.terms_))
        return dict(bundle)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.string = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        attributes = _without_a_fit(super().__getstate__())
        return dump_additive(attributes, getattr(self, "_stored", None))

    def __setstate__(self, state: dict[str, Any]) -> None:
        attributes, stored = load_additive(state)
        super().__setstate__(attributes)
        if stored is not None:
            self._publish(stored)


def model_and_rows(
    estimator: object, X: Data, y: Data
) -> tuple[Additive, list[Any], Table, Floats]:
    """For plots: the model, the names of its columns, and these rows with their
    target."""
    if not isinstance(estimator, DofPPRAdditiveRegressor):
        raise TypeError(
            "estimator must be a DofPPRAdditiveRegressor; got "
            f"{type(estimator).__name__}. From a pipeline or a search, pass the step."
        )
    model = estimator._stored_for(table := _table_of(X)).model
    settings = Settings(distribution=model.distribution)
    return (
        model,
        list(estimator.terms_),
        table,
        _read_target(y, None, table.shape[0], settings)[0],
    )


def _without_a_fit(attributes: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in attributes.items() if name not in FITTED}


def _table_of(X: Data) -> Table:
    table = Table(X, "X")
    if len(table.shape) == 1:
        raise ValueError(
            "X must be a table, but it is 1-D. Reshape your data to one column, or use "
            "DofPPRRegressor for a single series."
        )
    if not table.shape[0]:
        raise ValueError("Found 0 sample(s) while a minimum of 1 is required.")
    return table


def _read_target(
    y: Data, sample_weight: Data, size: int, settings: Settings
) -> tuple[Floats, Floats]:
    """The target, which is 0 in the rows without a weight, and the weights."""
    if y is None:
        raise ValueError(
            "DofPPRAdditiveRegressor requires y to be passed, but the target y is None."
        )
    given, weights = Table(y, "y"), read_weights(sample_weight, size)
    values = given.numbers()
    values = column_or_1d(values, warn=True) if len(given.shape) == 2 else values[:, 0]
    if len(values) != size:
        raise ValueError(
            f"Found inconsistent numbers of samples: {size} rows of X and "
            f"{len(values)} of y."
        )
    if not weights.any():
        raise ValueError("sample_weight is all zero. Some weight must be positive.")
    values = np.where(weights > 0, values, 0.0)
    if (is_missing := np.isnan(values)).any():
        raise ValueError(
            f"y is missing (NaN) {describe_rows(is_missing)}. Drop those rows."
        )
    Scaling(Samples(np.zeros(size), values, weights))  # refuses what is out of range
    if settings.has_counts:
        check_counts(values, settings)
    return values, weights
