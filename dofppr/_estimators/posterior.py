"""The public face of the posterior."""

from .._common import public
from .._fit import Posterior
from .base import BaseDofPPR, fit_of, own_estimator


@public
def changepoint_posterior(estimator: BaseDofPPR) -> Posterior:
    """Return the probability of a change at each row, over all segmentations.

    Unlike the bootstrap, it also sees changes that the estimator did not keep. The rate
    of changes, the degrees and the noise are learned from the data, so ``gamma`` hardly
    matters. Outliers, seasons and covariates are held as fitted, and known breaks stay.

    Parameters
    ----------
    estimator : DofPPRRegressor or DofPPRChangepointDetector
        Fitted, with or without ``model_averaging``, but without ``continuity``,
        ``nu_total``, ``n_segments`` and a ``segment_model``.

    Returns
    -------
    posterior : Posterior

    Examples
    --------
    >>> import numpy as np
    >>> from dofppr import DofPPRRegressor, changepoint_posterior
    >>> t = np.arange(100)
    >>> y = 5 * (t >= 50) + np.random.default_rng(0).normal(size=100)
    >>> posterior = changepoint_posterior(DofPPRRegressor().fit(t, y))
    >>> round(posterior.probability(45, 55), 2), int(posterior.probabilities.argmax())
    (1.0, 50)
    """
    fit = fit_of(own_estimator(estimator))
    fit.settings.check_averaging("changepoint_posterior")
    fit.rows_for("changepoint_posterior")
    return Posterior(fit)
