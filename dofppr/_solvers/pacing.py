"""Runs a solver in short slices, between which Ctrl-C, threads and the bar act."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from threading import Event, Thread
from time import perf_counter
from typing import Protocol, Self

from tqdm import tqdm

from .._kernels import BellmanTable, SegmentLayers, SinglePenalty, max_threads
from .limits import expected_solves
from .settings import Settings

# Slices in estimated cycles: about 10 ms, and 1 ms while threads are on trial.
LONG_SLICE, SHORT_SLICE = 2e7, 2e6
# Seconds on one thread before trying more. Small fits end within this.
WARM_UP = 0.004
# Seconds that threads may lose before they are dropped, and may save up to that end.
OVERDRAFT, MOST_CREDIT = 0.001, 0.03
# A pause this long after each loss keeps failed trials to 2% of the time.
PAUSE_PER_LOSS, LONGEST_PAUSE = 50, 2.0
# One loss alone may be a hiccup of the machine, so threads are soon tried again.
PAUSE_PER_FIRST_LOSS = 2
# PF_FORKNOEXEC, among the flags that Linux keeps for a process.
FORKED_WITHOUT_EXEC = 0x40

BAR_LAYOUT = "dofppr: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
STEPS = 1000
# The expected work fills this share of the bar. More work nears the second share.
EXPECTED_SHARE, HIGHEST_SHARE = 0.85, 0.99


def _is_forked() -> bool:
    """Whether this process was forked before the import, where no hook saw it."""
    if sys.platform != "linux":
        return False
    try:
        fields = Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()
        return bool(int(fields[6]) & FORKED_WITHOUT_EXEC)
    except (OSError, IndexError, ValueError):
        return False


class ThreadGovernor:
    """Uses threads only while they beat the measured speed of one.

    On busy cores a team waits for its slowest member at every block, which can cost
    far more than the team saves. Results do not depend on the number of threads.
    """

    # GNU OpenMP hangs in the forked child of a process that has used a team, be it
    # ours or another library's.
    forked = _is_forked()
    # Seconds to stay on one thread after a loss. Busy cores outlast a fit, so all fits
    # of the process share it.
    pause = 0.0
    has_lost = False  # since threads last paid

    def __init__(self) -> None:
        self.available = 1 if self.forked else max_threads()
        self.threads = 1
        self._warm_up = WARM_UP
        self._seconds_per_work = self._credit = 0.0

    @property
    def quota(self) -> float:
        on_trial = self.threads > 1 and self._credit < 10 * OVERDRAFT
        return SHORT_SLICE if on_trial else LONG_SLICE

    def record(self, work: float, seconds: float) -> None:
        if self.threads == 1:
            self._seconds_per_work = seconds / work
            self._warm_up -= seconds
            ThreadGovernor.pause = max(self.pause - seconds, 0.0)
            if self._warm_up <= 0 and self.pause == 0:
                self.threads, self._credit = self.available, 0.0
            return
        saved = work * self._seconds_per_work - seconds
        self._credit = min(self._credit + saved, MOST_CREDIT)
        if self._credit == MOST_CREDIT:
            ThreadGovernor.has_lost = False
        elif self._credit < -OVERDRAFT:
            factor = PAUSE_PER_LOSS if self.has_lost else PAUSE_PER_FIRST_LOSS
            self.threads, ThreadGovernor.has_lost = 1, True
            ThreadGovernor.pause = min(-factor * self._credit, LONGEST_PAUSE)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: setattr(ThreadGovernor, "forked", True))


class Solver(Protocol):
    @property
    def done(self) -> int: ...

    def advance(self, quota: float, threads: int) -> float: ...


def run_to_end(
    solver: Solver,
    size: int,
    should_stop: Callable[[], object] = lambda: False,
    may_use_threads: bool = True,
) -> None:
    """Advance the solver to `size`. `should_stop` is asked after each slice."""
    # A row of a table costs in proportion to its number; one penalty's are alike.
    power = 2 if isinstance(solver, BellmanTable | SegmentLayers) else 1
    governor = ThreadGovernor()
    if not may_use_threads:
        governor.available = 1
    while solver.done < size:
        began, before = perf_counter(), solver.done
        work = solver.advance(governor.quota, governor.threads)
        governor.record(work, perf_counter() - began)
        if should_stop():
            return
        report_work((solver.done**power - before**power) / size ** (power - 1))


class Sidecar:
    """Advances a solver on a spare core, for as long as a `with` block lasts."""

    def __init__(self, solver: SinglePenalty | None) -> None:
        self._is_over, self._error = Event(), list[BaseException]()
        self.is_running = solver is not None and max_threads() > 1
        self._thread = Thread(target=self._work, args=[solver], daemon=True)

    def __enter__(self) -> Self:
        if self.is_running:
            try:
                self._thread.start()
            except RuntimeError:  # the system has no thread to give
                self.is_running = False
        return self

    def __exit__(self, *_: object) -> None:
        self._is_over.set()
        if self.is_running:
            self._thread.join()
        if self._error:
            raise self._error[0]

    def _work(self, solver: SinglePenalty) -> None:
        try:
            while solver.done < solver.stop and not self._is_over.is_set():
                solver.advance(SHORT_SLICE, 1)
        except MemoryError as error:
            self._error.append(error)


class Progress:
    """A bar that counts the samples which all solves of a fit have passed."""

    def __init__(self, expected: float) -> None:
        self.bar, self._expected = tqdm(total=STEPS, bar_format=BAR_LAYOUT), expected
        self._done = 0.0

    def add(self, samples: float) -> None:
        self._done += samples / self._expected
        share = EXPECTED_SHARE * self._done
        if self._done > 1:
            share = HIGHEST_SHARE - (HIGHEST_SHARE - EXPECTED_SHARE) / self._done
        self.bar.update(int(share * STEPS) - self.bar.n)


_current: ContextVar[Progress | None] = ContextVar("progress", default=None)


@contextmanager
def progress(settings: Settings, size: int, shared: int = 0) -> Iterator[None]:
    """Show a bar if the settings are verbose, unless one is shown already. `shared`
    counts any seasonality and the covariates' columns."""
    if not settings.verbose or _current.get() is not None:
        yield
        return
    shown = Progress(max(size, 1) * expected_solves(settings, shared))
    token = _current.set(shown)
    try:
        yield
        shown.bar.update(STEPS - shown.bar.n)
    finally:
        _current.reset(token)
        shown.bar.close()


def report_work(samples: float) -> None:
    """Move any bar that is shown by the work of a solve of so many samples."""
    if (shown := _current.get()) is not None:
        shown.add(samples)
