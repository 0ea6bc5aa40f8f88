"""The models of all penalties."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._common import (
    Floats,
    Frozen,
    Ints,
    check_integer,
    check_number,
    import_optional,
    pack,
    public,
    unpack,
)
from .._inputs import Series
from .._solvers import ModelPath, Settings
from .assembly import assemble_curve
from .model import PiecewisePolynomial
from .notebook import path_table
from .pickling import models_fields, models_from, series_fields, series_from

if TYPE_CHECKING:
    import pandas as pd


@public
@dataclass(frozen=True, eq=False, repr=False)
class RegularizationPath(Frozen):
    """The optimal model for every penalty, and the cross-validation function.

    It comes from ``path_`` or :func:`dofppr_path`. Iterating gives the models from the
    largest to the smallest: a single constant, unless there are known breaks.

    Attributes
    ----------
    gammas : ndarray of shape (n_models,)
        Ascending from 0. Model ``i`` is optimal from ``gammas[i]`` up to, but not at,
        ``gammas[i + 1]``.
    dofs, n_segments, rss : ndarray of shape (n_models,)
        Each model's total degrees of freedom, segments, and cost without penalties.
        Like the penalties and the scores, costs are those of the channels over
        ``channel_scale_``.
    cv_gammas : ndarray of shape (n_pieces,)
        The lower ends of the pieces of the cross-validation function, from 0.
    cv_scores, cv_standard_errors : ndarray of shape (n_pieces,)
        The mean one-step loss on each piece, and its standard error. Either is 0
        where there are too few samples to define it. With ``cv_loss="auto"`` the losses
        are capped, and the error is that of the difference from the best score.
    gamma_cv, gamma_ose : float
        The penalties that ``gamma="cv"`` and ``gamma="ose"`` choose, before
        ``sensitivity`` divides them.

    Examples
    --------
    >>> from dofppr import dofppr_path
    >>> path = dofppr_path(range(6), [0, 0, 1, 1, 7, 7], max_degree=0)
    >>> path.dofs
    array([3, 2, 1])
    >>> path.model(gamma=2).changepoints
    array([4])
    """

    _models: ModelPath
    _series: Series
    _settings: Settings
    cv_gammas: Floats
    cv_scores: Floats
    cv_standard_errors: Floats
    gamma_cv: float
    gamma_ose: float
    _cv_bounds: tuple[float, float] | None

    @property
    def gammas(self) -> Floats:
        return self._models.gammas

    @property
    def dofs(self) -> Ints:
        return self._models.dofs

    @property
    def n_segments(self) -> Ints:
        return self._models.n_segments

    @property
    def rss(self) -> Floats:
        return self._models.rss

    @property
    def changepoint_strengths(self) -> dict[int, float]:
        """Each changepoint of any model, in time order, with the penalty it survives.

        That is the upper end of the last interval whose model has the changepoint,
        and infinite for a known one.
        """
        links = self._models.links
        last_model = np.full(len(self._series.rows), -1)
        np.maximum.at(last_model, links["start"], links["last_model"])
        starts = 1 + np.flatnonzero(last_model[1:] >= 0)
        strengths = np.append(self.gammas, np.inf)[last_model[starts] + 1]
        rows = self._series.rows[starts]
        return dict(zip(rows.tolist(), strengths.tolist(), strict=True))

    def model(
        self,
        gamma: float | None = None,
        *,
        max_dofs: int | None = None,
        max_changepoints: int | None = None,
    ) -> PiecewisePolynomial:
        """Return a model of the path. Give exactly one of the arguments.

        Parameters
        ----------
        gamma : float, optional
            The model that is optimal for this penalty.
        max_dofs, max_changepoints : int, optional
            The best-fitting model of the path within this bound. The path skips
            sizes that no penalty selects, so the model may stay below the bound.
        """
        if sum(value is not None for value in (gamma, max_dofs, max_changepoints)) != 1:
            raise ValueError(
                "Give exactly one of gamma, max_dofs and max_changepoints."
            )
        if gamma is not None:
            return self._model_at(self._models.index_of(check_number("gamma", gamma)))
        if max_dofs is not None:
            within = self.dofs <= check_integer("max_dofs", max_dofs, 1)
        else:
            bound = check_integer("max_changepoints", max_changepoints, 0)
            within = self.n_segments - 1 <= bound
        if not within.any():
            raise ValueError(
                f"The known_breakpoints alone need {self.dofs[-1]} dofs and "
                f"{self.n_segments[-1] - 1} changepoint(s). Raise the bound."
            )
        return self._model_at(int(np.argmax(within)))

    def to_frame(self) -> "pd.DataFrame":
        """Return a pandas frame of ``gamma``, ``dofs``, ``n_segments`` and ``rss``."""
        pd = import_optional("pandas", "to_frame()")
        columns = {
            "gamma": self.gammas,
            "dofs": self.dofs,
            "n_segments": self.n_segments,
            "rss": self.rss,
        }
        return pd.DataFrame(columns).rename_axis("model")

    def __len__(self) -> int:
        return len(self.gammas)

    def __iter__(self) -> Iterator[PiecewisePolynomial]:
        return map(self._model_at, range(len(self)))

    def __repr__(self) -> str:
        return (
            f"<RegularizationPath: {len(self)} model(s), up to {self.dofs[0]} dof(s)>"
        )

    def _repr_html_(self) -> str:
        return path_table(self._models, repr(self).strip("<>"))

    def __getstate__(self) -> dict[str, Any]:
        fields = {name: value for name, value in vars(self).items() if name[0] != "_"}
        fields["models"] = models_fields(self._models)
        fields["series"] = series_fields(self._series)
        fields["cv_bounds"] = self._cv_bounds
        fields["settings"] = vars(self._settings)
        return pack(fields)

    def __setstate__(self, state: dict[str, Any]) -> None:
        fields = unpack(state)
        fields["_models"] = models_from(fields.pop("models"))
        fields["_series"] = series_from(fields.pop("series"))
        fields["_settings"] = Settings(**fields.pop("settings"))
        floor = fields.pop("cv_floor", None)  # version 2 kept no ceiling
        fields["_cv_bounds"] = fields.pop(
            "cv_bounds", None if floor is None else (floor, math.inf)
        )
        vars(self).update(fields)
        self.__post_init__()

    def _model_at(self, index: int) -> PiecewisePolynomial:
        segmentation = self._models.segmentation(index)
        curve = assemble_curve(self._series, segmentation, self._settings)
        return PiecewisePolynomial(curve)


def cv_bounds_of(path: RegularizationPath) -> tuple[float, float] | None:
    """The floor and the ceiling of cross-validation's choice, if it had them."""
    return path._cv_bounds
