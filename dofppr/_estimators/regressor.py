"""The regressor."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import RegressorMixin, TransformerMixin
from sklearn.metrics import r2_score
from sklearn.utils import Tags

from .._common import Data, Floats, public
from .._inputs import Column, Table, join_rows, refuse_missing
from .._results import curve_of, squeeze_channels
from .base import BaseDofPPR
from .docstrings import with_shared_docs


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
            Holds the times: numbers, dates or durations, in any order.
        y : array-like of shape (n_rows,) or (n_rows, n_channels)
            The signal. Channels share their breaks and degrees.
        sample_weight : array-like of shape (n_rows,), default=None
            Weights of the squared residuals. A row of weight 0 is left out.
        """
        return self._fit(X, y, sample_weight)

    def predict(self, X: Data) -> Floats:
        """Return the fitted values: 1-D for one channel, else a column for each."""
        t = self._read_times(X)
        return squeeze_channels(curve_of(self.model_).values(t))

    def transform(self, X: Data) -> Floats:
        """Return the fitted values, of shape (n_rows, n_channels)."""
        t = self._read_times(X)
        return curve_of(self.model_).values(t)

    def score(self, X: Data, y: Data, sample_weight: Data = None) -> float:
        """Return R², without the rows that ``nan_policy="omit"`` leaves out."""
        t = self._read_times(X)
        _, signal, weights = join_rows(
            Column(t, np.isnan(t)), Table(y, "y").numbers(), sample_weight
        )
        missing = np.isnan(signal).any(axis=1)
        if self.nan_policy != "omit":
            refuse_missing("signal", missing & (weights > 0))
        used = ~missing & ~np.isnan(t)
        predicted = curve_of(self.model_).values(t[used])
        return float(r2_score(signal[used], predicted, sample_weight=weights[used]))

    def get_feature_names_out(self, input_features: Data = None) -> NDArray[Any]:
        """Return the names of the columns of :meth:`transform`."""
        self._check_input_features(input_features)
        prefix, channels = type(self).__name__.lower(), curve_of(self.model_).n_channels
        return np.array([f"{prefix}{c}" for c in range(channels)], dtype=object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        # It sees one column, and scikit-learn's test signal lies in another.
        tags.regressor_tags.poor_score = True
        return tags
