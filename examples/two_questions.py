"""
The curve, or the changes that matter?
======================================

The regressor follows the series. The detector reports only changes that are large
beside the noise and beside the series as a whole.

The data are the rate of three-month US treasury bills. They are in the public domain
and ship with statsmodels.
"""

import matplotlib.pyplot as plt
from statsmodels.datasets import macrodata

from dofppr import DofPPRChangepointDetector, DofPPRRegressor
from dofppr.plot import plot_fit

data = macrodata.load_pandas().data
year, rate = data["year"] + (data["quarter"] - 1) / 4, data["tbilrate"]

figure, axes = plt.subplots(2, figsize=(9, 5), sharex=True, layout="constrained")
for ax, kind in zip(axes, (DofPPRRegressor, DofPPRChangepointDetector), strict=True):
    fitted = kind().fit(year, rate)
    print(f"{kind.__name__}: {fitted.n_segments_} segments")
    plot_fit(fitted, year, rate, ax).set(title=kind.__name__, ylabel="%")
figure.savefig("two_questions.png")
