"""
Several channels
================

Channels share their breaks. The rule gives each an equal say, whatever
its unit.

The data are US rates of inflation and interest. They are in the public domain and ship
with statsmodels.
"""

import matplotlib.pyplot as plt
from statsmodels.datasets import macrodata

from dofppr import DofPPRRegressor

data = macrodata.load_pandas().data[1:]
year = data["year"] + (data["quarter"] - 1) / 4
rates = data[["infl", "realint"]] * [1, 100]
labels = "inflation in %", "real interest\nin basis points"

fitted = DofPPRRegressor("robust").fit(year, rates)
print("Breaks:", fitted.breakpoints_.round(1))
print("Each channel's noise:", fitted.channel_scale_.round(1))

figure, axes = plt.subplots(2, figsize=(9, 4.5), sharex=True, layout="constrained")
for channel, ax in enumerate(axes):
    ax.plot(year, rates.iloc[:, channel], ".", color="0.7")
    ax.plot(year, fitted.predict(year)[:, channel], drawstyle="steps-mid")
    ax.set_ylabel(labels[channel])
figure.savefig("channels.png")
