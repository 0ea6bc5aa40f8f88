import ast
import copy
import io
import json
import pickle
import shutil
import subprocess
import sys
from dataclasses import fields
from itertools import product
from operator import attrgetter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from dofppr import (
    DofPPRRegressor,
    PiecewisePolynomial,
    RegularizationPath,
    bootstrap_breakpoints,
    detect_changepoints,
)
from dofppr._solvers import Settings
from dofppr._storage import schema
from dofppr._storage.migrations import FORMAT_VERSION
from helpers import ROOT
from stored.make_samples import (
    PANEL,
    TIMES,
    Y,
    answers,
    fit_additive,
    fit_all,
    fit_panel,
    fit_posterior,
)

STORED = Path(__file__).parents[1] / "stored"
VERSIONS = range(1, FORMAT_VERSION + 1)
FITS = fit_all()


def through_json(model):
    text = json.dumps(model.to_dict(), allow_nan=False)
    return PiecewisePolynomial.from_dict(json.loads(text))


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.filterwarnings("ignore:The batches overlap")
@pytest.mark.parametrize("version", VERSIONS)
def test_stored_estimators_open(version):
    expected = json.loads((STORED / f"version_{version}.json").read_text())["answers"]
    fits = pickle.loads((STORED / f"version_{version}.pickle").read_bytes())
    assert fits.keys() == expected.keys()
    for name, (estimator, times) in fits.items():
        y = np.resize(Y, len(times)) / (30 if name == "shares" else 1)
        for key, value in answers(estimator, times).items():
            if key == "breakpoints":
                assert value == expected[name][key]
            else:
                assert_allclose(value, expected[name][key], rtol=1e-9, atol=1e-12)
        if version == 1:
            assert (estimator.cv_loss, estimator.outlier_policy) == (
                "squared_error",
                "keep",
            )
            assert estimator.outliers_.size == estimator.periods_.size == 0
            assert estimator.coef_.size == 0
            assert not getattr(estimator, "causal", False)
            with pytest.raises(ValueError, match="Fit it again"):
                estimator.partial_fit(times, y)
        else:
            channels = np.c_[y, -y][:, : len(estimator.channel_scale_)]
            assert estimator.partial_fit(times, channels).nu_ > 1
        estimator.fit(times, y)
        assert estimator.n_segments_ > 1 or estimator.periods_.size
        assert estimator.channel_scale_.shape == (1,)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_a_causal_detector_of_version_2_opens():
    stored = pickle.loads((STORED / "version_2_detector.pickle").read_bytes())
    detector, y, features = pickle.loads(pickle.dumps(stored))
    assert (detector.outlier_policy, detector.sensitivity) == ("auto", 1)
    assert detector.outliers_.size == 0
    assert detector.transform(range(len(y))).shape == np.shape(features)
    detector.set_params(causal=False)
    assert detector.fit(range(len(y)), y).outliers_.tolist() == [25]


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("version", VERSIONS)
def test_stored_paths_give_the_models_of_a_new_fit(version, request):
    if version < 5:
        request.getfixturevalue("noise_as_it_is")
    fits = pickle.loads((STORED / f"version_{version}.pickle").read_bytes())
    for name in "numbers", "zoned", "detector", "medians", "basis":
        # Once more, so that an upgraded path is stored again as well.
        estimator, times = pickle.loads(pickle.dumps(fits[name]))
        stored, new = (
            estimator.path_,
            clone(estimator).set_params(degree_cost=estimator.degree_cost_),
        )
        new = new.fit(times, Y).path_
        assert type(stored) is RegularizationPath
        assert stored.changepoint_strengths == pytest.approx(new.changepoint_strengths)
        assert_array_equal(stored.n_segments, new.n_segments)
        for one, other in zip(stored, new, strict=True):
            assert_array_equal(one.changepoints, other.changepoints)
            assert_allclose(one(times), other(times), atol=1e-9)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_the_bootstrap_keeps_the_outliers_that_version_2_found():
    stored, y = pickle.loads((STORED / "version_2_outliers.pickle").read_bytes())
    t = range(len(y))
    assert len(clone(stored).fit(t, y).outliers_) > len(stored.outliers_)
    found = bootstrap_breakpoints(stored, t, y, n_resamples=2, random_state=0)
    assert len(found.support) == len(stored.changepoints_)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("version", VERSIONS[3:])
def test_a_stored_panel_opens(version):
    file = STORED / f"version_{version}_panel.pickle"
    panel, expected = pickle.loads(file.read_bytes())
    assert_allclose(panel.predict(PANEL), expected, rtol=1e-12)
    assert panel.estimators_["a"].covariate_names_.tolist() == ["x2_x", "x2_y", "x2_z"]
    assert list(
        panel.partial_fit([["d", 0, "x"], ["d", 1, "x"]], [1, 1]).estimators_
    ) == ["a", "b", "d"]


@pytest.mark.parametrize("version", VERSIONS[3:])
def test_a_stored_posterior_opens(version):
    file = STORED / f"version_{version}_posterior.pickle"
    posterior, probabilities = pickle.loads(file.read_bytes())
    # The probabilities are derived, and so today's; the fit behind them is stored.
    assert posterior.probabilities.shape == np.shape(probabilities)
    assert posterior.probabilities[[15, 30]].min() > 0.5
    assert len(posterior.intervals().support) == len(
        fit_posterior().intervals().support
    )


def test_a_path_that_was_read_is_stored():
    fitted = DofPPRRegressor(1).fit(range(40), Y)
    assert "path_" not in vars(pickle.loads(pickle.dumps(fitted)))
    gammas = fitted.path_.gammas
    assert_array_equal(vars(pickle.loads(pickle.dumps(fitted)))["path_"].gammas, gammas)


def test_every_setting_is_stored():
    assert set(schema.SETTINGS) == {field.name for field in fields(Settings)}


# A field of each record that is stored. No kernel and no public name has these.
RENAMED = {"is_kink", "thresholds", "cv_bounds", "drivers", "centres", "rows_read"}
RENAMED |= {"defers_path", "follows", "categories", "date_order", "replicates", "clock"}
RENAMED |= {"feature_names", "missing", "scales", "seen"}
OPENS_THE_SAMPLES = """
import json, pathlib, pickle, sys
import dofppr, numpy as np
from stored.make_samples import answers

assert pathlib.Path(dofppr.__file__).parents[1] == pathlib.Path.cwd()
for file in map(pathlib.Path, sys.argv[1:]):
    expected = json.loads(file.with_suffix(".json").read_text())["answers"]
    for name, fit in pickle.loads(file.read_bytes()).items():
        for key, value in answers(*pickle.loads(pickle.dumps(fit))).items():
            if key != "breakpoints":
                np.testing.assert_allclose(value, expected[name][key], atol=1e-9)
"""


def test_renaming_the_fields_of_records_breaks_no_pickle(tmp_path):
    shutil.copytree(ROOT / "dofppr", tmp_path / "dofppr")
    shutil.copytree(STORED, tmp_path / "stored")
    found = set()
    for file in (tmp_path / "dofppr").rglob("*.py"):
        tree = ast.parse(file.read_text(encoding="utf-8"))
        for node, slot in product(ast.walk(tree), ["id", "attr", "arg"]):
            if (name := getattr(node, slot, None)) in RENAMED:
                found.add(name)
                setattr(node, slot, f"{name}_renamed")
        file.write_text(ast.unparse(tree), encoding="utf-8")
    assert found == RENAMED
    samples = [STORED / f"version_{version}.pickle" for version in VERSIONS]
    command = [sys.executable, "-c", OPENS_THE_SAMPLES, *samples]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def test_pickles_name_only_public_paths():
    named = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            named.add(f"{module}.{name}")
            return super().find_class(module, name)

    frame = pd.DataFrame({"day": pd.date_range("2021", periods=40, tz="UTC"), "y": Y})
    on_a_frame = DofPPRRegressor(np.float64(1), time_column="day").fit(frame, Y)
    stored = [on_a_frame, detect_changepoints, *(fit for fit, _ in FITS.values())]
    stored += [
        on_a_frame.model_,
        on_a_frame.path_,
        fit_panel(),
        fit_posterior(),
        fit_additive()[0],
    ]
    Recorder(io.BytesIO(pickle.dumps(stored))).load()
    # The functions of the basis are the caller's.
    assert {
        name for name in named if not name.endswith(("sin", "square", "ones_like"))
    } == {
        "dofppr.detector.DofPPRChangepointDetector",
        "dofppr.functions.detect_changepoints",
        "dofppr.model.PiecewisePolynomial",
        "dofppr.additive.DofPPRAdditiveRegressor",
        "dofppr.panels.ByGroup",
        "dofppr.path.RegularizationPath",
        "dofppr.posterior.Posterior",
        "dofppr.regressor.DofPPRRegressor",
        "dofppr.segment_models.BasisLeastSquares",
        "dofppr.segment_models.LeastAbsoluteDeviation",
    }


@pytest.mark.parametrize("version", VERSIONS)
def test_stored_dicts_open(version):
    models = json.loads((STORED / f"version_{version}.json").read_text())["models"]
    for stored in models.values():
        model = PiecewisePolynomial.from_dict(stored["dict"])
        assert_allclose(model(TIMES[stored["times"]]), stored["values"], rtol=1e-12)


@pytest.mark.parametrize("name", FITS)
def test_round_trips_are_identical(name):
    estimator, times = FITS[name]
    restored = pickle.loads(pickle.dumps(estimator))
    assert answers(restored, times) == answers(estimator, times)
    assert not restored.model_.degrees.flags.writeable
    if name != "basis":
        for model in estimator.model_, estimator.model_.derivative().derivative():
            assert_array_equal(through_json(model)(times), model(times))
            assert str(through_json(model)) == str(model)


def test_a_named_zone_survives_without_naming_pandas():
    times = pd.date_range("2021-03-15", periods=40, tz="Europe/Berlin")
    fitted = DofPPRRegressor().fit(times, Y)
    assert through_json(fitted.model_).breakpoints.equals(fitted.breakpoints_)
    assert b"pandas" not in pickle.dumps(fitted)


@pytest.mark.parametrize(
    "part", [lambda e: e, clone, attrgetter("model_"), attrgetter("path_")]
)
def test_a_newer_pickle_is_refused(part, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(schema, "FORMAT_VERSION", 99)
        stored = pickle.dumps(part(FITS["dates"][0]))
    with pytest.raises(ValueError, match=r"format_version 99.*Upgrade"):
        pickle.loads(stored)


def test_a_newer_dict_is_refused():
    stored = FITS["dates"][0].model_.to_dict()
    with pytest.raises(ValueError, match=r"format_version 99.*Upgrade"):
        PiecewisePolynomial.from_dict(stored | {"format_version": 99})
    with pytest.raises(ValueError, match="needs the dict"):
        PiecewisePolynomial.from_dict(json.dumps(stored))


def places(node, trail=()):
    children = node.items() if isinstance(node, dict) else enumerate(node)
    for key, child in children:
        yield (*trail, key)
        if isinstance(child, dict | list):
            yield from places(child, (*trail, key))


@pytest.mark.parametrize(
    "damage", ["delete", None, "text", np.nan, [[]], {}, -(10**30)]
)
def test_damage_anywhere_is_refused(damage):
    intact = FITS["zoned"][0].model_.to_dict()
    intact["time_axis"]["date_order"] = "dmy"
    for *trail, last in places(intact):
        node = damaged = copy.deepcopy(intact)
        for key in trail:
            node = node[key]
        if damage == "delete":
            del node[last]
        else:
            node[last] = damage
        if last in ("date_order", "is_kink", "is_known") and damage is None:
            continue  # as for dates that were not text, and for free, found pieces
        with pytest.raises(ValueError, match=r"damaged|format_version"):
            PiecewisePolynomial.from_dict(damaged)


def test_disorder_is_refused():
    stored = FITS["numbers"][0].model_.to_dict()
    with pytest.raises(ValueError, match="out of order"):
        PiecewisePolynomial.from_dict(stored | {"segments": stored["segments"][::-1]})


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("version", VERSIONS[4:])
def test_a_stored_panel_keeps_the_rows_of_a_group_without_a_fit(version):
    panel, _ = pickle.loads((STORED / f"version_{version}_panel.pickle").read_bytes())
    panel.partial_fit([["c", 1, "x"]], [9])
    assert_allclose(panel.predict([["c", 0.5, "x"]]), 8)


def test_a_stored_additive_regressor_opens():
    stored, expected = pickle.loads((STORED / "version_5_additive.pickle").read_bytes())
    assert_allclose(stored.transform(fit_additive()[1]), expected, rtol=1e-12)
    assert list(stored.terms_[2]) == ["x", "y", "z"]
    assert np.any(expected, axis=0).all()
