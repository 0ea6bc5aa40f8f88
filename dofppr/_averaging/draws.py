"""Independent draws from the posterior."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from .._common import Floats
from .._solvers import Segmentation, Settings, family_for, fitted_values
from .mixture import Component, Mixture
from .partitions import VARIANCE_DOFS


def draw_models(
    mixture: Mixture, count: int, rng: np.random.Generator
) -> Iterator[tuple[Segmentation, Floats]]:
    """Each draw's segmentation, and its curve's values at the samples."""
    shares = [one.share for one in mixture.components]
    chosen = rng.choice(len(shares), count, p=shares)
    sources = [
        _segmentations(one, int(np.sum(chosen == index)), rng)
        for index, one in enumerate(mixture.components)
    ]
    for index in chosen:
        segmentation = next(sources[index])
        yield segmentation, _values(mixture.components[index], segmentation, rng)


def _segmentations(
    component: Component, count: int, rng: np.random.Generator
) -> Iterator[Segmentation]:
    seeds = rng.integers(2**63, size=count).tolist()
    draws = [component.chain.draw(1, seed) for seed in seeds]
    starts, stops, _ = map(np.concatenate, zip(*draws, strict=True))
    order = stops.argsort(kind="stable")
    degrees = component.partitions.degrees(component.prior, starts[order], stops[order])
    below = degrees.cumsum(axis=1)[order.argsort()]
    dofs = 1 + np.sum(below < rng.random((len(below), 1)) * below[:, -1:], axis=1)
    for first, stop in pairwise(np.cumsum([0, *(len(one[0]) for one in draws)])):
        yield Segmentation(starts[first:stop], dofs[first:stop])


def _values(
    component: Component, segmentation: Segmentation, rng: np.random.Generator
) -> Floats:
    """Each degree's part of the fit, shrunk as the prior asks, plus its error."""
    data, rho = component.partitions.data, component.partitions.correlation
    prior, starts = component.prior.as_white(rho), segmentation.starts
    y, weights = data.samples.y, data.samples.weights[:, np.newaxis]
    labels, totals = segmentation.labels(len(y)), np.add.reduceat(weights, starts)

    # In AR(1) noise, a mean varies about this much more than in white noise.
    lengths = segmentation.lengths(len(y))[:, np.newaxis]
    variances = prior.noises * lengths * (1 + rho) / (lengths * (1 - rho) + 2 * rho)
    noise, channels = rng.normal(size=y.shape) / np.sqrt(weights), y.shape[1]
    both = replace(data.samples, y=np.hstack([y, noise]))
    family, values, fitted = family_for(both, Settings()), np.zeros_like(y), 0 * both.y
    errors = np.zeros_like(y)
    most_dofs = int(segmentation.dofs.max())
    for degree, variance in enumerate(prior.variances(most_dofs).T):
        lower = segmentation._replace(dofs=np.minimum(segmentation.dofs, degree + 1))
        before, fitted = fitted, fitted_values(family, lower)[0]
        kept = (totals * variance / (totals * variance + prior.noises))[labels]
        values += kept * (fitted - before)[:, :channels]
        errors += np.sqrt(kept) * (fitted - before)[:, channels:]
    if data.family.noise_dofs:
        squares = np.add.reduceat(weights * (y - values) ** 2, starts) / prior.noises
        chance = rng.chisquare(VARIANCE_DOFS + lengths, squares.shape)
        variances *= (VARIANCE_DOFS + squares) / chance
    values += errors * np.sqrt(variances)[labels]
    return data.centre + data.scale * values * ~data.is_constant
