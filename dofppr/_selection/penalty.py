"""The penalty that a rule chooses for a family as it is, by the path or by solves."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._common import warn_caller
from .._solvers import (
    Family,
    ModelPath,
    PenaltySolver,
    PrefixPath,
    Segmentation,
    family_for,
    solve_models,
    solve_one,
    solve_path,
    solver_for,
)
from ..exceptions import CorrelatedNoiseWarning
from .bounds import Bounds, bounds_of
from .critical_values import LikelihoodRatioTest
from .cross_validation import (
    CrossValidation,
    cross_validate,
    losses_on_a_grid,
    most_dofs,
    rolling_losses,
)
from .probes import PATH_SCORES_QUICKLY, is_path_quicker
from .robust import MANY, RobustPenalties, robust_penalties
from .scan import CVScan
from .trials import FOR_A_CURVE, Goal, Trial, Trials

FEW_SAMPLES = 30
# A variance from k residuals counts 1 + FEW_RESIDUALS / k times.
FEW_RESIDUALS = 4
# As a share of a constant's cost, a penalty that only breaks ties.
NO_RESIDUAL = 1e-9


class ScoredPath(NamedTuple):
    """The models of all penalties, with their cross-validation scores."""

    models: ModelPath
    validation: CrossValidation
    bounds: tuple[float, float] | None = None  # only with cv_loss="auto"


class Chosen(NamedTuple):
    """A penalty, its segmentation, and the path if that was computed."""

    gamma: float
    segmentation: Segmentation
    path: ScoredPath | None = None
    # Under the default rule, the least penalty in its bounds that gives this model, and
    # no less than white noise calls for. It does not depend on how the rule searched.
    of_the_noise: float | None = None
    is_exact: bool = True  # whether the segmentation is known to be the best at `gamma`


def choose_penalty(family: Family, goal: Goal = FOR_A_CURVE) -> Chosen:
    """The settings' own penalty, or their rule's choice before any `sensitivity`."""
    settings, rule = family.settings, family.settings.gamma
    if settings.listed_degrees and settings.continuity != "auto":
        gamma = 0.0 if isinstance(rule, str) else rule  # it has nothing left to price
        return Chosen(gamma, solve_one(family, gamma))
    if settings.link_or_shape:
        by_the_rule = partial(_penalty_of, goal=goal)
        gamma = family.penalty_by(by_the_rule) if isinstance(rule, str) else rule
        return Chosen(gamma, solve_one(family, gamma))
    if not settings.fits_path(len(family.samples)):
        if not isinstance(rule, str):
            return Chosen(rule, solve_one(family, rule))
        if not is_path_quicker(family) and (found := _by_solves(family, goal)):
            return found
    return _by_the_path(family, goal)


def score_path(family: Family, goal: Goal = FOR_A_CURVE) -> ScoredPath:
    """The path with its scores. Those ignore a cap, unless the rule is the paper's."""
    settings = family.settings
    if settings.nu_total and (settings.has_default_rule or not settings.has_table):
        free = family_for(family.samples, replace(settings, nu_total=None))
        return _Path(free, goal).scored()._replace(models=solve_models(family))
    return _Path(family, goal).scored()


class _Path:
    """The models of all penalties, and the default rule's bounds on its choice."""

    def __init__(self, family: Family, goal: Goal) -> None:
        self._family, settings = family, family.settings
        self._prefixes: PrefixPath | None
        self._models, self._prefixes = (
            solve_path(family) if settings.has_table else (solve_models(family), None)
        )
        self.trials = Trials(family, self._models, goal)
        self.robust = self.bounds = None
        if settings.cv_loss == "auto":
            self.robust = robust_penalties(self.trials)
            self._both = bounds_of(self.trials, self.robust, 0, settings.se_factor)
            self.bounds = self._both[settings.gamma != "cv"]

    def scored(self) -> ScoredPath:
        family, models, cap_gamma = (
            self._family,
            self._models,
            self.robust and self.robust.gamma,
        )
        losses = (
            losses_on_a_grid(family, models, cap_gamma)
            if self._prefixes is None
            else rolling_losses(family, models, self._prefixes, cap_gamma)
        )
        self._prefixes = None  # millions of entries, on smooth data
        # The models shrink as the penalty grows.
        least = models.gammas[np.argmax(models.dofs <= most_dofs(family))]
        found = cross_validate(losses, family.settings.se_factor, least)
        if self.bounds is None:
            return ScoredPath(models, found)
        of_cv, of_ose = self._both
        gamma_cv = of_cv.hold(found.gamma_cv)
        gamma_ose = max(of_ose.hold(found.gamma_ose), gamma_cv)
        validation = found._replace(gamma_cv=gamma_cv, gamma_ose=gamma_ose)
        floor, ceiling = map(float, self.bounds)
        return ScoredPath(models, validation, (floor, ceiling))


def _penalty_of(family: Family, goal: Goal) -> float:
    return choose_penalty(family, goal).gamma


def _by_the_path(family: Family, goal: Goal) -> Chosen:
    settings, rule = family.settings, family.settings.gamma
    if settings.nu_total:
        path, robust = score_path(family, goal), None
    else:
        robust, bounds = (whole := _Path(family, goal)).robust, whole.bounds
        if (
            robust
            and bounds
            and bounds.floor == bounds.ceiling
            and rule == "ose"
            and settings.compute_path == "auto"
        ):
            # The scores cannot matter, so they wait until the path is read.
            gamma = bounds.floor
            return Chosen(
                gamma, whole.trials(gamma).segmentation, None, max(gamma, robust.white)
            )
        path = whole.scored()
    if not isinstance(rule, str):
        return Chosen(rule, path.models.segmentation_for(rule), path)
    trials = robust.search.trials if robust else Trials(family, path.models, goal)
    if rule == "robust":
        gamma = (robust or robust_penalties(trials)).gamma
        return Chosen(gamma, trials(gamma).segmentation, path)
    gamma = path.validation.gamma_cv if rule == "cv" else path.validation.gamma_ose
    segmentation = trials(gamma).segmentation
    if robust is None or path.bounds is None:
        _warn_if_following_noise(trials, segmentation.total_dofs)
        return Chosen(gamma, segmentation, path)
    return Chosen(
        gamma, segmentation, path, _of_the_noise(gamma, path.bounds[0], robust)
    )


def _of_the_noise(gamma: float, floor: float, robust: RobustPenalties) -> float:
    trials = robust.search.trials
    is_at_the_floor = floor < gamma and trials(floor) is trials(gamma)
    return max(floor if is_at_the_floor else gamma, robust.white)


def _warn_if_following_noise(trials: Trials, dofs: int) -> None:
    """Warn if the paper's rule took many more dofs than are significant, and those few
    leave correlated residuals. A small model is easily checked by eye."""
    size, rule = len(trials.family.samples), trials.family.settings.gamma
    if dofs < MANY:
        return
    # Half the robust penalty errs towards silence.
    supported = trials(robust_penalties(trials).gamma / 2)
    correlation = supported.mean([one.first for one in supported.noises])
    if dofs > 3 * supported.dofs and correlation > 3 / math.sqrt(size):
        warn_caller(
            f"gamma={rule!r} spends {dofs} degrees of freedom on {size} samples and "
            "seems to follow autocorrelated noise. To find changepoints, use "
            "gamma='robust' or cv_loss='auto', or bound the model with nu_total.",
            CorrelatedNoiseWarning,
        )


def _by_solves(family: Family, goal: Goal) -> Chosen | None:
    """The rule's choice from single solves; None if the path is as quick."""
    settings, solver = family.settings, solver_for(family)
    trials = Trials(family, solver, goal)
    if (found := _penalties_by_solves(solver, trials)) is None:
        return None
    gamma, of_the_noise = found
    if settings.n_segments is None:
        return Chosen(gamma, solver.nearly(gamma), None, of_the_noise, solver.is_exact)
    if exact := _exact_lines(solver, trials):
        return exact
    gamma = min(gamma, _gamma_of_few_joined(family))
    return Chosen(gamma, solver.segmentation(gamma, settings.n_segments))


def _exact_lines(solver: PenaltySolver, trials: Trials) -> Chosen | None:
    """Return joined pieces of the given number that leave no residual, if any do.

    This serves series too short to show a rule that they have no noise.
    """
    family, settings = trials.family, trials.family.settings
    if settings.continuity == "none" or len(family.samples) > FEW_SAMPLES:
        return None
    gamma = NO_RESIDUAL * trials.constant.cost
    found = Trial(family, solver.segmentation(gamma, settings.n_segments))
    is_proof = found.dofs < len(family.samples) or settings.max_degree == 1
    if is_proof and found.cost < NO_RESIDUAL * gamma:
        return Chosen(gamma, found.segmentation)
    return None


def _gamma_of_few_joined(family: Family) -> float:
    """Return the critical value in the noise that the given number of joined lines
    leave of a short series; infinite for any other fit.

    A rule that may not count on that number takes the shape itself for noise.
    """
    settings = family.settings
    if settings.continuity == "none" or len(family.samples) > FEW_SAMPLES:
        return math.inf
    if not settings.has_given_degrees:
        settings = replace(settings, max_degree=min(settings.max_degree, 1))
    lines = family_for(family.samples, settings)
    trial, test = Trial(lines, solve_one(lines, 0.0)), LikelihoodRatioTest(lines)
    if (spare := test.count - trial.dofs - family.samples.removed.dofs) < 1:
        return math.inf
    # Few residuals may understate the noise by far.
    variance = test.cost(trial) / spare * (1 + FEW_RESIDUALS / spare)
    return max(test.per_dof * test.critical_ratio * variance, test.minimum) or math.inf


def _penalties_by_solves(
    solver: PenaltySolver, trials: Trials
) -> tuple[float, float | None] | None:
    """The rule's penalty and `Chosen.of_the_noise`; None if the path is as quick."""
    family, settings = trials.family, trials.family.settings
    size = len(family.samples)
    robust = robust_penalties(trials)
    if settings.gamma == "robust" or size == 1:
        return robust.gamma, None
    se_factor = settings.se_factor if settings.gamma == "ose" else 0
    if settings.cv_loss != "auto":
        scan = CVScan(solver, trials, robust, Bounds(0.0, math.inf))
        return scan.choose(se_factor), None
    (bounds,) = bounds_of(trials, robust, se_factor)
    gamma = _within_bounds(solver, robust, bounds, se_factor)
    return (
        None if gamma is None else (gamma, _of_the_noise(gamma, bounds.floor, robust))
    )


def _within_bounds(
    solver: PenaltySolver,
    robust: RobustPenalties,
    bounds: Bounds,
    se_factor: float,
) -> float | None:
    """The choice of cross-validation, which is skipped where it cannot matter."""
    trials = robust.search.trials
    trials.expect(bounds.floor, robust.gamma)
    has_future = trials.family.settings.compute_path and trials.goal.penalty_lasts
    is_one_model = (
        bounds.floor > 0
        and not has_future
        and trials(bounds.floor) is trials(bounds.ceiling)
    )
    if is_one_model:
        return bounds.floor
    if (
        trials.family.settings.compute_path
        and len(trials.family.samples) <= PATH_SCORES_QUICKLY
    ):
        return None
    return bounds.hold(CVScan(solver, trials, robust, bounds).choose(se_factor))
