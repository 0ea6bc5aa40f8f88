"""
The effect of a known event
===========================

An interrupted time series: did orders change when Lehman Brothers failed?
They began to fall. A second change follows within months, so ``summary()`` warns that
the jump at the date itself is uncertain.

The data are Eurostat's, and ship with statsmodels.
"""

import pandas as pd
from statsmodels.datasets import elec_equip

from dofppr import DofPPRRegressor
from dofppr.plot import plot_fit

# An index of the euro area's electrical equipment makers, by month.
orders = elec_equip.load().data.squeeze()["2004":"2012"]
failure = pd.Timestamp("2008-09-15")
fitted = DofPPRRegressor(
    known_breakpoints=failure, seasonality="year", max_degree=1
).fit(orders.index, orders)

effect = fitted.summary().set_index("start").loc[failure]
for name, factor in ("jump", 1), ("slope_change", 365.25):  # slopes are per day
    value, low, high = (factor * effect[name + end] for end in ("", "_low", "_high"))
    print(
        f"{name}: {value:.1f} ({low:.1f} to {high:.1f}), p = {effect[name + '_p']:.2g}"
    )

ax = plot_fit(fitted, orders.index, orders)
ax.set(ylabel="index", title="Electrical equipment in the euro area")
ax.figure.savefig("known_break.png")
