"""
Watching a benchmark for regressions
====================================

``min_change`` says what size of change matters, and the sign of ``summary()["change"]``
tells a slowdown from a gain. The timings are simulated, with a busy machine's spikes.
"""

import matplotlib.pyplot as plt
import numpy as np

from dofppr import DofPPRChangepointDetector
from dofppr.plot import plot_fit, plot_sensitivity

rng, commit = np.random.default_rng(0), np.arange(600)
seconds = np.repeat([12.0, 12.2, 7.0, 7.6, 7.0, 7.5], [120, 130, 150, 12, 168, 20])
seconds *= rng.normal(1, 0.01, 600) + (rng.random(600) < 0.03) * rng.uniform(
    0.1, 0.5, 600
)

detector = DofPPRChangepointDetector(min_change="5%", min_segment_length=5)
changes = detector.fit(commit, seconds).summary()[1:]
changes["commit"] = detector.changepoints_
print("Slowdowns, in seconds:")
print(changes.loc[changes["change"] > 0, ["commit", "change"]].round(2))

plot_fit(detector, commit, seconds).set(xlabel="commit", ylabel="seconds")
plt.savefig("benchmark_watch.png")

# %%
# Without a size in mind, look at what each sensitivity would report.

plot_sensitivity(DofPPRChangepointDetector(), commit, seconds)
plt.savefig("sensitivity_bars.png")
