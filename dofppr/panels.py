"""One estimator for each series of a long frame, as one estimator."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from copy import deepcopy
from functools import partial
from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, MetaEstimatorMixin, TransformerMixin
from sklearn.exceptions import NotFittedError
from sklearn.metrics import r2_score
from sklearn.utils import Tags, get_tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted, validate_data

from ._common import (
    Data,
    Floats,
    Ints,
    check_confidence_level,
    check_flag,
    check_option,
)
from ._estimators import (
    BaseDofPPR,
    Fits,
    Job,
    Member,
    Panelwide,
    Reading,
    check_input_features,
    fit_each,
    fit_of,
    in_panel,
    layout_of,
    member_of,
    name_groups,
    ready_for,
    run_jobs,
    template_of,
    text_format_in,
)
from ._fit import INTERVALS
from ._inputs import Panel, Table, is_selector, mean_of, take_rows, warn_of_twins
from ._results import overview_of
from ._storage import dump_panel, load_panel
from .detector import DofPPRChangepointDetector, is_causal

ROUTED = {
    **dict.fromkeys(["fit", "partial_fit", "score"], "sample_weight"),
    "predict": "return_std",
}


def _estimator_has(method: str) -> Callable[["ByGroup"], bool]:
    return lambda self: hasattr(self.estimator, method)


class ByGroup(MetaEstimatorMixin, TransformerMixin, BaseEstimator):
    """A copy of a regressor or a detector for each series of a long frame.

    Results are in the caller's row order. A group that ``fit`` has seen goes on from
    its training rows. One with too few rows for a fit gets a warning, and NaN as its
    predictions; ``partial_fit`` keeps its rows until they suffice.

    Parameters
    ----------
    estimator : DofPPRRegressor or DofPPRChangepointDetector
        Its ``time_column``, ``signal_column`` and ``covariates`` refer to the whole X.
        Without a ``time_column``, the time is what X has beside those and ``by``.
    by : int, str or list of them
        The columns of X, or the levels of its index, that tell the series apart. With
        a list, a group's name is a tuple.
    handle_unknown : {"auto", "error", "nan"}, default="auto"
        For a group that ``fit`` has not seen. If X holds its signal, "auto" takes its
        own rows, for that call only; otherwise it is "error". Causal features then use
        the group's earlier rows alone, and all other results come from a fit.
    n_jobs : int, default=None
        Passed to joblib, whose active backend (Dask, say) runs the groups in batches.

    Attributes
    ----------
    estimators_ : dict
        From group to fitted estimator, in order of first appearance. Their row
        positions count the rows of their own group.
    n_features_in_ : int
        Number of columns of X.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if X was a frame with string names.

    Examples
    --------
    >>> import pandas as pd
    >>> from dofppr import ByGroup, DofPPRRegressor
    >>> X = pd.DataFrame({"site": list("abababab"), "day": [1, 1, 2, 2, 3, 3, 4, 4]})
    >>> sites = ByGroup(DofPPRRegressor(gamma=1), by="site")
    >>> sites.fit(X, [0, 5, 0, 5, 9, 5, 9, 5]).predict(X[-3:])
    array([5., 9., 5.])
    >>> sites.to_frame()["n_changes"].to_dict()
    {'a': 1, 'b': 0}
    """

    estimators_: dict[Hashable, Any]
    _waiting: dict[Hashable, Reading | None]  # the groups with too few rows for a fit

    def __init__(
        self,
        estimator: BaseDofPPR,
        by: int | str | Sequence[int | str],
        *,
        handle_unknown: str = "auto",
        n_jobs: int | None = None,
    ) -> None:
        self.estimator = estimator
        self.by = by
        self.handle_unknown = handle_unknown
        self.n_jobs = n_jobs

    def fit(self, X: Data, y: Data = None, sample_weight: Data = None) -> Self:
        """Fit each group. The arguments are those of the estimator's ``fit``."""
        return self._fit(X, y, sample_weight, None)

    def partial_fit(self, X: Data, y: Data = None, sample_weight: Data = None) -> Self:
        """Add each group's rows to its fit, or begin one for a new group."""
        streams = self._fits if hasattr(self, "estimators_") else Fits({}, {})
        return self._fit(X, y, sample_weight, streams)

    def predict(self, X: Data, return_std: bool = False) -> Any:
        """Return what each group's ``predict`` does. Where a group has no fit, that is
        NaN, or the label -1."""
        if isinstance(self.estimator, DofPPRChangepointDetector):
            if return_std:
                raise ValueError("return_std needs a DofPPRRegressor as the estimator.")
            return self._gather(X, "predict", _predictions, (), -1)
        shape = self._channels()
        if not check_flag("return_std", return_std):
            return self._gather(X, "predict", _predictions, shape, np.nan)
        both = self._gather(X, "predict", _with_deviations, (2, *shape), np.nan)
        return both[:, 0], both[:, 1]

    @available_if(_estimator_has("predict_interval"))
    def predict_interval(
        self, X: Data, confidence_level: float = 0.95, *, kind: str = "observation"
    ) -> tuple[Floats, Floats]:
        """Return what each group's ``predict_interval`` does, or NaN without a fit."""
        level = check_confidence_level("confidence_level", confidence_level)
        call = partial(_intervals, level, check_option("kind", kind, INTERVALS))
        both = self._gather(X, "predict_interval", call, (2, *self._channels()), np.nan)
        return both[:, 0], both[:, 1]

    @available_if(_estimator_has("fit_predict"))
    def fit_predict(self, X: Data, y: Data = None, sample_weight: Data = None) -> Ints:
        """Fit, and return the segment of each row within its group."""
        return self.fit(X, y, sample_weight).predict(X)

    def transform(self, X: Data) -> Floats:
        """Return what each group's ``transform`` does. Where a group has no fit, that
        is NaN, unless the features are causal."""
        shape = self.get_feature_names_out().shape
        return self._gather(X, "transform", _features, shape, np.nan)

    @available_if(_estimator_has("score"))
    def score(self, X: Data, y: Data, sample_weight: Data = None) -> float:
        """Return R² over all rows but those that ``nan_policy="omit"`` leaves out. A
        group without a fit counts as predicted by the training mean of all groups."""
        predicted, y = np.c_[self.predict(X)], Table(y, "y").numbers()
        panel, mean = self._split(Table(X, "X"), X)[0], self._mean()
        for group in panel.groups.keys() - self.estimators_.keys():
            predicted[panel.groups[group]] = mean
        used = ~np.isnan(predicted).any(axis=1)
        if self.estimator.nan_policy == "omit":
            used &= ~np.isnan(y).any(axis=1)
        weights = take_rows(sample_weight, np.flatnonzero(used))
        return float(r2_score(y[used], predicted[used], sample_weight=weights))

    def summary(self, confidence_level: float = 0.95) -> pd.DataFrame:
        """Return the estimators' summaries, indexed by group and segment."""
        first = self._first()
        level = check_confidence_level("confidence_level", confidence_level)
        jobs = (
            Job(group, one.summary, (level,)) for group, one in self.estimators_.items()
        )
        verbose = self.estimator.verbose
        frames = run_jobs(jobs, len(self.estimators_), "summary", self.n_jobs, verbose)
        attrs = defaultdict[str, dict[Hashable, Any]](dict)
        for group, one in frames.items():
            for name, value in one.attrs.items():
                attrs[name][group] = value
        frame = pd.concat(frames, names=self._key_names())
        frame.attrs = dict(attrs) | ({} if first.coef_.size else {"coef_se": {}})
        return frame

    def to_frame(self) -> pd.DataFrame:
        """Return a pandas frame with a row for each group.

        Its columns are ``n_changes``; the time of the ``last_change``; the last
        segment's mean level and slope, ``last_level`` and ``last_slope``; and the
        signed ``largest_change``, which is 0 without any. A change's size is how far
        its segment gets from the tangent at the end of the one before.
        """
        names = self._key_names()
        rows = [overview_of(fit_of(one).curve) for one in self.estimators_.values()]
        index = pd.Index(list(self.estimators_)).set_names(names)
        return pd.DataFrame(rows, index)

    def get_feature_names_out(self, input_features: Data = None) -> NDArray[Any]:
        """Return the names of the columns of :meth:`transform`."""
        check_input_features(self, input_features)
        return self._first().get_feature_names_out()

    def get_metadata_routing(self) -> Any:
        """Return its requests; where it has none, the estimator's."""
        own = super().get_metadata_routing()
        inner = self.estimator.get_metadata_routing()
        for method, name in ROUTED.items():
            alias = getattr(inner, method).requests.get(name)
            request = getattr(own, method)
            if alias is not None and request.requests.get(name) is None:
                request.add_request(param=name, alias=alias)
        return own

    def _fit(self, X: Data, y: Data, weights: Data, streams: Fits | None) -> Self:
        if not isinstance(self.estimator, BaseDofPPR):
            raise TypeError(
                "estimator must be a DofPPRRegressor or a DofPPRChangepointDetector; "
                f"got {type(self.estimator).__name__}."
            )
        check_option("handle_unknown", self.handle_unknown, ("auto", "error", "nan"))
        known = [*streams.fitted, *streams.waiting] if streams else []
        table, seen = Table(X, "X"), self if known else BaseEstimator()
        validate_data(
            seen, table.as_seen_by_sklearn, reset=not known, skip_check_array=True
        )
        panel, X = self._split(table, X)
        for name, given in ("y", y), ("sample_weight", weights):
            if (
                given is not None
                and (size := Table(given, name).shape[0]) != table.shape[0]
            ):
                raise ValueError(
                    f"Found inconsistent numbers of samples: X has {table.shape[0]} "
                    f"rows and {name} has {size}."
                )
        if not panel.groups:
            raise ValueError("Found 0 sample(s) while a minimum of 1 is required.")
        _warn_of_twins(known, panel)
        panelwide = Panelwide(self._text_format(X, y, streams))
        fitted, waiting = fit_each(
            self.estimator,
            panel.groups,
            (X, y, weights),
            panelwide,
            self.n_jobs,
            streams,
        )
        if not fitted and streams is None:
            raise ValueError(
                "No group has enough rows for a fit: they are too few samples, "
                "missing, or of weight zero."
            )
        # All in one step, so that an interrupted call sets none.
        attributes = {k: v for k, v in vars(self).items() if k != "feature_names_in_"}
        attributes |= vars(seen) | {"estimators_": fitted, "_waiting": waiting}
        self.__dict__ = attributes
        return self

    def _split(self, table: Table, X: Data) -> tuple[Panel, Data]:
        """The groups, and X as their estimators take it."""
        panel, inner = (
            Panel(table, self.by, self.estimator.nan_policy == "omit"),
            self.estimator,
        )
        signal = getattr(inner, "signal_column", None)
        named = inner.time_column, signal, inner.covariates
        keys = [key for one in named for key in np.ravel(np.array(one, object))]
        has_positions = any(isinstance(key, Integral | slice) for key in keys)
        # Otherwise the groups' names would be taken for the time, or for a covariate.
        is_named = inner.time_column is not None and not is_selector(inner.covariates)
        return panel, panel.without_keys(X, has_positions or is_named)

    def _gather(
        self,
        X: Data,
        what: str,
        call: Callable[[Any, Data], Any],
        shape: tuple[int, ...],
        missing: float,
    ) -> NDArray[Any]:
        """`call` on each group's fit and rows. `shape` is that of a row's result."""
        check_is_fitted(self)
        table = Table(X, "X")
        if len(table.shape) == 1 and self.n_features_in_ > 1:
            raise ValueError(
                "X is 1-D, and lacks the columns of the fit. Reshape your data."
            )
        validate_data(
            self, table.as_seen_by_sklearn, reset=False, skip_check_array=True
        )
        panel, X = self._split(table, X)
        members = self._members(panel, X, what == "transform")
        jobs = (
            Job(group, one.call, (call, take_rows(X, panel.groups[group])))
            for group, one in members.items()
        )
        gathered = np.full((table.shape[0], *shape), missing)
        for group, result in run_jobs(
            jobs, len(members), what, self.n_jobs, False
        ).items():
            if result is not None:
                gathered[panel.groups[group]] = result
        return gathered

    def _members(
        self, panel: Panel, X: Data, transforms: bool
    ) -> dict[Hashable, Member]:
        """The estimator of each group that can have results."""
        template, fits = template_of(self.estimator), self._fits
        holds_signal = layout_of(self._first()).holds_signal
        is_detector = isinstance(template, DofPPRChangepointDetector)
        needs_no_fit = transforms and is_detector and is_causal(template, holds_signal)
        held = [g for g, rows in fits.waiting.items() if needs_no_fit and rows]
        lacking = {g: rows for g, rows in panel.groups.items() if g not in fits.fitted}
        panelwide = Panelwide(mean=self._mean() if needs_no_fit else None)
        if lacking:
            _warn_of_twins([*fits.fitted, *fits.waiting], panel)
            text_format = self._text_format(X, None, fits)
            panelwide = Panelwide(text_format, panelwide.mean, self._usual_periods())

        takes_own_rows = holds_signal and self.handle_unknown == "auto"
        unseen = [group for group in lacking if group not in fits.waiting]
        if unseen and not takes_own_rows and self.handle_unknown != "nan":
            raise ValueError(
                f"fit has not seen {name_groups(unseen)}. Add the rows with "
                "partial_fit, or set handle_unknown='nan'. With 'auto', a detector "
                "whose signal_column is set takes such a group's own rows."
            )
        if takes_own_rows and lacking and not needs_no_fit:
            own = fit_each(self.estimator, lacking, (X, None), panelwide, self.n_jobs)
            fits = fits._replace(fitted=fits.fitted | own.fitted)
        known = fits.fitted.keys() | held
        return {
            group: member_of(template, fits, group, panelwide)
            for group in panel.groups
            if group in known or (takes_own_rows and needs_no_fit)
        }

    @property
    def _fits(self) -> Fits:
        return Fits(self.estimators_, self._waiting)

    def _mean(self) -> Floats:
        """The training signal's mean over all groups, by channel."""
        sums = [fit_of(one).sums for one in self.estimators_.values()]
        return mean_of(sums + [one.rows.sums for one in self._waiting.values() if one])

    def _usual_periods(self) -> list[float]:
        """The periods of the median group."""
        periods = sorted(one.periods_.tolist() for one in self.estimators_.values())
        return periods[len(periods) // 2]

    def _text_format(self, X: Data, y: Data, fits: Fits | None) -> str | None:
        """How a new group's dates are read, if they are text: as those of all earlier
        groups were, or else as the whole column tells."""
        formats = {one.text_format for one in fits.axes} if fits else set()
        if len(formats) == 1 and " " in (text_format := formats.pop()):
            return text_format
        return text_format_in(in_panel(template_of(self.estimator), Panelwide()), X, y)

    def _first(self) -> Any:
        """A fitted group's estimator, with the parameters that act at once."""
        check_is_fitted(self)
        if not self.estimators_:
            raise NotFittedError("No group has had enough rows for a fit yet.")
        first = next(iter(self.estimators_))
        template = template_of(self.estimator)
        return member_of(template, self._fits, first, Panelwide()).estimator

    def _channels(self) -> tuple[int, ...]:
        """The shape of one row's prediction."""
        shape = self._first().channel_scale_.shape
        return shape if shape[0] > 1 else ()

    def _key_names(self) -> list[Any]:
        check_is_fitted(self)
        return np.ravel(np.array(self.by, object)).tolist()

    def __sklearn_tags__(self) -> Tags:
        tags = deepcopy(get_tags(self.estimator))
        tags.input_tags.one_d_array, tags.input_tags.two_d_array = False, True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        attributes = dict(super().__getstate__())
        groups = attributes.pop("estimators_", None)
        waiting = attributes.pop("_waiting", {})
        return dump_panel(attributes, groups, waiting)

    def __setstate__(self, state: dict[str, Any]) -> None:
        attributes, groups, waiting = load_panel(state)
        super().__setstate__(attributes)
        if groups is not None:
            self.estimators_ = groups
            self._waiting = {g: one and Reading(*one) for g, one in waiting.items()}


def _warn_of_twins(known: list[Hashable], panel: Panel) -> None:
    if new := panel.groups.keys() - known:
        warn_of_twins(dict.fromkeys([*known, *panel.groups]), "Some groups' names", new)


def _predictions(fitted: Any, X: Data) -> NDArray[Any]:
    return fitted.predict(X)


def _with_deviations(fitted: Any, X: Data) -> Floats:
    return np.stack(fitted.predict(X, return_std=True), axis=1)


def _intervals(level: float, kind: str, fitted: Any, X: Data) -> Floats:
    return np.stack(fitted.predict_interval(X, level, kind=kind), axis=1)


def _features(estimator: Any, X: Data) -> Floats | None:
    ready = ready_for(estimator, X)
    return None if ready is None else np.asarray(ready.transform(X))
