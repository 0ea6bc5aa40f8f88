"""One progress bar for a whole fit, however many solves it takes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from tqdm import tqdm

from .settings import Settings

LAYOUT = "dofppr: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
STEPS = 1000
# A rule without the path takes about so many solves.
SOLVES_OF_A_RULE = 5
# No solve is known to be the last, so none takes more of the rest of the bar.
LARGEST_SHARE = 0.9


class Progress:
    """A bar whose rest is shared among the solves that are still expected."""

    def __init__(self, expected: int) -> None:
        self.bar, self._expected = tqdm(total=STEPS, bar_format=LAYOUT), expected

    def next_solve(self) -> Callable[[float], None]:
        """A function to call with the share of that solve which is done."""
        start, share = self.bar.n, min(1 / max(self._expected, 1), LARGEST_SHARE)
        self._expected -= 1

        def report(done: float) -> None:
            self.bar.update(start + int(done * share * (STEPS - start)) - self.bar.n)

        return report


_current: ContextVar[Progress | None] = ContextVar("progress", default=None)


@contextmanager
def progress(settings: Settings) -> Iterator[None]:
    """Show a bar if the settings are verbose, unless one is shown already."""
    if not settings.verbose or _current.get() is not None:
        yield
        return
    is_search = isinstance(settings.gamma, str) and settings.compute_path is not True
    shown = Progress(SOLVES_OF_A_RULE if is_search else 1)
    token = _current.set(shown)
    try:
        yield
        shown.bar.update(STEPS - shown.bar.n)
    finally:
        _current.reset(token)
        shown.bar.close()


def next_solve() -> Callable[[float], None] | None:
    """`Progress.next_solve` of the bar that is shown, if any is."""
    shown = _current.get()
    return None if shown is None else shown.next_solve()
