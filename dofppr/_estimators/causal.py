"""Features that use only the samples before their time."""

import numpy as np

from .._common import Floats, Samples
from .._inputs import Column, Rows, concatenate_rows
from .._results import PrefixCurves
from .._selection import screen_in_order
from .._solvers import Settings, family_for
from .fitting import series_of
from .history import History


def curves_before(
    history: History, later: Rows | None, time: Column, settings: Settings
) -> tuple[PrefixCurves, Floats]:
    """The curves at these times, and the times as the solver counts them.

    `later` rows continue the history for this call only. `settings.gamma` is a number.
    """
    rows = history.rows if later is None else concatenate_rows(history.rows, later)
    series = series_of(rows, settings)
    samples, t = series.samples, series.axis.encode(time)
    settled_at = samples.t
    if settings.outlier_policy == "omit":
        kept, settled = screen_in_order(samples)
        settled_at = np.r_[samples.t, np.inf][settled]
        samples = Samples(samples.t[kept], samples.y[kept], samples.weights[kept])
    family = family_for(samples, settings)
    own = len(samples)
    if later is not None:
        own = int(samples.t.searchsorted(series.axis.encode(later.time).min()))
    models = history.prefixes(family, float(settings.gamma), own)
    return PrefixCurves(models, settled_at.searchsorted(t), t), t
