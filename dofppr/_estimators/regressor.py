"""The regressor."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import RegressorMixin, TransformerMixin
from sklearn.metrics import r2_score
from sklearn.utils import Tags

from .._common import Data, Floats, public
from .._inputs import Table, is_single_value, join_rows, rows_in_use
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

    def partial_fit(self, X: Data, y: Data, sample_weight: Data = None) -> Self:
        """Add rows, with the result of :meth:`fit` on all so far at ``gamma_``.

        The first call is a ``fit``, and a rule should get some 50 rows or more there.
        Later calls keep its ``gamma_`` and drop ``path_``. Rows after the last time
        continue the solver; others may start it anew. Row positions count on through
        the calls.
        """
        return self._partial_fit(X, y, sample_weight)

    def predict(self, X: Data) -> Floats:
        """Return the fitted values: 1-D for one channel, else a column for each.

        One time, not in a list, gives one value.
        """
        t = self._read_times(X)
        values = squeeze_channels(curve_of(self.model_).values(t))
        return values[0] if is_single_value(X) else values

    def transform(self, X: Data) -> Floats:
        """Return the fitted values, of shape (n_rows, n_channels)."""
        t = self._read_times(X)
        return curve_of(self.model_).values(t)

    def score(self, X: Data, y: Data, sample_weight: Data = None) -> float:
        """Return R², without the rows that ``nan_policy="omit"`` leaves out."""
        time = self._read_new_times(X)
        rows = join_rows(time, Table(y, "y").numbers(), sample_weight)
        used, curve = (
            rows_in_use(rows, self.nan_policy == "omit"),
            curve_of(self.model_),
        )
        # The rows that are left out keep their positions, for the sake of messages.
        predicted = curve.values(np.where(used, curve.axis.encode(time), np.nan))[used]
        return float(
            r2_score(rows.y[used], predicted, sample_weight=rows.weights[used])
        )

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
