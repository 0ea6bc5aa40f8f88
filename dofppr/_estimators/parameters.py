"""From an estimator's parameters to the options of a fit, or an error that names one.

No data is needed for this, so a fit fails before it reads any.
"""

from collections.abc import Callable, Mapping, Set
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from .._common import check_flag, check_integer, check_number, check_option
from .._counts import DISTRIBUTIONS
from .._fit import Options, check_combination, check_features
from .._inputs import read_horizon, read_periods
from .._solvers import DIRECTIONS, EXTRAPOLATIONS, LOSS_POWERS, Settings
from ..segment_models import SegmentModel

Parameters = Mapping[str, Any]

RULES = ("ose", "cv", "robust")
# The estimators' further ways to extrapolate, each with the way of their `model_`.
MODES = {"auto": "continue", "forecast": "linear"}


def regressor_options(parameters: Parameters) -> Options:
    use = check_option("residuals", parameters["residuals"], ("ignore", "follow"))
    return _options(parameters, ("auto", "forecast"), follows=use == "follow")


def detector_options(parameters: Parameters) -> Options:
    check_features(parameters["features"])
    check_causal(parameters["causal"])
    read_horizon(parameters["horizon"])
    options = _options(parameters, ("auto",), finds_changes=True)
    settings = options.settings
    is_default = (settings.gamma, settings.cv_loss) == ("ose", "auto")
    if is_default and settings.min_change is not None:  # which says what is large
        return options._replace(settings=replace(settings, gamma="robust"))
    return options


def check_causal(causal: Any) -> bool | None:
    """None stands for "auto"."""
    if isinstance(causal, str) and causal == "auto":
        return None
    with suppress(ValueError):
        return check_flag("causal", causal)
    raise ValueError(f"causal must be 'auto', True or False; got {causal!r}.")


def read_settings(**parameters: Any) -> Settings:
    """The settings among some parameters, as plain Python values. A NumPy int8, say,
    would overflow in arithmetic."""
    values = {
        name: check(name, parameters[name])
        for name, check in CHECKS.items()
        if name in parameters
    }
    if (degrees := values.get("degrees")) is not None:
        values["max_degree"] = int(np.max(degrees))
    if isinstance(degrees, tuple):
        if values.get("n_segments") not in (None, len(degrees)):
            raise ValueError(
                f"degrees lists {len(degrees)} segment(s), but n_segments="
                f"{values['n_segments']}. Leave out n_segments, or pass one number for "
                "degrees."
            )
        values["n_segments"] = len(degrees)
    if values.get("monotonic") and values.get("extrapolation") == "continue":
        values["extrapolation"] = "linear"  # a polynomial may turn
    return Settings(**values)


def _options(parameters: Parameters, modes: tuple[str, ...], **own: Any) -> Options:
    """The options of both estimators. `modes` are the keys of `MODES` that this one
    offers, and `own` its further fields."""
    mode, extrapolation = None, parameters["extrapolation"]
    if not (isinstance(extrapolation, str) and extrapolation in MODES.keys() - modes):
        check_option("extrapolation", extrapolation, (*modes, *EXTRAPOLATIONS))
    if extrapolation in modes:
        mode, extrapolation = extrapolation, MODES[extrapolation]
    options = Options(
        read_settings(**{**parameters, "extrapolation": extrapolation}),
        periods=read_periods(parameters["seasonality"]),
        known_breakpoints=parameters["known_breakpoints"],
        mode=mode,
        averages=check_flag("model_averaging", parameters["model_averaging"]),
        **own,
    )
    has_covariates = _has_entries(parameters["covariates"])
    check_combination(options, *(["covariates"] if has_covariates else []))
    _check_room_for_degrees(options.settings)
    if options.settings.outlier_policy != "auto":
        return options
    policy = "omit" if _omits_outliers(options) else "keep"
    return options._replace(settings=replace(options.settings, outlier_policy=policy))


def _omits_outliers(options: Options) -> bool:
    """What `outlier_policy="auto"` means."""
    if options.settings.gamma == "robust":
        return True
    if options.settings.cv_loss != "auto":
        return False
    # One odd row beside a known break must not make its effect, or hide it.
    return options.finds_changes or _has_entries(options.known_breakpoints)


def _has_entries(parameter: Any) -> bool:
    return parameter is not None and np.size(parameter) > 0


def _check_room_for_degrees(settings: Settings) -> None:
    """Refuse degrees that leave no model, or none with so many segments."""
    if settings.nu_total is not None and settings.nu_total <= settings.min_degree:
        raise ValueError(
            f"nu_total={settings.nu_total} does not work with degrees="
            f"{settings.min_degree}: one segment has {settings.min_degree + 1} dofs. "
            "Raise it."
        )
    if settings.continuity != "joined":
        return
    if (0, 0) in pairwise(settings.listed_degrees):
        raise ValueError(
            f"With continuity='joined', the neighbouring constants of "
            f"{settings.count_name} would be one. Put a line between them, "
            "or set continuity='none' for a step."
        )
    if settings.max_degree == 0 and (settings.n_segments or 1) > 1:
        raise ValueError(
            f"With continuity='joined' and max_degree=0, all n_segments="
            f"{settings.n_segments} would be one constant. Raise max_degree, or set "
            "continuity='none' for steps."
        )


def _gamma(name: str, gamma: Any) -> float | str:
    if not isinstance(gamma, str):
        return check_number(name, gamma)
    if gamma not in RULES:
        raise ValueError(
            f"gamma must be one of {RULES} or a number >= 0; got {gamma!r}."
        )
    return gamma


def _sensitivity(name: str, value: Any) -> float:
    if not 1e-12 <= (sensitivity := check_number(name, value)) <= 1e12:
        raise ValueError(
            "sensitivity must lie between 1e-12 and 1e12, with 1 for the rule's "
            f"own choice; got {sensitivity!r}."
        )
    return sensitivity


def _share(name: str, value: Any) -> float:
    if not 0 < (share := check_number(name, value)) <= 1:
        raise ValueError(f"{name} must lie in (0, 1]; got {share!r}.")
    return share


def _degree_cost(name: str, value: Any) -> float | str:
    if isinstance(value, str) and value == "auto":
        return "auto"
    with suppress(ValueError):
        return _share(name, value)
    raise ValueError(
        "degree_cost must be 'auto', or a share of gamma above 0 and up to 1; got "
        f"{value!r}."
    )


def _degrees(name: str, degrees: Any) -> int | tuple[int, ...]:
    with suppress(ValueError):
        if not isinstance(degrees, list | tuple | range) and np.ndim(degrees) != 1:
            return check_integer(name, degrees, 0)
        if len(degrees):
            return tuple(check_integer(name, one, 0) for one in degrees)
    raise ValueError(
        "degrees must be None, an integer >= 0, or a list with one for each segment; "
        f"got {degrees!r}."
    )


def _extrapolation(name: str, value: Any) -> str:
    if isinstance(value, str) and value in MODES:
        owner = "the estimators" if value == "auto" else "DofPPRRegressor"
        raise ValueError(
            f"extrapolation={value!r} is an option of {owner} alone, and changes "
            f"predictions only. Here use one of {EXTRAPOLATIONS}."
        )
    return check_option(name, value, EXTRAPOLATIONS)


def _compute_path(name: str, value: Any) -> bool | str:
    if isinstance(value, str) and value == "auto":
        return "auto"
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"compute_path must be 'auto', True or False; got {value!r}.")
    return bool(value)


def _min_change(name: str, size: Any) -> float | str:
    with suppress(ValueError):
        if not isinstance(size, str):
            return check_number(name, size)
        if size.strip().endswith("%"):
            check_number(name, float(size.strip()[:-1]))
            return str(size)
    raise ValueError(
        "min_change must be None, a finite number >= 0 in the signal's units, or text "
        f"such as '5%'; got {size!r}."
    )


def _channel_scale(name: str, scale: Any) -> str | tuple[float, ...]:
    if isinstance(scale, str) and scale == "noise":
        return "noise"
    # A mapping or a set would be read in an order that its owner did not mean.
    if not isinstance(scale, str | Mapping | Set):
        with suppress(TypeError, ValueError):
            entries = np.ravel(scale).tolist() if np.ndim(scale) < 2 else []
            numbers = tuple(check_number(name, one) for one in entries)
            if numbers and min(numbers) > 0:
                return numbers
    raise ValueError(
        "channel_scale must be None, 'noise', or a list with a positive, finite number "
        f"for each channel; got {scale!r}."
    )


def _segment_model(name: str, model: Any) -> SegmentModel:
    if isinstance(model, type) or not isinstance(model, SegmentModel):
        raise ValueError(
            "segment_model must be None or an instance with max_dofs, "
            "splitting_never_raises_cost, suffix_costs and fit (see "
            f"dofppr.segment_models.SegmentModel); got {model!r}."
        )
    check_integer("segment_model.max_dofs", model.max_dofs, 1)
    check_flag(
        "segment_model.splitting_never_raises_cost", model.splitting_never_raises_cost
    )
    return model


# From a parameter's name and value to its checked value.
Check = Callable[[str, Any], Any]


def _optional(check: Check) -> Check:
    return lambda name, value: None if value is None else check(name, value)


def _one_of(*options: str) -> Check:
    return partial(check_option, options=options)


CHECKS: dict[str, Check] = {
    "gamma": _gamma,
    "sensitivity": _sensitivity,
    "degree_cost": _degree_cost,
    "nu_total": _optional(partial(check_integer, least=1)),
    "n_segments": _optional(partial(check_integer, least=1)),
    "continuity": _one_of("none", "joined", "auto"),
    "degrees": _optional(_degrees),
    "monotonic": _optional(_one_of(*DIRECTIONS)),
    "distribution": _one_of("normal", *DISTRIBUTIONS),
    "variance": _one_of("constant", "per_segment"),
    "channel_scale": _optional(_channel_scale),
    "max_degree": partial(check_integer, least=0),
    "min_segment_length": partial(check_integer, least=1),
    "min_change": _optional(_min_change),
    "segment_penalty": check_number,
    "segment_model": _optional(_segment_model),
    "cv_loss": _one_of("auto", *LOSS_POWERS),
    "se_factor": check_number,
    "max_dof_ratio": _share,
    "breakpoint_rule": _one_of("closest", "midpoint"),
    "extrapolation": _extrapolation,
    "nan_policy": _one_of("raise", "omit"),
    "outlier_policy": _one_of("auto", "keep", "omit"),
    "compute_path": _compute_path,
    "verbose": check_flag,
}
