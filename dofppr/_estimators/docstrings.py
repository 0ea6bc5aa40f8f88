"""The parameters and attributes that both estimators document."""

from textwrap import dedent, indent
from typing import TypeVar

PARAMETERS = """
gamma : {"ose", "cv", "robust"} or float, default="ose"
    The penalty per degree of freedom (dof), in units of weight * y**2, or the rule
    that chooses it. "cv" minimizes the rolling cross-validation error, and "ose"
    takes the largest penalty within one standard error of that. "robust" takes the
    least penalty that the series' own noise would not pay, and so finds every
    significant change.
sensitivity : float, default=1.0
    Divides the penalty that a rule chose. Above 1 finds more changes and bends, below
    1 fewer, in any units. ``plot_sensitivity`` and ``fit_sensitivity`` find the number,
    which may be anything from 0.02 to 100. It must be 1 with a number for ``gamma``.
degree_cost : float or "auto", default="auto"
    The price of each degree above 0, as a share of ``gamma``. 1 is the paper's, and 0.5
    prefers curves to steps. Under "auto", the default rule and "robust" choose it from
    the data; with a number for ``gamma`` or another ``cv_loss``, it is 1.
max_degree : int, default=10
    Highest degree on a segment. Not used with ``degrees`` or a ``segment_model``.
degrees : int or list of int, default=None
    A number: every segment has this degree. A list: one segment for each entry, in
    order, so that ``[1, 0]`` is a line and then a plateau.
monotonic : {"increasing", "decreasing"} or None, default=None
    The trend never goes the other way, also at breaks and at new times. Steps are
    exact, and higher degrees a local search.
distribution : {"normal", "poisson", "binomial"}, default="normal"
    "poisson" fits pieces of the log rate, and "binomial" of the log odds. ``y`` is a
    count, or a rate or a share with its exposure or trials as ``sample_weight``.
    Predictions are in its units; ``model_``, ``coef_``, ``summary`` and the detector's
    features are on the link's scale, and ``gamma`` is a deviance. Overdispersion is
    estimated. Constants are exact, and other pieces a local search.
model_averaging : bool, default=False
    True makes predictions, their deviation and features means over all segmentations,
    each weighted by its probability. ``model_``, ``changepoints_`` and the detector's
    labels stay those of the best one.
seasonality : period, list of periods, "auto" or None, default=None
    Cycles that all segments share. A period is a number in the units of time (days, for
    dates), a duration such as "36h", or one of "hour", "day", "week", "month",
    "quarter" and "year", which follow the local clock and the calendar. "auto" finds
    the periods, or none. With None, the default rule fits a strong cycle; [] goes
    without.
continuity : {"none", "joined", "auto"}, default="none"
    "joined": the pieces meet at every break. "auto": each break is a jump or a kink,
    whichever is cheaper. With either, the place of a break counts as a dof, ``y`` has
    one channel, and there is no ``path_``.
extrapolation : str, default="auto"
    What is predicted at times without data. "auto" follows the polynomials as far as
    the data bear them out, and then passes into a bridge across a gap, or into a
    forecast beyond the ends. "forecast", on the regressor only, does not follow a
    curve beyond the ends. The others are the pieces alone: beyond the ends "continue"
    extends them, "linear" follows their tangents, "constant" holds their values, and
    "error" raises. ``model_`` is as under "continue" for "auto", and as under "linear"
    for "forecast".
n_segments : int, default=None
    Exactly this many segments. ``gamma`` then only chooses their degrees, and a rule
    picks it as it would without this number. There is no ``path_``.
known_breakpoints : time or list of times, default=None
    Times at which a segment must start, spelled as those of X are. A sample at such a
    time belongs to the new segment, and the segments on both sides are at least lines.
    Further breaks are still searched, and ``n_segments`` counts all.
nu_total : int, default=None
    Upper bound on the total dofs. The default rule chooses its prices without the
    bound; under another ``cv_loss`` it also holds in the fits of cross-validation.
    Where it binds, predictions beyond the data follow the capped model.
min_segment_length : int, default=1
    Fewest distinct times in a segment, the first and the last included.
segment_penalty : float, default=0.0
    A further cost per segment, in the units of ``gamma``.
breakpoint_rule : {"closest", "midpoint"}, default="closest"
    Where a jump lies between two samples: where the two functions are closest (the
    midpoint if that is not unique), or halfway.
covariates : int, str, list of them, slice, callable or "remainder", default=None
    Columns of X with one linear coefficient each, which all segments share. Words and
    categories get one for each level. The last three forms select as in
    ``ColumnTransformer``, but never the ``time_column`` or the signal.
variance : {"constant", "per_segment"}, default="constant"
    "per_segment" gives each segment and channel its own noise level, for one more dof,
    so that a change in spread is a change. ``gamma`` is then in units of minus twice
    the log-likelihood, and there is no ``path_``.
segment_model : SegmentModel, default=None
    Another function family or loss, from :mod:`dofppr.segment_models` or your own.
    None means least-squares polynomials.
time_column : int or str, default=None
    Position or name of the column of X that holds time. With None, X must be 1-D or
    have one column beside the covariates.
nan_policy : {"raise", "omit"}, default="raise"
    "omit" leaves out rows whose time, signal or covariates are missing.
outlier_policy : {"auto", "keep", "omit"}, default="auto"
    "omit" sets aside rows that lie far from their neighbours, one or two at a time.
    "auto" omits them with ``gamma="robust"``, and with any rule under
    ``cv_loss="auto"`` in the detector or with ``known_breakpoints``. Otherwise it
    keeps them.
channel_scale : "noise", list of float or None, default=None
    Divides each channel before their costs are summed: by its own long-run noise, so
    that its unit does not matter, or by the given number. ``gamma`` is then in those
    units, and the fitted values stay in the caller's. Under the default rule, None is
    "noise"; a list of ones goes without.
cv_loss : {"auto", "squared_error", "absolute_error"}, default="auto"
    The loss on the one-step prediction errors. "auto" caps the squared error, and lets
    the noise bound the choice: for the regressor only where that costs little, and for
    the detector so that a change must also be large beside the series. It also makes
    the noise even while the segments are sought.
    "squared_error" is the paper's rule, and what "auto" means for a numeric ``gamma``.
se_factor : float, default=1.0
    Width of the "ose" window, in standard errors.
max_dof_ratio : float, default=0.5
    "ose" and "cv" consider only models with at most ``ceil(ratio * n)`` dofs. 1.0 is
    the paper's rule.
compute_path : "auto" or bool, default="auto"
    "auto" fits a long series, or any at a given penalty, by single solves, in about
    linear time and memory. It computes ``path_`` when that is first read. True always
    fits by the path, in quadratic time. False never does, and needs ``nu_total=None``.
verbose : bool, default=False
    Show a progress bar.
"""
ATTRIBUTES = """
gamma_ : float
    The penalty used. Refitting with it and ``degree_cost_`` gives the same model, with
    ``sensitivity=1``, and with ``outlier_policy="omit"`` if there are ``outliers_``.
    Where the rule has evened out uneven noise or heavy tails, it may give another.
degree_cost_ : float
    The price of a degree that was used, as a share of ``gamma_``.
nu_ : int
    Total degrees of freedom.
n_segments_ : int
    Number of segments.
degrees_ : ndarray of shape (n_segments,)
    Each segment's degree.
changepoints_ : ndarray of shape (n_segments - 1,)
    Row position in X of the first sample of each new segment, in time order.
breakpoints_ : ndarray of shape (n_segments - 1,)
    The breaks on the time axis; dates if X held dates.
outliers_ : ndarray of shape (n_outliers,)
    Row positions in X that were set aside, ascending.
periods_ : ndarray of shape (n_periods,)
    The periods in use, ascending; in days, for dates.
coef_ : ndarray of shape (n_covariates,) or (n_channels, n_covariates)
    The covariates' coefficients.
covariate_names_ : ndarray of shape (n_covariates,)
    The name of each.
channel_scale_ : ndarray of shape (n_channels,)
    The divisor of each channel; ones if none was used.
noise_std_ : ndarray of shape (n_segments,) or (n_segments, n_channels)
    The noise's standard deviation, for a row of the median weight. It is the same in
    all segments, unless ``variance="per_segment"``.
model_ : PiecewisePolynomial
    The fitted pieces, without any seasons, covariates, bridges and forecasts.
path_ : RegularizationPath
    The models of all other penalties. For a long series, the first reading computes
    them, which takes quadratic time. Absent with ``compute_path=False``,
    ``n_segments``, a list of ``degrees``, ``continuity``, ``monotonic``, counts or a
    variance per segment.
n_features_in_ : int
    Number of columns of X.
feature_names_in_ : ndarray of shape (n_features,)
    Their names, if X was a frame with string names.
"""

Documented = TypeVar("Documented", bound=type)


def with_shared_docs(cls: Documented) -> Documented:
    if cls.__doc__ is not None:
        # Python 3.13 strips a docstring's indentation; earlier versions keep it.
        summary, _, body = cls.__doc__.partition("\n")
        body = dedent(body).replace("{parameters}", PARAMETERS.strip())
        body = body.replace("{attributes}", ATTRIBUTES.strip())
        cls.__doc__ = f"{summary}\n{indent(body, '    ')}"
    return cls
