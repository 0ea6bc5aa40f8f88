"""The rows that an estimator has seen, and how far the solver got on them."""

from dataclasses import dataclass, field

from .._inputs import Rows
from .._solvers import (
    Checkpoint,
    Family,
    FreePrefixes,
    Prefixes,
    PrefixModels,
    Segmentation,
    solve_from,
)


@dataclass(frozen=True)
class History:
    rows: Rows
    # By purpose. They only save time, so they are not stored. A call takes one out
    # while it works, so neither a failure nor another thread finds it half done.
    checkpoints: dict[str, Checkpoint] = field(default_factory=dict)

    def segment(self, family: Family, gamma: float) -> Segmentation:
        found = self.checkpoints.pop("fit", None)
        models, checkpoint = solve_from(found, family, gamma, len(family.samples))
        segmentation, self.checkpoints["fit"] = models.segmentation, checkpoint
        return segmentation

    def prefixes(self, family: Family, gamma: float, own: int) -> Prefixes:
        """The first `own` samples are this history's; the others may not come again."""
        # The fit and the causal features set different outliers aside.
        purpose = "fit" if family.settings.outlier_policy == "keep" else "causal"
        models, checkpoint = solve_from(
            self.checkpoints.pop(purpose, None), family, gamma, own
        )
        models = PrefixModels(*(values.copy() for values in models))
        self.checkpoints[purpose] = checkpoint
        return FreePrefixes(family, models)
