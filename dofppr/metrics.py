"""Scores of predicted changepoints against true or annotated ones.

A changepoint is the position of the first sample of a new segment. F1 and covering
follow van den Burg and Williams, *An Evaluation of Change Point Detection Algorithms*
(arXiv 2003.06222), and take one set of labels or one set per annotator.
"""

from collections.abc import Mapping

import numpy as np

from ._common import Data, Floats, check_integer, check_number

__all__ = ["covering_score", "f1_score", "hausdorff_distance"]


def f1_score(true: Data, predicted: Data, margin: float = 5) -> float:
    """Harmonic mean of precision and recall, from 0 to 1.

    Position 0 is added to every set. A label is hit by the nearest unused prediction
    within ``margin``. Precision counts the hits on the union of all annotators' labels;
    recall is the mean over the annotators.

    Parameters
    ----------
    true : array-like, or a list or dict of them
    predicted : array-like
    margin : float, default=5

    Examples
    --------
    >>> f1_score([20, 60], [22])
    0.8
    """
    margin = check_number("margin", margin)
    annotators = [np.union1d(labels, [0]) for labels in _annotators(true)]
    found = np.union1d(_points(predicted, "predicted"), [0])
    precision = _hits(np.unique(np.concatenate(annotators)), found, margin) / len(found)
    recall = np.mean([_hits(one, found, margin) / len(one) for one in annotators])
    return float(2 * precision * recall / (precision + recall))


def covering_score(true: Data, predicted: Data, n_samples: int) -> float:
    """How well the predicted segments cover the true ones, from 0 to 1.

    The length-weighted mean, over the true segments, of the best Jaccard overlap with
    a predicted segment; then the mean over the annotators.

    Parameters
    ----------
    true : array-like, or a list or dict of them
    predicted : array-like
    n_samples : int
        The length of the series.

    Examples
    --------
    >>> covering_score([50], [], n_samples=100)
    0.5
    """
    n_samples = check_integer("n_samples", n_samples, 1)
    found = _bounds(_points(predicted, "predicted"), n_samples)
    scores = []
    for labels in _annotators(true):
        bounds = _bounds(labels, n_samples)
        # Each overlap of two segments is one interval of the common refinement.
        common = np.union1d(bounds, found)
        own = np.searchsorted(bounds, common[:-1], side="right") - 1
        other = np.searchsorted(found, common[:-1], side="right") - 1
        shared, lengths = np.diff(common), np.diff(bounds)
        best = np.zeros(len(lengths))
        np.maximum.at(
            best, own, shared / (lengths[own] + np.diff(found)[other] - shared)
        )
        scores.append(lengths @ best / n_samples)
    return float(np.mean(scores))


def hausdorff_distance(true: Data, predicted: Data) -> float:
    """The largest distance from a point of either set to the nearest of the other.

    It is 0 if both are empty and infinite if only one is. The points may be positions
    or numeric breakpoints.

    Examples
    --------
    >>> hausdorff_distance([20, 60], [22])
    38.0
    """
    first, second = _points(true, "true"), _points(predicted, "predicted")
    if len(first) == 0 or len(second) == 0:
        return 0.0 if len(first) == len(second) else np.inf
    return max(_farthest(first, second), _farthest(second, first))


def _points(values: Data, name: str) -> Floats:
    points = np.asarray(sorted(values) if isinstance(values, set) else values)
    is_numeric = points.size == 0 or points.dtype.kind in "iuf"
    if (
        points.ndim != 1
        or not is_numeric
        or not np.isfinite(points.astype(float)).all()
    ):
        raise ValueError(
            f"{name} must be a flat list of finite numbers; got {values!r}."
        )
    return np.unique(points.astype(float))


def _annotators(true: Data) -> list[Floats]:
    if isinstance(true, Mapping):
        true = list(true.values())
    nested = np.iterable(true) and any(map(np.iterable, true))
    return [_points(labels, "true") for labels in (true if nested else [true])]


def _bounds(points: Floats, n_samples: int) -> Floats:
    if ((points < 0) | (points > n_samples)).any():
        raise ValueError(f"Changepoints must lie from 0 to n_samples={n_samples}.")
    return np.union1d(points, [0, n_samples])


def _hits(labels: Floats, predicted: Floats, margin: float) -> int:
    unused = np.ones(len(predicted), bool)
    for label in labels:
        distances = np.where(unused, np.abs(predicted - label), np.inf)
        if distances.min() <= margin:
            unused[distances.argmin()] = False
    return int(np.sum(~unused))


def _farthest(points: Floats, others: Floats) -> float:
    padded = np.r_[-np.inf, others, np.inf]
    after = np.searchsorted(padded, points)
    return float(np.minimum(points - padded[after - 1], padded[after] - points).max())
