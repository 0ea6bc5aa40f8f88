"""
A grid search over nu_total
===========================

``nu_total`` caps the size of the model, and with ``gamma=0`` it is the size. The
splitter decides which question the search asks.

The data are the US rate of unemployment, which is in the public domain and ships with
statsmodels.
"""

import matplotlib.pyplot as plt
from sklearn.model_selection import GridSearchCV, KFold, TimeSeriesSplit
from statsmodels.datasets import macrodata

from dofppr import DofPPRRegressor

data = macrodata.load_pandas().data
year = data["year"] + (data["quarter"] - 1) / 4
sizes = [1, 2, 4, 8, 16, 32, 64]
questions = {
    "filling in between samples": KFold(5, shuffle=True, random_state=0),
    "forecasting a year": TimeSeriesSplit(20, test_size=4),
    "bridging a decade": KFold(5),
}

figure, ax = plt.subplots(layout="constrained")
for question, splitter in questions.items():
    search = GridSearchCV(
        DofPPRRegressor(gamma=0),
        {"nu_total": sizes},
        cv=splitter,
        scoring="neg_mean_absolute_error",
    ).fit(year.to_frame(), data["unemp"])
    print(f"For {question}: {search.best_params_}, error {-search.best_score_:.2f}")
    ax.semilogx(sizes, -search.cv_results_["mean_test_score"], "o-", label=question)
ax.set(xlabel="nu_total", ylabel="mean absolute error, in points")
ax.set_xticks(sizes, labels=sizes)
ax.legend(frameon=False)
figure.savefig("grid_search.png")
