"""
Seasons without an assumed shape
================================

Separate a trend from the seasons: fit, take the segments' means, and fit again.

The data are weekly CO2 readings from Mauna Loa (Keeling and Whorf, Scripps Institution
of Oceanography). They are in the public domain and ship with statsmodels.
"""

import matplotlib.pyplot as plt
from statsmodels.datasets import co2

from dofppr import DofPPRRegressor
from dofppr.plot import plot_fit

weekly = co2.load_pandas().data["co2"].loc["1965":]

# With a small penalty, segments of a year or more each take up one turn of the seasons.
seasons = DofPPRRegressor(
    gamma=1, min_segment_length=50, max_degree=5, nan_policy="omit"
)
seasons.fit(weekly.index, weekly)
segments = seasons.model_.to_frame()
middles = segments["start"] + (segments["end"] - segments["start"]) / 2
means = seasons.model_.segment_means()

# The paper's rule also follows slow swings, which the default takes for noise.
trend = DofPPRRegressor(cv_loss="squared_error").fit(middles, means)
print(trend.model_)

figure, axes = plt.subplots(2, figsize=(9, 5), sharex=True, layout="constrained")
plot_fit(seasons, weekly.index, weekly, axes[0]).set_ylabel("weekly CO₂ in ppm")
plot_fit(trend, middles, means, axes[1]).set_ylabel("segment means")
figure.savefig("two_stage.png", dpi=100)
