"""From an estimator's parameters to the options of a fit, or an error that names one.

No data is needed for this, so a fit fails before it reads any.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._common import check_flag, check_option
from .._fit import Options, check_features
from .._inputs import Periods, read_periods
from .._solvers import EXTRAPOLATIONS, MODES, Settings

# They may also hold those fields of `Settings` that are no parameters.
Parameters = Mapping[str, Any]


def regressor_options(parameters: Parameters) -> Options:
    mode, of_the_model = _extrapolation(parameters, "auto", "forecast")
    use = check_option("residuals", parameters["residuals"], ("ignore", "follow"))
    forecasts, follows = mode == "forecast", use == "follow"
    if (forecasts or follows) and parameters["segment_model"] is not None:
        option = "extrapolation='forecast'" if forecasts else "residuals='follow'"
        raise ValueError(
            f"{option} does not work with a segment_model: it rests on least "
            "squares, with polynomials. Leave out one of them."
        )
    settings = Settings.pick_from({**parameters, **of_the_model})
    if (follows and settings.link_or_shape) or (forecasts and settings.monotonic):
        option = "residuals='follow'" if follows else "extrapolation='forecast'"
        cause = settings.link_or_shape if follows else "monotonic"
        raise ValueError(
            f"{option} does not work with {cause}: it would follow the rows wherever "
            "they go. Leave out one of them."
        )
    is_for_curves = settings.gamma in ("ose", "cv") and settings.cv_loss == "auto"
    is_free = settings.is_plain_search and not settings.has_given_degrees
    if settings.monotonic and is_for_curves and is_free:
        settings = replace(settings, prefers_curves=True)
    averages = _averages(parameters, settings)
    return Options(settings, _periods(parameters), mode, follows, averages=averages)


def detector_options(parameters: Parameters) -> Options:
    check_features(parameters["features"])
    # Features that wait for a change to grow large would lag behind the series.
    finds_changes = not check_causal(parameters)
    mode, of_the_model = _extrapolation(parameters, "auto")
    purpose = {"finds_changes": finds_changes}
    settings = Settings.pick_from({**purpose, **parameters, **of_the_model})
    is_default = (settings.gamma, settings.cv_loss) == ("ose", "auto")
    if is_default and settings.min_change is not None:  # which says what is large
        settings = replace(settings, gamma="robust")
    is_auto = parameters["outlier_policy"] == "auto" and settings.gamma != "robust"
    if is_auto and not finds_changes:  # holding a row back would delay the features
        settings = replace(settings, outlier_policy="keep")
    averages = _averages(parameters, settings)
    return Options(settings, _periods(parameters), mode, averages=averages)


def check_causal(parameters: Parameters) -> bool:
    """Returns `causal`, if the other parameters allow it."""
    causal = check_flag("causal", parameters["causal"])
    for name in "nu_total", "n_segments":
        if causal and parameters[name] is not None:
            raise ValueError(
                f"causal=True does not work with {name}, since a series that goes "
                f"on needs an ever larger model. Set {name}=None, and raise gamma "
                "instead."
            )
    if causal and np.iterable(parameters["degrees"]):
        raise ValueError(
            "causal=True does not work with a list of degrees, since a series that "
            "goes on needs ever more segments. Pass one number."
        )
    return causal


def _averages(parameters: Parameters, settings: Settings) -> bool:
    if averages := check_flag("model_averaging", parameters["model_averaging"]):
        settings.check_averaging("model_averaging=True")
    return averages


def _extrapolation(
    parameters: Parameters, *offered: str
) -> tuple[str | None, Parameters]:
    """The mode if it is among those `offered`, and the parameter for the model."""
    given = parameters["extrapolation"]
    if isinstance(given, str) and given in MODES and given not in offered:
        return None, {}  # the settings refuse it by name
    given = check_option("extrapolation", given, (*offered, *EXTRAPOLATIONS))
    return (given, {"extrapolation": MODES[given]}) if given in MODES else (None, {})


def _periods(parameters: Parameters) -> Periods:
    """The periods of `seasonality`, if shared terms can be fitted."""
    periods = read_periods(parameters["seasonality"])
    covariates = parameters["covariates"]
    has_covariates = covariates is not None and np.size(covariates)
    for name, value in ("seasonality", periods), ("covariates", has_covariates):
        if value and parameters["segment_model"] is not None:
            raise ValueError(
                f"{name} does not work with a segment_model: shared terms are fitted "
                "by least squares, with polynomials. Leave out one of them."
            )
    return periods
