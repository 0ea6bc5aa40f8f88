"""Speed beside another version, which `pip install --no-deps --target DIR` has put in
the folder that the variable DOFPPR_OTHER names. Run it alone.

Each version has its own process, and the two take turns. So dofppr is imported only
once a process knows which one to use.
"""

import multiprocessing
import os
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from time import perf_counter
from typing import Any

import numpy as np

Work = Callable[[], object]
LINES = {"continuity": "joined", "max_degree": 1}
TURN_SECONDS = 0.2


def default_fits(size: int) -> Work:
    from dofppr import DofPPRRegressor, datasets

    makers = datasets.make_paper_signal, datasets.make_random_piecewise_polynomial
    draws = [make(size, random_state=seed) for make in makers for seed in range(10)]
    return lambda: [DofPPRRegressor().fit(*draw[:2]) for draw in draws]


def papers_rule() -> Work:
    from dofppr import DofPPRRegressor, datasets

    t, y = datasets.make_paper_signal(1000, random_state=0)[:2]
    return partial(DofPPRRegressor(cv_loss="squared_error").fit, t, y)


def groups() -> Work:
    from parallel import long_frame

    from dofppr import DofPPRRegressor, fit_groups

    frame = long_frame(1000)
    return partial(fit_groups, DofPPRRegressor(), frame, by="id", time="t", value="y")


def wave(size: int, **options: Any) -> Work:
    from joined import draw

    from dofppr import DofPPRRegressor

    return partial(DofPPRRegressor(**options).fit, *draw("wave1", 0, size)[:2])


def noiseless_sine(**options: Any) -> Work:
    from dofppr import DofPPRRegressor

    t = np.linspace(0, 6, 300)
    return partial(DofPPRRegressor(**options).fit, t, np.sin(t))


# name: (the maker of its work, rounds)
SMALL = {
    "20 default fits, n = 100": (partial(default_fits, 100), 30),
    "20 default fits, n = 300": (partial(default_fits, 300), 30),
    "The paper's rule, n = 1,000": (papers_rule, 30),
}
GROUPS = {"`fit_groups`, 1,000 series of 300": (groups, 3)}
JOINED = {
    f"{name}, n = {size:,}": (partial(wave, size, gamma=rule, **LINES), rounds)
    for size, rounds in ((4000, 3), (10_000, 1))
    for name, rule in (('`"robust"`', "robust"), ("The default rule", "ose"))
}
CORNERS = {
    "`min_segment_length=30`, n = 1,000": (
        partial(wave, 1000, continuity="joined", min_segment_length=30),
        3,
    ),
    "The same in lines": (partial(wave, 1000, min_segment_length=30, **LINES), 3),
    "A noiseless sine in lines, n = 300": (partial(noiseless_sine, **LINES), 5),
}
CASES = SMALL | GROUPS | JOINED | CORNERS


@cache
def work_of(name: str) -> Work:
    import common  # noqa: F401, for the warnings that it hides

    return CASES[name][0]()


def one_turn(name: str) -> float:
    work, count, began = work_of(name), 0, perf_counter()
    while (spent := perf_counter() - began) < TURN_SECONDS:
        work()
        count += 1
    return spent / count


def prefer(folder: str | None) -> None:
    if folder:
        sys.path.insert(0, folder)


def rows(cases: dict[str, tuple[Any, int]]) -> Iterator[list[object]]:
    spawn = multiprocessing.get_context("spawn")
    with (
        ProcessPoolExecutor(1, spawn, prefer, (os.environ["DOFPPR_OTHER"],)) as other,
        ProcessPoolExecutor(1, spawn) as own,
    ):
        for name, (_, rounds) in cases.items():
            turns = [
                [side.submit(one_turn, name).result() for side in (other, own)]
                for _ in range(rounds)
            ]
            theirs, ours = np.median(turns, axis=0)
            ratio = np.median(np.divide(*np.transpose(turns)))
            yield [name, f"{theirs:.3g} s", f"{ours:.3g} s", f"{ratio:.2f}×"]


if __name__ == "__main__":
    from common import print_table, run_parts

    header = ["Work", "The other", "This one", "Faster by"]
    parts = {"small": SMALL, "groups": GROUPS, "joined": JOINED, "corners": CORNERS}
    run_parts(
        {name: partial(print_table, header, rows(one)) for name, one in parts.items()},
        __doc__,
    )
