"""
Rows that keep arriving
=======================

Rows arrive day by day, and a change is reported with its date.
"""

import numpy as np
import pandas as pd

from dofppr import DofPPRChangepointDetector
from dofppr.plot import plot_fit

days = pd.date_range("2024-01-01", periods=200)
level = np.where(days < "2024-05-20", 120, 135)
latency = pd.Series(np.random.default_rng(0).normal(level, 5), days)
latency["2024-04-11"] = 200  # one bad day is no change

# The first call chooses the penalty, so give it some weeks of history.
detector = DofPPRChangepointDetector("robust")
detector.partial_fit(latency.iloc[:90])

reported = detector.changepoints_.tolist()
for row in range(90, len(days)):
    detector.partial_fit(latency.iloc[row : row + 1])
    # A change can move a little while its first rows come in.
    for change in set(detector.changepoints_) - set(reported):
        now = detector.model_(days[row])
        print(
            f"{days[row]:%d %b}: a change since {days[change]:%d %b}, to {now:.0f} ms"
        )
        reported.append(change)

ax = plot_fit(detector, latency)
ax.set(ylabel="latency in ms", title="After the last row")
ax.figure.savefig("monitoring.png")
