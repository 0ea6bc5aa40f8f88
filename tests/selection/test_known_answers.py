import numpy as np
import pytest
from numpy.testing import assert_allclose

from dofppr import DofPPRRegressor, detect_changepoints, dofppr_path
from dofppr.datasets import make_heavisine, make_paper_signal
from helpers import needs_tcpd, segments_of, tcpd_values


@needs_tcpd
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "segments", "breakpoints"),
    [
        ("quality_control_1", ((0, 98, 1), (98, 144, 1), (144, 313, 2)), [97.5, 143]),
        ("global_co2", ((0, 69, 3), (69, 92, 2), (92, 104, 3)), [68.81, 91.46]),
        ("nile", ((0, 28, 1), (28, 100, 1)), [27.5]),
    ],
)
def test_the_papers_examples(name, segments, breakpoints):
    y = tcpd_values(name)
    fitted = DofPPRRegressor(cv_loss="squared_error").fit(np.arange(len(y)), y)
    assert segments_of(fitted.model_, len(y)) == segments
    assert_allclose(fitted.breakpoints_, breakpoints, atol=0.005)


@pytest.mark.parametrize(
    ("make", "noise"), [(make_paper_signal, 0.05), (make_heavisine, 0.5)]
)
@pytest.mark.parametrize("seed", range(3))
def test_same_fits_as_the_authors_package(make, noise, seed):
    pcw = pytest.importorskip("pcw_regrs_py")
    t, y, _, _ = make(100, noise=noise, random_state=seed)
    theirs = pcw.Solution.fit(pcw.TimeSeriesSample(t, y), max_segment_degree=10)
    path = dofppr_path(t, y)
    for gamma in noise**2 * np.array([2, 5, 12, 40, 200]):
        model = theirs.with_penalty(gamma)
        # Its breaks may lie on a sample, so evaluate by its sample indices.
        parts = np.split(t, np.array(model._cut_idxs, int) + 1)
        fitted = [piece(part) for piece, part in zip(model.funcs, parts, strict=True)]
        assert_allclose(path.model(gamma)(t), np.concatenate(fitted), atol=1e-6)


@pytest.mark.parametrize("min_length", [1, 7])
@pytest.mark.parametrize("compute_path", [True, False])
def test_constants_equal_ruptures(min_length, compute_path):
    ruptures = pytest.importorskip("ruptures")
    y = make_heavisine(400, random_state=0).y
    peer = ruptures.KernelCPD("linear", min_size=min_length).fit(y)
    options = {"min_segment_length": min_length, "compute_path": compute_path}
    for gamma in 1, 4, 30:
        ours = detect_changepoints(y, gamma=gamma, max_degree=0, **options)
        assert ours.tolist() == peer.predict(pen=gamma)[:-1]
