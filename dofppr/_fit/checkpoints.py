"""How far the solver got on the rows so far, so that it can go on from there."""

from .._solvers import (
    Checkpoint,
    Family,
    FreePrefixes,
    Prefixes,
    PrefixModels,
    Segmentation,
    solve_from,
)


class Checkpoints:
    """They only save time, so they are not stored. A call takes one out while it
    works, so neither a failure nor another thread finds it half done."""

    def __init__(self) -> None:
        self._by_purpose: dict[str, Checkpoint] = {}

    def __bool__(self) -> bool:
        return bool(self._by_purpose)

    def segmentation(self, family: Family, gamma: float) -> Segmentation:
        """The best one of all the family's samples."""
        found = self._by_purpose.pop("fit", None)
        models, checkpoint = solve_from(found, family, gamma, len(family.samples))
        segmentation, self._by_purpose["fit"] = models.segmentation, checkpoint
        return segmentation

    def prefixes(self, family: Family, gamma: float, lasting: int) -> Prefixes:
        """The best model of each prefix. Only `lasting` samples will come again."""
        # The fit and the causal features set different outliers aside.
        purpose = "fit" if family.settings.outlier_policy == "keep" else "causal"
        models, checkpoint = solve_from(
            self._by_purpose.pop(purpose, None), family, gamma, lasting
        )
        models = PrefixModels(*(values.copy() for values in models))
        self._by_purpose[purpose] = checkpoint
        return FreePrefixes(family, models)
