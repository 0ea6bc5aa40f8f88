"""
Shares: a risk with a turning point
===================================

Each row is a share, with its trials as the weight. The pieces are lines in the log
odds, and they meet.

The data are births and cases of Down syndrome by the mother's mean age, from the
British Columbia Health Surveillance Registry (Geyer, 1991).
"""

import numpy as np

from dofppr import DofPPRRegressor
from dofppr.plot import plot_fit

age = np.r_[17, np.arange(18.5, 46), 47]
births, cases = (
    np.array(text.split(), float)
    for text in (
        """13555 13675 18752 22005 23896 24667 24807 23986 22860 21450 19202 17450 15685
        13954 11987 10983 9825 8483 7448 6628 5780 4834 3961 2952 2276 1589 1018 596 327
        249""",
        """16 15 16 22 16 12 17 22 15 14 27 14 9 12 12 18 13 11 23 13 17 15 30 31 33 20
        16 22 11 7""",
    )
)

risk = DofPPRRegressor(distribution="binomial", degrees=1, continuity="joined")
risk.fit(age, cases / births, sample_weight=births)
table = risk.summary().set_index("start")[["slope", "slope_low", "slope_high"]]
print("Odds ratio for one more year:", np.exp(table).round(2), sep="\n")

ax = plot_fit(risk, age, cases / births)
ax.set(xlabel="mother's age", ylabel="cases per birth", yscale="log")
ax.figure.savefig("shares.png")
