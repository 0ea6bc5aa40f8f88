"""The README's headline figures, which are read from the tables in the docs."""

from .pages import Pages
from .tables import paragraph

NAME = "headlines"


def _speed(pages: Pages) -> str:
    lead = pages.column("speed.peers.path", "Peer / dofppr")[
        "The paper's rule, n = 1,000"
    ]
    ruptures = pages.column("speed.peers.no_arguments", "ruptures")
    rare, frequent = (
        ruptures[f"{one}, n = 100,000"] for one in ("Four steps", "A step every 200")
    )
    short = pages.column("speed.paths.short_series", "Over one solve of ruptures")[
        "100"
    ]
    million = pages.column("speed.long_series.million", "Time")["Four steps, detector"]
    return (
        "[Speed](docs/performance.md) depends on the data. On 100,000 samples, the "
        f"detector runs at {rare} the speed of ruptures where there are four steps, "
        f"but at only {frequent} where there is a step every 200. On 100 samples, a "
        f"fit takes {short} as long as ruptures, which is given its penalty. A million "
        f"samples with four steps take {million}. The paper's method runs at {lead} "
        "the speed of its authors' package."
    )


def _accuracy(pages: Pages) -> str:
    f1 = pages.column("accuracy.rtt.scores", "F1, held out")
    peer = max(f1[one] for one in f1 if one.startswith(("ruptures", "skchange")))
    mase = pages.column("accuracy.m3.held_out", "MASE")
    pairs = pages.column("accuracy.pairs.errors", "Held out")["The regressor"]
    return (
        "[Accuracy](docs/accuracy.md) is measured with no arguments. On random pairs "
        f"of real columns, the regressor has {pairs} times the error of the better of "
        "a line and a spline. On labelled network traces, the detector's F1 is "
        f"{f1['The detector']}, and the best peer's {peer}. Forecasts of the M3 series "
        f"have a scaled error of {mase['The default']}, beside {mase['ETS']} for "
        "exponential smoothing."
    )


def markdown(pages: Pages) -> str:
    return "\n\n".join(map(paragraph, (_speed(pages), _accuracy(pages))))
