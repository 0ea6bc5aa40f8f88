"""The models of all penalties."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ._common import (
    Floats,
    Ints,
    check_integer,
    check_number,
)
from ._fit import FittedPath
from ._results import path_table
from ._storage import dump_path, load_path
from .model import PiecewisePolynomial


@dataclass(frozen=True, eq=False, repr=False)
class RegularizationPath:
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

    _path: FittedPath

    @property
    def gammas(self) -> Floats:
        return self._path.models.gammas

    @property
    def dofs(self) -> Ints:
        return self._path.models.dofs

    @property
    def n_segments(self) -> Ints:
        return self._path.models.n_segments

    @property
    def rss(self) -> Floats:
        return self._path.models.rss

    @property
    def cv_gammas(self) -> Floats:
        return self._path.cv_gammas

    @property
    def cv_scores(self) -> Floats:
        return self._path.cv_scores

    @property
    def cv_standard_errors(self) -> Floats:
        return self._path.cv_standard_errors

    @property
    def gamma_cv(self) -> float:
        return self._path.gamma_cv

    @property
    def gamma_ose(self) -> float:
        return self._path.gamma_ose

    @property
    def changepoint_strengths(self) -> dict[int, float]:
        """Each changepoint of any model, in time order, with the penalty it survives.

        That is the upper end of the last interval whose model has the changepoint,
        and infinite for a known one.
        """
        links = self._path.models.links
        last_model = np.full(len(self._path.samples), -1)
        np.maximum.at(last_model, links["start"], links["last_model"])
        starts = 1 + np.flatnonzero(last_model[1:] >= 0)
        strengths = np.append(self.gammas, np.inf)[last_model[starts] + 1]
        rows = self._path.samples.first_rows[starts]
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
            return self._model_at(
                self._path.models.index_of(check_number("gamma", gamma))
            )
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

    def to_frame(self) -> pd.DataFrame:
        """Return a pandas frame of ``gamma``, ``dofs``, ``n_segments`` and ``rss``."""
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
        return path_table(self._path.models, repr(self).strip("<>"))

    def __getstate__(self) -> dict[str, Any]:
        return dump_path(self._path)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self)["_path"] = load_path(state)

    def _model_at(self, index: int) -> PiecewisePolynomial:
        return PiecewisePolynomial(self._path.curve(index))


def record_of(path: RegularizationPath) -> FittedPath:
    """The package's own view of a path."""
    return path._path
