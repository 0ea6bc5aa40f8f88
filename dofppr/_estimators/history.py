"""The rows that an estimator has seen, and how far the solver got on them."""

from dataclasses import dataclass, field

from .._inputs import Rows
from .._solvers import Checkpoint, Family, PrefixModels, solve_from


@dataclass(frozen=True)
class History:
    rows: Rows
    # By purpose. They only save time, so they are not stored, and any call may add one.
    checkpoints: dict[str, Checkpoint] = field(default_factory=dict)

    def with_rows(self, rows: Rows) -> "History":
        return History(rows, dict(self.checkpoints))

    def solve(self, family: Family, gamma: float, purpose: str = "fit") -> PrefixModels:
        checkpoint = self.checkpoints.get(purpose) or self.checkpoints.get("fit")
        models, self.checkpoints[purpose] = solve_from(checkpoint, family, gamma)
        return models
