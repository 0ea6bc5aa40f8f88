"""From a segmentation to a model: fit the segments and place the breaks."""

from dataclasses import replace

import numpy as np

from .._inputs import Series
from .._solvers import Segmentation, Settings, family_for
from .curve import Curve


def assemble_curve(
    series: Series, segmentation: Segmentation, settings: Settings
) -> Curve:
    """The fitted function of a series in the caller's units, on these segments."""
    t, (starts, _, knots) = series.samples.t, segmentation
    if settings.monotonic:
        settings = replace(settings, span=series.span)
    family = family_for(series.samples, settings)
    lengths = segmentation.lengths(len(t))
    first, last = t[starts], t[starts + lengths - 1]
    first[0], last[-1] = series.span
    pieces, rss = family.without_noise_model().fit(segmentation)
    is_kink = None if knots is None else ~np.isnan(knots[1:])
    known = family.known.starts
    return Curve(
        pieces=pieces,
        degrees=segmentation.dofs - 1,
        changepoints=series.rows[starts[1:]],
        first=first,
        last=last,
        breaks=family.breaks(segmentation, pieces),
        lengths=lengths,
        rss=rss,
        axis=series.axis,
        extrapolation=settings.extrapolation,
        is_kink=is_kink,
        is_known=np.isin(starts[1:], known) if len(known) else None,
        noise_dofs=family.noise_dofs,
    )
