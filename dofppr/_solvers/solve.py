"""The two exact solvers: every penalty at once, or a single one."""

import numpy as np

from .._common.types import Ints
from .._kernels.hull import Envelopes
from .._kernels.machine import TIE_TOLERANCE
from .._kernels.single_penalty import SinglePenalty
from .._kernels.table import BellmanTable
from .._results.path import RegularizationPath
from .._selection.cross_validation import cross_validate
from .families import Family
from .limits import check_growth
from .pacing import run_to_end
from .settings import Settings

# Above any cost, and small enough to be summed over any number of dofs.
PROHIBITIVE = 1e290


def solve_path(family: Family, settings: Settings) -> RegularizationPath:
    segment_penalty = _in_working_units(settings.segment_penalty, family)
    envelopes = _fill_table(family, settings, segment_penalty)

    gammas, slack, dofs, costs = envelopes.models()
    segments = envelopes.segments()
    entering = np.bincount(segments[:, 3], minlength=len(dofs))
    leaving = np.bincount(segments[:, 4], minlength=len(dofs))
    n_segments = np.cumsum(entering - leaving) + leaving
    rss = costs - segment_penalty * (n_segments - 1)
    rss[rss <= TIE_TOLERANCE * costs] = 0
    validation = cross_validate(envelopes, family, settings)
    return RegularizationPath(
        gammas=gammas * family.unit,
        dofs=dofs,
        n_segments=n_segments,
        rss=rss * family.unit,
        cv_gammas=validation.gammas,
        cv_scores=validation.scores,
        cv_standard_errors=validation.standard_errors,
        gamma_cv=validation.gamma_cv,
        gamma_ose=validation.gamma_ose,
        _thresholds=np.maximum.accumulate(gammas - slack) * family.unit,
        _segments=segments[np.argsort(segments[:, 0], kind="stable")],
        _series=family.series,
        _settings=settings,
    )


def solve_one(family: Family, settings: Settings, gamma: float) -> tuple[Ints, Ints]:
    """The starts and the dofs of the best model's segments."""
    if settings.nu_total is not None:
        path = solve_path(family, settings)
        return path._segmentation(path._index_of(gamma))
    solver = SinglePenalty(
        family.stream(),
        _in_working_units(gamma, family),
        settings.min_segment_length,
        _in_working_units(settings.segment_penalty, family),
        family.prune_delay,
    )
    run_to_end(solver, len(family.series), settings.verbose)
    return solver.segments()


def _fill_table(
    family: Family, settings: Settings, segment_penalty: float
) -> Envelopes:
    size = len(family.series)
    table = BellmanTable(
        family.stream(),
        min(size, settings.nu_total or size),
        settings.min_segment_length,
        segment_penalty,
        family.prune_delay,
    )
    run_to_end(table, size, settings.verbose, lambda: check_growth(table.grown_bytes))
    return table.envelopes


def _in_working_units(penalty: float, family: Family) -> float:
    return min(penalty / family.unit, PROHIBITIVE)
