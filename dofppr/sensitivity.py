"""A detector's sensitivity, from a few labelled series."""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

import numpy as np
from scipy.stats import norm
from sklearn.base import clone
from sklearn.utils.parallel import Parallel, delayed

from ._common import Data, Floats, Ints, check_number
from ._fit import Sensitivities
from ._inputs import Table
from .detector import DofPPRChangepointDetector
from .functions import read_bare_signal
from .metrics import covering_score, f1_score

# The candidates: two to this power, times the detector's own sensitivity.
OCTAVES = np.arange(-14, 19) / 2
# The prior: with this share a normal of the first width in octaves, else the second.
SHARE_NEAR, NEAR, FAR = 0.25, 0.5, 6.0
# How far a series' scores stray from the others', until the series show that.
USUAL_DEVIATION = 0.04
# A unit of log-likelihood is so many such deviations.
TEMPER = 1.5
# At so many changes for each label, F1 is low, and no higher sensitivity is tried.
TOO_MANY = 10


def fit_sensitivity(
    detector: DofPPRChangepointDetector,
    series: Iterable[Data],
    changepoints: Iterable[Data],
    *,
    margin: float = 5,
    n_jobs: int | None = None,
) -> DofPPRChangepointDetector:
    """Return a clone of a detector, with the sensitivity that suits labelled series.

    Each sensitivity is weighted by its F1 on these series, the more so the better they
    agree, and by how near it is to the detector's own. The result is their mean, unless
    that scores no better than the detector does.

    Parameters
    ----------
    detector : DofPPRChangepointDetector
        With a rule for ``gamma``. All its other parameters are kept.
    series : list of array-like
        Each is what :func:`detect_changepoints` takes as ``y``. About five will do.
    changepoints : list
        For each series, the row positions at which new segments start; or a list or
        dict of such lists, one for each annotator. An empty list means no change.
    margin : float, default=5
        A found change matches a label within so many rows.
    n_jobs : int, default=None
        Passed to joblib.

    Returns
    -------
    detector : DofPPRChangepointDetector
        Not fitted.

    Examples
    --------
    >>> import numpy as np
    >>> from dofppr import DofPPRChangepointDetector, fit_sensitivity
    >>> steps = np.repeat([0, 1.5, 50], 80)
    >>> series = np.random.default_rng(0).normal(steps, size=(3, 240))
    >>> tuned = fit_sensitivity(DofPPRChangepointDetector(), series, [[80, 160]] * 3)
    >>> tuned.sensitivity > 1, tuned.fit(range(240), series[0]).n_segments_
    (True, 3)
    """
    if not isinstance(detector, DofPPRChangepointDetector):
        raise TypeError(
            "detector must be a DofPPRChangepointDetector; got "
            f"{type(detector).__name__}."
        )
    margin, detector = check_number("margin", margin), clone(detector)
    scores = Parallel(n_jobs)(
        delayed(_scores)(detector, *one, margin)
        for one in _paired(series, changepoints)
    )
    factor = 2 ** _expected_octave(np.array(scores))
    return detector.set_params(
        sensitivity=float(f"{detector.sensitivity * factor:.3g}")
    )


def _expected_octave(scores: Floats) -> float:
    """The posterior's mean, from the scores by series and candidate.

    A total score counts as a log-likelihood, in units of how far the series disagree.
    """
    strays = scores - scores.mean(axis=0) - scores.mean(axis=1)[:, np.newaxis]
    deviation = TEMPER * np.sqrt(strays.var() + USUAL_DEVIATION**2 / len(scores))
    prior = SHARE_NEAR * norm.pdf(OCTAVES, scale=NEAR)
    prior += (1 - SHARE_NEAR) * norm.pdf(OCTAVES, scale=FAR)
    totals = scores.sum(axis=0)
    posterior = prior * np.exp((totals - totals.max()) / deviation)
    mean = int(np.abs(OCTAVES - np.average(OCTAVES, weights=posterior)).argmin())
    # Where the labels ask for no move, the mean only tells where their range lies.
    return OCTAVES[mean] if totals[mean] > totals[OCTAVES == 0][0] else 0.0


def _scores(detector: Any, y: Data, labels: Data, margin: float) -> Floats:
    """The F1 at each of `OCTAVES`. It is held where more solves could not matter."""
    at = Sensitivities(*read_bare_signal(detector, y), "fit_sensitivity")

    @cache
    def found(octave: float) -> Ints:
        return at(at.own * 2**octave).changepoints

    low = high = 0.0
    while low > OCTAVES[0] and len(found(low)):
        low -= 2
    too_many = TOO_MANY * (_count(labels) + 1)
    while high < OCTAVES[-1] and len(found(high)) < too_many:
        high += 2
    step = 0.5 if at.has_path else 1.0
    asked = np.arange(low, high + step, step)
    return np.interp(
        OCTAVES, asked, [f1_score(labels, found(one), margin) for one in asked]
    )


def _count(labels: Data) -> int:
    """The number of labels of all annotators."""
    labels = labels.values() if isinstance(labels, Mapping) else labels
    return sum(_count(one) if np.iterable(one) else 1 for one in labels)


def _paired(series: Any, changepoints: Any) -> list[tuple[Data, Data]]:
    """Each series with its labels, or an error that names the one at fault."""
    for name, given in ("series", series), ("changepoints", changepoints):
        is_one = isinstance(given, Mapping | str) or hasattr(given, "columns")
        if is_one or not np.iterable(given):
            raise TypeError(
                f"{name} must be a list with an entry for each series; got "
                f"{type(given).__name__}."
            )
    series, changepoints = list(series), list(changepoints)
    if not all(map(np.iterable, [*series, *changepoints])):
        raise ValueError(
            "series must list whole series, and changepoints a list of rows for each. "
            "For a single series, pass [y] and [rows]."
        )
    if not series or len(series) != len(changepoints):
        raise ValueError(
            f"There are {len(series)} series and {len(changepoints)} lists of "
            "changepoints. Pass at least one series, and a list for each; it may be "
            "empty."
        )
    for index, (y, labels) in enumerate(zip(series, changepoints, strict=True)):
        try:
            covering_score(labels, [], Table(y, "It").shape[0])
        except ValueError as error:
            raise ValueError(
                f"The changepoints of series {index} must be positions among its rows, "
                f"and not times. {error}"
            ) from error
    return list(zip(series, changepoints, strict=True))
