"""
Predicting at new times
=======================

``predict`` takes any dates. Beyond the data, the default passes into a forecast.

The data are the real consumption of the USA. They are in the public domain and ship
with statsmodels.
"""

import matplotlib.pyplot as plt
import pandas as pd
from statsmodels.datasets import macrodata

from dofppr import DofPPRRegressor

values = macrodata.load_pandas().data["realcons"].to_numpy()
spending = pd.Series(values, pd.date_range("1959", periods=len(values), freq="QS"))
known, shown = spending[:"1995"], spending["1985":"2001"]
later = pd.date_range("1996", "2002", freq="MS")

figure, ax = plt.subplots(layout="constrained")
ax.plot(shown, ".", color="0.6")
for mode in "auto", "continue", "linear", "constant":
    regressor = DofPPRRegressor(extrapolation=mode).fit(known.index, known)
    print(f"{mode:>8}:", regressor.predict(["1990-02-14", "1999-12-31"]).round())
    style = "--" if mode == "linear" else "-"  # it may lie on "continue"
    ax.plot(later, regressor.predict(later), style, label=mode)
ax.set(ylabel="billions of 2005 dollars", title="Fitted up to 1995")
ax.legend(frameon=False)
figure.savefig("new_times.png")
