"""Choose nu_total by grid search. The splitter decides which question is asked."""

from sklearn.model_selection import GridSearchCV, KFold, TimeSeriesSplit

from dofppr import DofPPRRegressor
from dofppr.datasets import make_paper_signal

t, y, _, _ = make_paper_signal(400, random_state=0)
questions = {
    "filling in between samples": KFold(5, shuffle=True, random_state=0),
    "forecasting five samples": TimeSeriesSplit(20, test_size=5),
    "extrapolating across a fifth of the series": KFold(5),
}
for question, splitter in questions.items():
    search = GridSearchCV(
        DofPPRRegressor(),
        {"nu_total": [1, 2, 4, 8, 16, 32]},
        cv=splitter,
        scoring="neg_mean_absolute_error",
        n_jobs=2,
    ).fit(t, y)
    print(f"For {question}: {search.best_params_}, error {-search.best_score_:.3f}")
