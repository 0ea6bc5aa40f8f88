"""Today's stored format: each key by name, and the record's field that it holds.

Every key is spelled out here, so a record may change without changing the format. A fit
keeps what it was given and what it found, and nothing that today's code can derive.
"""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._additive import Additive, Term
from .._common import (
    Coding,
    Combination,
    Cycle,
    Profile,
    Samples,
    Season,
    Seen,
    SharedTerms,
    SortedRows,
    as_indices,
)
from .._fit import Choice, FittedPath, FittedSeries, Options
from .._inputs import (
    Column,
    Covariates,
    Dates,
    Layout,
    Rows,
    TimeAxis,
    TimePlace,
    read_periods,
)
from .._results import Curve
from .._solvers import (
    FunctionPieces,
    ModelPath,
    NewtonPieces,
    Pieces,
    Settings,
    sorted_links,
)
from .encoding import encoded
from .migrations import FORMAT_VERSION, State, upgraded

# The fields of `Settings`, whose names are public as those of parameters.
SETTINGS = (
    *("gamma", "sensitivity", "degree_cost", "nu_total", "n_segments"),
    *("known_breakpoints", "continuity", "degrees", "monotonic", "distribution"),
    *("variance", "channel_scale", "max_degree", "min_segment_length", "min_change"),
    *("segment_penalty", "segment_model", "cv_loss", "se_factor", "max_dof_ratio"),
    *("breakpoint_rule", "extrapolation", "nan_policy", "outlier_policy"),
    *("compute_path", "verbose"),
)
Groups = dict[Hashable, Any]
# The groups without a fit, each with any rows that it keeps.
Waiting = Mapping[Hashable, tuple[Rows, Layout] | None]


class StoredFit(NamedTuple):
    """What a fitted estimator has beyond its parameters."""

    record: FittedSeries
    layout: Layout
    shown: Curve  # as `model_`: the record's own, unless the caller assigned another


class StoredTerms(NamedTuple):
    """What a fitted additive regressor has beyond its parameters."""

    model: Additive
    labels: list[Any] | None  # of a frame's columns
    feature_names: Any  # as scikit-learn takes them


def dump_additive(attributes: State, stored: StoredTerms | None) -> State:
    fields = stored and {
        "intercept": stored.model.intercept,
        "distribution": stored.model.distribution,
        "terms": [
            {
                "curve": one.curve and dump_curve(one.curve),
                "effects": list(one.effects.items()),
                "importance": one.importance,
                "limits": list(one.limits),
            }
            for one in stored.model.terms
        ],
        "labels": stored.labels,
        "feature_names": stored.feature_names,
    }
    return _versioned({"attributes": attributes, "fitted": fields})


def load_additive(state: State) -> tuple[State, StoredTerms | None]:
    state = upgraded("additive", state)
    if (fields := state["fitted"]) is None:
        return state["attributes"], None
    terms = [
        Term(
            one["curve"] and load_curve(one["curve"]),
            dict(one["effects"]),
            one["importance"],
            tuple(one["limits"]),
        )
        for one in fields["terms"]
    ]
    model = Additive(fields["intercept"], terms, fields["distribution"])
    return state["attributes"], StoredTerms(
        model, fields["labels"], fields["feature_names"]
    )


def dump_estimator(attributes: State, fitted: StoredFit | None) -> State:
    if fitted is None:
        return _versioned({"attributes": attributes, "fitted": None})
    record, layout, shown = fitted
    fields = {
        "record": dump_fit(record),
        "assigned_model": None if shown is record.curve else dump_curve(shown),
        **_layout_fields(layout),
    }
    return _versioned({"attributes": attributes, "fitted": fields})


def load_estimator(state: State) -> tuple[State, StoredFit | None]:
    state = upgraded("estimator", state)
    if (fields := state["fitted"]) is None:
        return state["attributes"], None
    record, assigned = load_fit(fields["record"]), fields["assigned_model"]
    shown = record.curve if assigned is None else load_curve(assigned)
    return state["attributes"], StoredFit(record, _layout_from(fields), shown)


def dump_panel(attributes: State, groups: Groups | None, waiting: Waiting) -> State:
    fields = {
        "attributes": attributes,
        "groups": None if groups is None else list(groups.items()),
        "unfitted": list(waiting),
        "waiting_rows": [
            one and {"rows": _rows_fields(one[0]), **_layout_fields(one[1])}
            for one in waiting.values()
        ],
    }
    return _versioned(fields)


def load_panel(state: State) -> tuple[State, Groups | None, Waiting]:
    state = upgraded("panel", state)
    groups = None if state["groups"] is None else dict(state["groups"])
    waiting = {
        group: one and (_rows_from(one["rows"]), _layout_from(one))
        for group, one in zip(state["unfitted"], state["waiting_rows"], strict=True)
    }
    return state["attributes"], groups, waiting


def dump_fit(fit: FittedSeries) -> State:
    choice = fit.choice
    fields = {
        "options": _options_fields(fit.options),
        "rows": fit.rows and _rows_fields(fit.rows),
        "outliers": fit.outliers,
        "terms": {
            "seasons": list(map(_season_fields, fit.terms.seasons)),
            "drivers": fit.terms.drivers,
            "coefficients": fit.terms.coefficients,
            "shares": fit.terms.coding.shares,
        },
        "gamma": fit.gamma,
        "evening": fit.evening,
        "model": dump_curve(fit.curve),
        "path": fit.path and dump_path(fit.path),
        "defers_path": fit.defers_path,
        "choice": {
            "rows": choice.rows,
            "dofs": choice.dofs,
            "rows_read": choice.rows_read,
        },
    }
    return _versioned(fields)


def load_fit(state: State) -> FittedSeries:
    state = upgraded("fit", state)
    terms, choice = state["terms"], state["choice"]
    return FittedSeries(
        options=_options_from(state["options"]),
        rows=state["rows"] and _rows_from(state["rows"]),
        outliers=as_indices(state["outliers"]),
        terms=SharedTerms(
            seasons=tuple(map(_season_from, terms["seasons"])),
            drivers=as_indices(terms["drivers"]),
            coefficients=terms["coefficients"],
            coding=Coding(terms["shares"]),
        ),
        gamma=state["gamma"],
        evening=state["evening"],
        curve=load_curve(state["model"]),
        path=state["path"] and load_path(state["path"]),
        defers_path=state["defers_path"],
        choice=Choice(
            rows=choice["rows"], dofs=choice["dofs"], rows_read=choice["rows_read"]
        ),
    )


def dump_curve(curve: Curve) -> State:
    fields = {
        "pieces": _pieces_fields(curve.pieces),
        "degrees": curve.degrees,
        "changepoints": curve.changepoints,
        "first": curve.first,
        "last": curve.last,
        "breaks": curve.breaks,
        "lengths": curve.lengths,
        "rss": curve.rss,
        "axis": axis_fields(curve.axis),
        "extrapolation": curve.extrapolation,
        "is_kink": curve.is_kink,
        "is_known": curve.is_known,
        "noise_dofs": curve.noise_dofs,
    }
    return _versioned(fields)


def load_curve(state: State) -> Curve:
    state = upgraded("curve", state)
    return Curve(
        pieces=_pieces_from(state["pieces"]),
        degrees=as_indices(state["degrees"]),
        changepoints=as_indices(state["changepoints"]),
        first=state["first"],
        last=state["last"],
        breaks=state["breaks"],
        lengths=as_indices(state["lengths"]),
        rss=state["rss"],
        axis=axis_from(state["axis"]),
        extrapolation=state["extrapolation"],
        is_kink=state["is_kink"],
        is_known=state["is_known"],
        noise_dofs=state["noise_dofs"],
    )


def dump_path(path: FittedPath) -> State:
    models = path.models
    fields = {
        "models": {
            "gammas": models.gammas,
            "thresholds": models.thresholds,
            "dofs": models.dofs,
            "n_segments": models.n_segments,
            "rss": models.rss,
            "links": {
                "stop": models.links["stop"],
                "last_model": models.links["last_model"],
                "start": models.links["start"],
                "dofs": models.links["dofs"],
            },
        },
        "series": _samples_fields(path.samples) | {"axis": axis_fields(path.axis)},
        "settings": _settings_fields(path.settings),
        "cv_gammas": path.cv_gammas,
        "cv_scores": path.cv_scores,
        "cv_standard_errors": path.cv_standard_errors,
        "gamma_cv": path.gamma_cv,
        "gamma_ose": path.gamma_ose,
        "cv_bounds": path.cv_bounds,
    }
    return _versioned(fields)


def load_path(state: State) -> FittedPath:
    state = upgraded("path", state)
    models, links = state["models"], state["models"]["links"]
    return FittedPath(
        models=ModelPath(
            gammas=models["gammas"],
            thresholds=models["thresholds"],
            dofs=as_indices(models["dofs"]),
            n_segments=as_indices(models["n_segments"]),
            rss=models["rss"],
            links=sorted_links(
                links["stop"], links["last_model"], links["start"], links["dofs"]
            ),
        ),
        samples=_samples_from(state["series"]),
        axis=axis_from(state["series"]["axis"]),
        settings=_settings_from(state["settings"]),
        cv_gammas=state["cv_gammas"],
        cv_scores=state["cv_scores"],
        cv_standard_errors=state["cv_standard_errors"],
        gamma_cv=state["gamma_cv"],
        gamma_ose=state["gamma_ose"],
        cv_bounds=state["cv_bounds"],
    )


def axis_fields(axis: TimeAxis) -> State:
    return {
        "kind": axis.kind,
        "origin": axis.origin,
        "origin_nanoseconds": axis.origin_nanoseconds,
        "zone": axis.zone,
        "resolution": axis.resolution,
        "date_order": axis.date_order,
    }


def axis_from(fields: Mapping[str, Any]) -> TimeAxis:
    return TimeAxis(
        kind=fields["kind"],
        origin=fields["origin"],
        origin_nanoseconds=fields["origin_nanoseconds"],
        zone=fields["zone"],
        resolution=fields["resolution"],
        date_order=fields["date_order"],
    )


def _versioned(fields: State) -> State:
    return {"format_version": FORMAT_VERSION, **encoded(fields)}


def _layout_fields(layout: Layout) -> State:
    place, levels = layout.place, layout.covariates.levels
    return {
        "time": {"kind": place.kind, "position": place.position, "label": place.label},
        "covariates": layout.covariates.positions,
        "levels": {at: list(shares.items()) for at, shares in levels.items()},
        "width": layout.width,
        "labels": layout.labels,
        "feature_names": layout.feature_names,
        "holds_signal": layout.holds_signal,
    }


def _layout_from(fields: State) -> Layout:
    time = fields["time"]
    levels = {at: dict(shares) for at, shares in fields["levels"].items()}
    return Layout(
        place=TimePlace(
            kind=time["kind"], position=time["position"], label=time["label"]
        ),
        covariates=Covariates(positions=fields["covariates"], levels=levels),
        width=fields["width"],
        labels=fields["labels"],
        feature_names=fields["feature_names"],
        holds_signal=fields["holds_signal"],
    )


def _settings_fields(settings: Settings) -> State:
    return {name: getattr(settings, name) for name in SETTINGS}


def _settings_from(fields: State) -> Settings:
    return Settings(**{name: fields[name] for name in SETTINGS})


def _options_fields(options: Options) -> State:
    periods = options.periods
    given = [one.given for one in periods] if isinstance(periods, list) else periods
    return {
        "settings": _settings_fields(options.settings),
        "seasonality": given,
        "mode": options.mode,
        "follows_residuals": options.follows,
        "model_averaging": options.averages,
        "finds_changes": options.finds_changes,
    }


def _options_from(fields: State) -> Options:
    return Options(
        settings=_settings_from(fields["settings"]),
        periods=read_periods(fields["seasonality"]),
        mode=fields["mode"],
        follows=fields["follows_residuals"],
        averages=fields["model_averaging"],
        finds_changes=fields["finds_changes"],
    )


def _rows_fields(rows: Rows) -> State:
    times: Any = rows.time.present
    if isinstance(times, Dates):
        times = {
            "seconds": times.seconds,
            "nanoseconds": times.nanoseconds,
            "kind": times.kind,
            "zone": times.zone,
            "resolution": times.resolution,
            "order": times.order,
            "offsets": times.offsets,
        }
    return {
        "times": times,
        "missing": rows.time.missing,
        "y": rows.y,
        "weights": rows.weights,
        "covariates": rows.covariates,
        "shares": rows.coding.shares,
    }


def _rows_from(fields: State) -> Rows:
    if isinstance(times := fields["times"], dict):
        times = Dates(
            seconds=times["seconds"],
            nanoseconds=times["nanoseconds"],
            kind=times["kind"],
            zone=times["zone"],
            resolution=times["resolution"],
            order=times["order"],
            offsets=times["offsets"],
        )
    return Rows(
        time=Column(present=times, missing=fields["missing"]),
        y=fields["y"],
        weights=fields["weights"],
        covariates=fields["covariates"],
        coding=Coding(fields["shares"]),
    )


def _samples_fields(samples: Samples) -> State:
    rows = samples.replicates
    replicates = rows and {"bounds": rows.bounds, "y": rows.y, "weights": rows.weights}
    return {
        "t": samples.t,
        "y": samples.y,
        "weights": samples.weights,
        "replicates": replicates,
        "rows": samples.first_rows,
        "span": tuple(map(float, samples.ends)),
    }


def _samples_from(fields: State) -> Samples:
    if (rows := fields["replicates"]) is not None:
        t = fields["t"].repeat(np.diff(rows["bounds"]))
        rows = SortedRows.of(t, rows["y"], rows["weights"])
    first, last = fields["span"]
    return Samples(
        t=fields["t"],
        y=fields["y"],
        weights=fields["weights"],
        replicates=rows,
        positions=as_indices(fields["rows"]),
        span=(first, last),
    )


def _season_fields(season: Season | Profile) -> State:
    cycle, seen = season.cycle, season.seen
    fields = {
        "period": cycle.length,
        "clock": cycle.clock,
        "zone": cycle.zone,
        "seen": seen and {"phases": seen.phases, "step": seen.step},
    }
    if isinstance(season, Season):
        return fields | {"columns": season.columns, "centres": season.centres}
    own = {"levels": season.levels, "variances": season.variances, "dofs": season.dofs}
    return fields | own


def _season_from(fields: State) -> Season | Profile:
    cycle = Cycle(length=fields["period"], clock=fields["clock"], zone=fields["zone"])
    seen = fields["seen"]
    seen = seen and Seen(phases=seen["phases"], step=seen["step"])
    if "columns" in fields:
        columns, centres = as_indices(fields["columns"]), fields["centres"]
        return Season(cycle=cycle, columns=columns, centres=centres, seen=seen)
    return Profile(
        cycle=cycle,
        seen=seen,
        levels=fields["levels"],
        variances=fields["variances"],
        dofs=fields["dofs"],
    )


def _pieces_fields(pieces: Pieces) -> State:
    if isinstance(pieces, NewtonPieces):
        return {
            "nodes": pieces.nodes,
            "scales": pieces.scales,
            "coefficients": pieces.coefficients,
            "dofs": pieces.dofs,
        }
    functions = [list(map(_function_fields, row)) for row in pieces.functions]
    return {"functions": functions, "step": pieces.step}


def _pieces_from(fields: State) -> Pieces:
    if "functions" in fields:
        rows = (tuple(map(_function_from, row)) for row in fields["functions"])
        return FunctionPieces(functions=tuple(rows), step=fields["step"])
    return NewtonPieces(
        nodes=fields["nodes"],
        scales=fields["scales"],
        coefficients=fields["coefficients"],
        dofs=as_indices(fields["dofs"]),
    )


def _function_fields(function: Any) -> Any:
    """A segment model's own functions pickle as they like, but ours are private."""
    if not isinstance(function, Combination):
        return function
    return {"functions": function.functions, "coefficients": function.coefficients}


def _function_from(stored: Any) -> Any:
    if callable(stored):
        return stored
    return Combination(
        functions=stored["functions"], coefficients=stored["coefficients"]
    )
