"""The wheel's OpenMP works beside scikit-learn's. The argument is imported first."""

import importlib
import os
import sys

os.environ["OMP_NUM_THREADS"] = "2"
importlib.import_module(sys.argv[1])


def main() -> None:
    from sklearn.ensemble import HistGradientBoostingRegressor
    from threadpoolctl import threadpool_info, threadpool_limits

    from dofppr import DofPPRRegressor
    from dofppr.datasets import make_paper_signal

    runtimes = [one["filepath"] for one in threadpool_info() if "omp" in one["prefix"]]
    assert any("dofppr.libs" in path for path in runtimes), runtimes
    t, y, _, _ = make_paper_signal(2000, random_state=0)
    with threadpool_limits(1):
        serial = DofPPRRegressor().fit(t, y).model_.to_dict()
    for _ in range(3):
        boosted = HistGradientBoostingRegressor(max_iter=30).fit(t[:, None], y)
        assert boosted.score(t[:, None], y) > 0.5
        assert DofPPRRegressor().fit(t, y).model_.to_dict() == serial
    print(f"With {sys.argv[1]} first, {len(runtimes)} OpenMP runtimes work together.")


main()
