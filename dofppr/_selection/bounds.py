"""What cross-validation cannot see, for cv_loss="auto".

One-step forecasts cannot tell slow noise from signal, and they say little about a short
series or its last few samples. The robust rule bounds their choice in those cases.
"""

from .bursts import brief_limit, count_changes
from .robust import Verdict
from .trials import Trials

# A segment of up to this many rows is a spike's.
SPIKE = 2


def floor_of(verdict: Verdict, se_factor: float) -> float:
    """Only the best forecast, in plain noise, may take dofs that noise pays for."""
    return verdict.gamma * (min(se_factor, 1) if verdict.is_plain else 1)


def ceiling_of(trials: Trials, verdict: Verdict, se_factor: float) -> float:
    is_exact = (
        trials(verdict.gamma).cost == 0 and trials.family.samples.replicates is None
    )
    return verdict.gamma * (1 if is_exact else 1 + se_factor)


def is_firm(ceiling: float, trials: Trials, most_dofs: int) -> bool:
    """Whether `bounded` gives this ceiling's model for any penalty above it."""
    trial = trials(ceiling)
    return (
        trial.dofs <= most_dofs
        and count_changes(trial, brief_limit(trial, SPIKE))[1] == 0
    )


def bounded(
    gamma: float, trials: Trials, verdict: Verdict, se_factor: float, most_dofs: int
) -> float:
    """No change that is clear by a wide margin is left out, unless it is a spike's."""
    floor = floor_of(verdict, se_factor)
    if gamma <= floor:
        return floor
    ceiling = ceiling_of(trials, verdict, se_factor)
    if gamma <= ceiling or not trials(gamma).dofs < trials(ceiling).dofs <= most_dofs:
        return gamma
    limit = brief_limit(trials(ceiling), SPIKE)
    lasting, fleeting = count_changes(trials(ceiling), limit)
    kept_lasting, kept_fleeting = count_changes(trials(gamma), limit)
    return ceiling if lasting > kept_lasting or fleeting <= kept_fleeting else gamma
