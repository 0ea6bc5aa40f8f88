"""An estimator's parameters as a fit takes them, and the one check of what combines."""

from typing import Any, NamedTuple

from .._counts import Counts
from .._inputs import Periods
from .._selection import Goal
from .._solvers import (
    Custom,
    JoinedPolynomials,
    Monotone,
    Refusal,
    Settings,
    SpreadPolynomials,
)


class Options(NamedTuple):
    """The solvers' settings, and the checked parameters that concern the fit alone."""

    settings: Settings
    periods: Periods = None
    known_breakpoints: Any = None  # as spelled, until the settings get them as times
    mode: str | None = None  # "auto" or "forecast"; None leaves new times to the model
    follows: bool = False  # the residuals, between the samples
    averages: bool = False  # over all segmentations
    finds_changes: bool = False  # tells the detector's default from the regressor's
    may_grow: bool = False  # by `partial_fit`, so that a known break may lie ahead

    @property
    def seeks_strong_cycles(self) -> bool:
        """A segment model has functions of its own for them."""
        settings = self.settings
        is_own = settings.has_default_rule and settings.segment_model is None
        return self.periods is None and is_own

    @property
    def goal(self) -> Goal:
        return Goal(self.finds_changes, self.may_grow)


OF_AVERAGING = Refusal(
    (
        "continuity",
        "nu_total",
        "n_segments",
        "segment_model",
        "min_change",
        "degrees above 0",
        "distribution",
        "monotonic",
    ),
    "it sums over free polynomials in any number",
)
# docs/api.md has a table that is written from this one.
REFUSALS = {
    "segment_model": Custom.refusal,
    "continuity": JoinedPolynomials.refusal,
    "variance='per_segment'": SpreadPolynomials.refusal,
    "distribution": Counts.refusal,
    "monotonic": Monotone.refusal,
    "model_averaging=True": OF_AVERAGING,
    "changepoint_posterior": OF_AVERAGING,
    "A causal transform": Refusal(
        (
            "nu_total",
            "n_segments",
            "min_change",
            "segment_model",
            "degrees above 1",
            "distribution",
            "monotonic",
        ),
        "causal features follow any number of steps and lines in normal noise. With "
        "causal=False they come from the whole fit, and hold each row's own value",
    ),
    "n_segments": Refusal(
        ("nu_total", "min_change"),
        "it fixes the number of changes, and has no path. max_degree can still bound "
        "the model",
    ),
    "nu_total": Refusal(("compute_path=False",), "it needs the path"),
    "gamma as a number": Refusal(
        ("sensitivity", "fit_sensitivity", "plot_sensitivity"),
        "sensitivity divides the penalty that a rule chose. Divide gamma itself, or "
        "set it to 'ose', 'cv' or 'robust'",
    ),
}


def check_combination(options: Options, *further: str) -> None:
    """Raise a `ValueError` that names two things which do not work together.

    `further` are the keys of `REFUSALS`, or their entries, that the options do not
    tell: a method's name, "covariates" or "several channels".
    """
    asked = _asked_for(options) | {name: name for name in further}
    for name in filter(asked.get, REFUSALS):
        others, advice = REFUSALS[name]
        for other in filter(asked.get, others):
            raise ValueError(
                f"{asked[name]} does not work with {asked[other]}. Leave out one of "
                f"them: {advice}."
            )


def _asked_for(options: Options) -> dict[str, str]:
    """The names in `REFUSALS` that the options ask for, with the caller's spelling."""
    settings, has_rule = options.settings, isinstance(options.settings.gamma, str)
    is_asked = {
        "gamma as a number": not has_rule,
        "sensitivity": settings.sensitivity != 1,
        "nu_total": settings.nu_total is not None,
        "n_segments": settings.n_segments is not None,
        "continuity": settings.continuity != "none",
        "degrees": settings.degrees is not None,
        "degrees above 0": settings.has_given_degrees,
        "degrees above 1": settings.min_degree > 1,
        "monotonic": settings.monotonic is not None,
        "distribution": settings.has_counts,
        "variance='per_segment'": settings.has_spreads,
        "channel_scale": settings.channel_scale is not None,
        "min_change": settings.min_change is not None,
        "segment_model": settings.segment_model is not None,
        "cv_loss": has_rule and settings.cv_loss != "auto",
        "compute_path=False": not settings.compute_path,
        "seasonality": bool(options.periods),
        "extrapolation='forecast'": options.mode == "forecast",
        "residuals='follow'": options.follows,
        "model_averaging=True": options.averages,
    }
    asked = {name: name for name, is_given in is_asked.items() if is_given}
    for name in asked.keys() & {"continuity", "distribution", "monotonic"}:
        asked[name] = f"{name}={getattr(settings, name)!r}"
    if "n_segments" in asked:
        asked["n_segments"] = settings.count_name
    return asked
