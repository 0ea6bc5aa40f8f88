"""The size limit, memory, interrupts, progress and threads."""

import os
import re
import subprocess
import sys
import textwrap
import tracemalloc
import warnings
from ctypes.util import find_library
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from threadpoolctl import threadpool_limits

from dofppr import (
    DofPPRChangepointDetector,
    DofPPRRegressor,
    bootstrap_breakpoints,
    dofppr_path,
)
from dofppr._solvers import exact as solvers
from dofppr._solvers import limits, pacing
from dofppr._solvers.settings import Settings
from helpers import three_segments

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")
under_asan = "asan" in os.environ.get("LD_PRELOAD", "")


PREAMBLE = "import numpy as np, dofppr\nrng = np.random.default_rng(0)\n"


def run(script, preamble=PREAMBLE, **variables):
    command = [sys.executable, "-c", preamble + textwrap.dedent(script)]
    options = {"capture_output": True, "text": True, "timeout": 200}
    return subprocess.run(command, env=os.environ | variables, **options).stdout


@pytest.mark.parametrize("nu_total", [None, 6])
def test_too_long_a_series_is_refused_before_any_kernel_runs(nu_total, monkeypatch):
    monkeypatch.setattr(solvers, "BellmanTable", None)
    t = np.arange(3_000_000)
    with pytest.raises(
        ValueError, match=r"limit is [\d,]+ .*compute_path=False.*nu_total"
    ):
        DofPPRRegressor(nu_total=nu_total, compute_path=True, seasonality=[]).fit(
            t, t % 7
        )


@pytest.mark.parametrize(("size", "nu_total"), [(50_000, None), (100_000, 6)])
def test_a_slow_path_says_so_at_its_start(size, nu_total, monkeypatch):
    monkeypatch.setattr(solvers, "BellmanTable", None)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        limits.warn_if_slow(size // 3, 1, Settings(nu_total=nu_total))
        regressor = DofPPRRegressor(
            nu_total=nu_total, compute_path=True, seasonality=[]
        )
        with pytest.raises(UserWarning, match=r"minute.*compute_path=False"):
            regressor.fit(range(size), np.arange(size) % 7)


def test_the_limit_counts_distinct_times():
    t = np.arange(1_000_000) % 50
    assert DofPPRRegressor(1).fit(t, t >= 20).changepoints_.tolist() == [20]


def test_a_cap_raises_the_limit():
    limits.check_size(100_000, 1, Settings())
    limits.check_size(500_000, 1, Settings(nu_total=6))
    limits.check_size(10**9, 1, Settings(gamma=1, compute_path=False))
    with pytest.raises(ValueError, match="limit"):
        limits.check_size(500_000, 1, Settings())


def test_a_table_that_outgrows_its_estimate_stops(monkeypatch):
    monkeypatch.setattr(limits, "MEMORY_BUDGET", 10_000)
    monkeypatch.setattr(limits, "estimate_bytes", lambda *_: 0)
    with pytest.raises(MemoryError, match="compute_path=False"):
        DofPPRRegressor().fit(*three_segments())


@linux_only
@pytest.mark.skipif(under_asan, reason="ASan needs its address space")
def test_a_failed_allocation_is_a_memory_error():
    output = run("""
        import resource
        from dofppr._kernels.residuals import PolynomialStream
        from dofppr._kernels.single_penalty import SinglePenalty

        t, y, ones = np.linspace(0, 1, 4000), np.zeros((4000, 600)), np.ones(4000)
        stream = PolynomialStream(t, y, ones, 200)
        solver = SinglePenalty(stream, 1, 1, 0, True, 1)
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + 25 * 2**20, -1))
        try:
            solver.advance(np.inf, 1)
        except MemoryError as error:
            print(error)
    """)
    assert "Not enough memory" in output


@linux_only
def test_ctrl_c_stops_every_solver():
    output = run("""
        import os, signal, threading

        signal.signal(signal.SIGINT, signal.default_int_handler)
        # Each fit would take minutes. Without a penalty, no start sleeps.
        flat, noise = np.zeros(200_000), rng.normal(size=100_000)
        for y, options in (
            (flat, {"gamma": 0, "compute_path": True}),
            (flat, {"gamma": 0}),
            (rng.normal(size=3_000_000).cumsum(), {}),
            (noise, {"gamma": 5, "continuity": "joined"}),
            (noise, {"gamma": 20, "n_segments": 50}),
        ):
            regressor = dofppr.DofPPRRegressor(**options)
            threading.Timer(0.7, os.kill, [os.getpid(), signal.SIGINT]).start()
            try:
                regressor.fit(np.arange(len(y)), y)
            except KeyboardInterrupt:
                print("stopped", hasattr(regressor, "n_features_in_"))
    """)
    assert output.splitlines() == ["stopped False"] * 5


@pytest.mark.parametrize(
    "options",
    [{}, {"compute_path": False}, {"continuity": "auto"}, {"n_segments": 2}],
    ids=" ".join,
)
def test_progress_bar(options, capsys):
    DofPPRRegressor(1, **options).fit(*three_segments())
    assert capsys.readouterr() == ("", "")
    DofPPRRegressor(1, verbose=True, **options).fit(*three_segments())
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"compute_path": False},
        {"gamma": "robust", "seasonality": 7},
        {"continuity": "auto", "max_degree": 1},
        {"variance": "per_segment", "n_segments": 3},
    ],
)
def test_each_call_shows_one_bar_that_never_goes_back(options, capsys):
    (t, y), fitted = three_segments(), DofPPRRegressor(verbose=True, **options)
    for rows in slice(40), slice(40, None):
        fitted.partial_fit(t[rows], y[rows])
        shown = capsys.readouterr().err
        shares = list(map(int, re.findall(r"(\d+)%", shown)))
        assert (shown.count("\n"), shares[-1]) == (1, 100)
        assert shares == sorted(shares)


def simulate(speedup, monkeypatch, hiccup=0):
    """The time for 3 s of serial work, if threads run `speedup` times as fast."""
    monkeypatch.setattr(pacing, "max_threads", lambda: 2)
    monkeypatch.setattr(pacing.ThreadGovernor, "pause", 0.0)
    monkeypatch.setattr(pacing.ThreadGovernor, "has_lost", False)
    governor, done, elapsed = pacing.ThreadGovernor(), 0, 0
    while done < 6e9:
        work = governor.quota
        seconds = work / 2e9 / (speedup if governor.threads > 1 else 1)
        if governor.threads > 1:
            seconds, hiccup = seconds + hiccup, 0
        governor.record(work, seconds)
        done, elapsed = done + work, elapsed + seconds
    return elapsed


@pytest.mark.parametrize(("speedup", "bound"), [(2, 1.55), (0.9, 3.1), (0.1, 3.1)])
def test_threads_stay_only_while_they_help(speedup, bound, monkeypatch):
    assert simulate(speedup, monkeypatch) < bound


def test_one_hiccup_does_not_end_the_threads(monkeypatch):
    assert simulate(2, monkeypatch, hiccup=0.03) < 1.6


def test_threadpoolctl_is_obeyed():
    with threadpool_limits(1, user_api="openmp"):
        assert pacing.ThreadGovernor().available == 1


@linux_only
@pytest.mark.skipif(not find_library("gomp"), reason="needs GNU OpenMP")
@pytest.mark.parametrize("imports", ["numpy", "dofppr"])
def test_a_forked_child_can_fit_after_any_library_used_threads(imports):
    # The child takes all the threads that it is offered, and an alarm ends a hang.
    script = f"""
        import ctypes, os, signal, {imports}

        idle = ctypes.cast(ctypes.CDLL(None).getpid, ctypes.c_void_p)
        ctypes.CDLL("libgomp.so.1").GOMP_parallel(idle, None, 2, 0)
        if os.fork() == 0:
            signal.alarm(60)
            import numpy, dofppr
            dofppr._solvers.pacing.WARM_UP = 0
            y = numpy.random.default_rng(0).normal(9 * (numpy.arange(1500) >= 700))
            print(dofppr.detect_changepoints(y, gamma=50), flush=True)
            os._exit(0)
        os.wait()
    """
    assert run(script, preamble="", OMP_NUM_THREADS="2") == "[700]\n"


def test_smooth_data_keeps_the_path_small():
    t = np.arange(2000)
    path = dofppr_path(t, t**2, max_degree=0)
    assert len(path._path.models.links) < path.n_segments.sum() / 40
    assert path.n_segments.tolist() == path.dofs.tolist()


@pytest.mark.parametrize("share", [0.3, 0.99])
def test_all_growth_is_counted(share, monkeypatch):
    t, counted = np.arange(1500), []

    def count(*sizes):
        spare = limits.spare_bytes(*sizes)
        counted.append(limits.MEMORY_BUDGET - spare)
        return spare

    monkeypatch.setattr(solvers, "spare_bytes", count)
    tracemalloc.start()
    dofppr_path(t, t**2, max_degree=0)
    arrays = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert arrays < counted[-1]
    monkeypatch.setattr(limits, "MEMORY_BUDGET", int(share * counted[-1]))
    monkeypatch.setattr(limits, "estimate_bytes", lambda *_: 0)
    with pytest.raises(MemoryError, match="outgrown"):
        dofppr_path(t, t**2, max_degree=0)


@pytest.mark.parametrize("compute_path", [True, False])
def test_a_default_integer_of_32_bits(compute_path, monkeypatch):
    """NumPy 1 has that on Windows."""

    def narrowed(function):
        def call(*arguments, **options):
            result = function(*arguments, **options)
            by_default = result.dtype == np.int64 and "dtype" not in options
            by_default &= not any(one is np.intp for one in arguments)
            return result.astype(np.int32) if by_default else result

        return call

    t, y = three_segments()
    narrow = SimpleNamespace(**vars(np))
    for name in "arange", "full", "array":
        setattr(narrow, name, narrowed(getattr(np, name)))
    for name, module in list(sys.modules.items()):
        if (
            name.startswith("dofppr.")
            and "_kernels" not in name
            and hasattr(module, "np")
        ):
            monkeypatch.setattr(module, "np", narrow)
    detector = DofPPRChangepointDetector(
        "robust", compute_path=compute_path, features=["jump"]
    )
    assert_allclose(detector.fit(t, y).transform([80]), -6, atol=0.2)
    assert_allclose(detector.model_.segment_means(), [1, 6, 2], atol=0.2)
    assert bootstrap_breakpoints(detector, t, y, n_resamples=2).support.tolist() == [
        1,
        1,
    ]
