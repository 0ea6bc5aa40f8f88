"""The regressor."""

from typing import Any, Literal, Self, overload

import numpy as np
from numpy.typing import NDArray
from sklearn.base import RegressorMixin, TransformerMixin
from sklearn.metrics import r2_score
from sklearn.utils import Tags

from .._common import Data, Floats, check_flag, public
from .._inputs import Clock, is_single_value, refuse_missing, rows_in_use
from .._results import curve_of, squeeze_channels
from .base import BaseDofPPR, uncertainty_of
from .docstrings import with_shared_docs
from .shared import read_covariates


@public
@with_shared_docs
class DofPPRRegressor(RegressorMixin, TransformerMixin, BaseDofPPR):
    """Piecewise polynomial regression with a penalty on the degrees of freedom.

    Finds the segments and each one's degree that exactly minimize the weighted
    residual sum of squares plus ``gamma`` times the total degrees of freedom.

    Parameters
    ----------
    {parameters}

    Attributes
    ----------
    {attributes}

    Examples
    --------
    >>> import numpy as np
    >>> from dofppr import DofPPRRegressor
    >>> t = np.arange(100.0)
    >>> y = np.random.default_rng(0).normal(np.where(t < 40, 5, 0.2 * t - 8), 0.1)
    >>> regressor = DofPPRRegressor().fit(t, y)
    >>> regressor.changepoints_, regressor.degrees_
    (array([40]), array([0, 1]))
    >>> regressor.predict([20, 110]).round()
    array([ 5., 14.])
    """

    def fit(self, X: Data, y: Data, sample_weight: Data = None) -> Self:
        """Find the segments and fit them.

        Parameters
        ----------
        X : array-like of shape (n_rows,) or (n_rows, n_features)
            Holds the times (numbers, dates or durations, in any order) and any
            covariates.
        y : array-like of shape (n_rows,) or (n_rows, n_channels)
            The signal. Channels share their breaks and degrees.
        sample_weight : array-like of shape (n_rows,), default=None
            Weights of the squared residuals. A row of weight 0 is left out.
        """
        return self._fit(X, y, sample_weight)

    def partial_fit(self, X: Data, y: Data, sample_weight: Data = None) -> Self:
        """Add rows, with the result of :meth:`fit` on all so far at ``gamma_``.

        The first call is a ``fit``; later ones drop ``path_``. A rule chooses
        ``gamma_`` anew whenever the rows or the dofs have grown by a quarter. In
        between, rows after the last time continue the solver, and others may start it
        anew. Row positions count on through the calls.
        """
        return self._partial_fit(X, y, sample_weight)

    @overload
    def predict(self, X: Data, return_std: Literal[False] = False) -> Floats: ...

    @overload
    def predict(self, X: Data, return_std: Literal[True]) -> tuple[Floats, Floats]: ...

    def predict(self, X: Data, return_std: bool = False) -> Any:
        """Return the fitted values: the trend, plus any seasons and covariates.

        Parameters
        ----------
        X : array-like of shape (n_rows,) or (n_rows, n_features)
            As for :meth:`fit`. One time, not in a list, gives one value.
        return_std : bool, default=False
            Also return the standard deviation of a new observation of the median
            weight. Like :meth:`summary`, it takes the segments as given.

        Returns
        -------
        values : ndarray of shape (n_rows,) or (n_rows, n_channels)
        std : ndarray of the same shape, with ``return_std``
        """
        t, design = self._read_terms(X)
        results = [self._values(t, design)]
        if check_flag("return_std", return_std):
            results.append(uncertainty_of(self, "return_std").of_new_rows(t, design))
        shaped = [squeeze_channels(one) for one in results]
        shaped = [one[0] for one in shaped] if is_single_value(X) else shaped
        return tuple(shaped) if return_std else shaped[0]

    def transform(self, X: Data) -> Floats:
        """Return the fitted values, of shape (n_rows, n_channels)."""
        return self._values(*self._read_terms(X))

    def score(self, X: Data, y: Data, sample_weight: Data = None) -> float:
        """Return R², without the rows that ``nan_policy="omit"`` leaves out."""
        rows, _ = self._read_new_rows(X, y, sample_weight)
        axis = curve_of(self.model_).axis
        used = rows_in_use(rows, self.nan_policy == "omit")
        # The rows that are left out keep their positions, for the sake of messages.
        t = np.where(used, axis.encode(rows.time), np.nan)
        design = self._terms.design(Clock(axis, t), rows.covariates)
        predicted, weights = self._values(t, design)[used], rows.weights[used]
        return float(r2_score(rows.y[used], predicted, sample_weight=weights))

    def get_feature_names_out(self, input_features: Data = None) -> NDArray[Any]:
        """Return the names of the columns of :meth:`transform`."""
        self._check_input_features(input_features)
        prefix, channels = type(self).__name__.lower(), curve_of(self.model_).n_channels
        return np.array([f"{prefix}{c}" for c in range(channels)], dtype=object)

    def _read_terms(self, X: Data) -> tuple[Floats, Floats]:
        """The solver's time for each row, and its columns of the shared terms."""
        table, _, _, t = self._read_query(X)
        covariates = read_covariates(table, self._covariates_in(table))
        if covariates.size and self.nan_policy != "omit":
            refuse_missing("value of a covariate", np.isnan(covariates).sum(1) > 0)
        return t, self._terms.design(Clock(curve_of(self.model_).axis, t), covariates)

    def _values(self, t: Floats, design: Floats) -> Floats:
        trend = curve_of(self.model_).values(t)
        return trend + design @ self._terms.coefficients if design.size else trend

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        # It sees one column, and scikit-learn's test signal lies in another.
        tags.regressor_tags.poor_score = True
        return tags
