"""A variance per segment, beside one variance and skchange."""

from functools import partial

import numpy as np

from ..detectors import skchange_pelt
from ..run import Run
from ..tables import TUNED, Table, as_ratio, table
from ..timing import around, fitting

SIZE = 100_000


@table
def one_penalty(run: Run) -> Table:
    n, rng, rows = run.size(SIZE), np.random.default_rng(0), []
    t, gamma = np.arange(n), np.log(n) + 2
    skchange = partial(skchange_pelt, cost="GaussianCost")
    for length in 200, 2000:
        labels = t // length
        y = rng.normal(rng.normal(0, 3, n)[labels], 1.5 ** (labels % 2))
        skchange(y[:1000, np.newaxis])  # compiles its numba code
        fit, fits = partial(fitting, t, y), []
        for degree in 0, 1:
            fits.append(fit(gamma=gamma, variance="per_segment", max_degree=degree))
            # At this penalty one variance finds about the same segments.
            fits.append(fit(gamma=2 * gamma * 1.5**2, max_degree=degree))
        peer, *times = around(run, partial(skchange, y[:, np.newaxis]), *fits)
        for degree, (own, plain) in enumerate(np.reshape(times, (2, 2))):
            name = f"A change every {length:,}, `max_degree={degree}`"
            rows.append([name, as_ratio(own / plain), as_ratio(peer / own)])
    return Table(
        f'One penalty at n = {SIZE:,} with `variance="per_segment"`, beside the same '
        "with one variance, and beside skchange's `PELT(GaussianCost())`.",
        TUNED,
        ["Series", "Time over one variance's", "skchange / dofppr"],
        rows,
    )
