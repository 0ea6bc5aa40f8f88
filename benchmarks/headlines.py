"""The README's headline figures, which are read from the tables in the docs."""

from .pages import Pages
from .tables import paragraph

NAME = "headlines"


def _speed(pages: Pages) -> str:
    rule = "The paper's rule, n = 1,000"
    path = pages.column("speed.peers.path", "dofppr")[rule]
    lead = pages.column("speed.peers.path", "Peer / dofppr")[rule]
    steps, plain = "Four steps, n = 100,000", "speed.peers.no_arguments"
    detect = pages.column(plain, "dofppr")[steps]
    ruptures = pages.column(plain, "ruptures")[steps]
    million = pages.column("speed.long_series.million", "Time")["Four steps, detector"]
    joined = pages.column("speed.joined.beside_pwlf", "Peer / dofppr")
    return (
        f"**Fast.** With no arguments, finding four steps in 100,000 samples takes "
        f"{detect}, {ruptures} as fast as ruptures at a given penalty. A million "
        f"take {million}. All penalties with cross-validation take {path} for 1,000 "
        f"samples, {lead} as fast as the paper's own package. Joined lines are "
        f"{joined['The default rule']} as fast as pwlf, and "
        "find their number themselves. [Performance](docs/performance.md) names the "
        "machine."
    )


def _accuracy(pages: Pages) -> str:
    f1 = pages.column("accuracy.rtt.scores", "F1, held out")
    peer = max(f1[one] for one in f1 if one.startswith(("ruptures", "skchange")))
    errors = pages.column("accuracy.regression.means", "Held out")
    follow = errors['`residuals="follow"`']
    mase = pages.column("accuracy.m3.held_out", "MASE")
    forecast = mase['`extrapolation="forecast"`']
    pairs = pages.column("accuracy.pairs.errors", "Held out")["The regressor"]
    return (
        "**Accurate without tuning.** On random pairs of real columns, the regressor "
        f"has {pairs} times the error of the better of a line and a spline. "
        "On network traces with human labels, the "
        f"detector's F1 is {f1['The detector']}, and the best peer's {peer}. Between "
        f'the samples of real series, `residuals="follow"` has {follow} times the '
        "error of the best of four smoothers, and the pieces alone "
        f"{errors['The regressor']} times. Forecasts of the M3 series have a scaled "
        f"error of {mase['The default']} by default and {forecast} with "
        f'`extrapolation="forecast"`, beside {mase["ETS"]} for ETS and '
        f"{mase['Theta']} for Theta. These series were held out, but have guided a few "
        "constants, so our scores are a little optimistic."
    )


def markdown(pages: Pages) -> str:
    return "\n\n".join(map(paragraph, (_speed(pages), _accuracy(pages))))
