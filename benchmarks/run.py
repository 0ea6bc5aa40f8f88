"""The settings of one run, and what the parts ask of them."""

import json
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, delayed

from .data import Absent
from .series import Floats

T = TypeVar("T")


def quietly(function: Callable[..., T], *arguments: Any) -> T:
    """Call it without the advice that fits give, which the benchmarks provoke."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return function(*arguments)


@dataclass(frozen=True)
class Run:
    """Hashable, so that `functools.cache` can share work between two tables."""

    shared: Path  # the folder of labelled series
    store: Path  # the file of the peers' figures
    quick: bool = False
    with_peers: bool = False
    jobs: int = -1

    def size(self, n: int) -> int:
        """The length of a series: `n`, or a toy one."""
        return min(n, max(n // 100, 100)) if self.quick else n

    def repeats(self, count: int) -> int:
        return 1 if self.quick else count

    def some(self, items: Sequence[T], toy_count: int = 2) -> Sequence[T]:
        """All the items, or the first few."""
        return items[:toy_count] if self.quick else items

    def map(
        self, function: Callable[..., Any], items: Iterable[Any], *more: Any
    ) -> Floats:
        """Rows of `function(item, *more)`, computed in parallel."""
        jobs = (delayed(quietly)(function, item, *more) for item in items)
        # At a toy size, starting the workers would take longer than the work.
        return np.array(Parallel(1 if self.quick else self.jobs)(jobs), dtype=float)

    def draws(self, function: Callable[..., Any], count: int, *more: Any) -> Floats:
        """Rows of `function(seed, *more)`, for the seeds below `count`."""
        return self.map(function, range(self.repeats(count)), *more)

    def peers(self, measure: Callable[..., Any], *case: str | float) -> Floats:
        """The stored figures of `measure(run, *case)`; --peers computes them anew."""
        module = measure.__module__.rpartition(".")[2]
        key = ", ".join(map(str, [f"{module}.{measure.__name__}", *case]))
        stored = self._stored()
        if self.with_peers:
            figures = np.asarray(measure(self, *case), dtype=float)
            # Rounded here too, so that both ways give the same table.
            stored[key] = np.vectorize(lambda x: float(f"{x:.6g}"))(figures).tolist()
            if not self.quick:
                self._keep(stored)
        elif key not in stored:
            raise Absent(f"no figures are stored for {key}; --peers computes them")
        return np.array(stored[key], dtype=float)

    def _stored(self) -> dict[str, Any]:
        return json.loads(self.store.read_bytes()) if self.store.is_file() else {}

    def _keep(self, stored: dict[str, Any]) -> None:
        # A line for each case, so that a diff shows which one moved.
        lines = (
            f"{json.dumps(key, ensure_ascii=False)}: {json.dumps(stored[key])}"
            for key in sorted(stored)
        )
        text = "{\n" + ",\n".join(lines) + "\n}\n"
        self.store.write_text(text, encoding="utf-8", newline="\n")
