"""What `summary()` needs of the solvers: a coarser account of the same rows."""

from dataclasses import replace

import numpy as np

from .._results import Leftover, Rival, Uncertainty
from .._selection import likeliest_coarser
from .._solvers import Settings, family_for


def rival_of(fit: Uncertainty, settings: Settings) -> Rival | None:
    if settings.has_spreads:  # its rule has allowed for slow noise
        return None
    rows, own = fit.rows, fit.curve.segmentation
    left = rows.y - fit.shared
    scale = np.sqrt(fit.noise_variances[0])
    if not (scale > 1e-12 * np.abs(left).max(axis=0)).all():
        return None
    settings = replace(
        settings, nu_total=None, segment_penalty=0.0, verbose=False, compute_path=False
    )
    family = family_for(rows.samples(left / scale), settings)
    if not (found := likeliest_coarser(family, own)):
        return None
    chance, trial = found
    starts, dofs, _ = trial.segmentation
    labels = trial.segmentation.labels(len(rows.first))[rows.owners]
    counts, taken = np.bincount(labels), fit.terms.removed.dofs
    scatters = (
        np.bincount(labels[: len(one)], one**2, len(dofs))
        for one in rows.split(left)[1].T
    )
    residuals = trial.residuals * scale[:, np.newaxis]
    return Rival(
        chance,
        [
            Leftover(one, starts, dofs, counts, scatter.astype(float), taken)
            for one, scatter in zip(residuals, scatters, strict=True)
        ],
    )
