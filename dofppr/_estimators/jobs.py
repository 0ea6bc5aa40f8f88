"""A call for each group of a long frame: in batches, with one bar and each warning
once."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from itertools import chain, islice
from typing import Any, NamedTuple

from joblib import effective_n_jobs
from sklearn.utils.parallel import Parallel, delayed
from tqdm.auto import tqdm

from .._common import Advice, TooFewSamples, collecting_warnings, warn_caller

# A batch has at most so many groups, and each process gets at least so many batches.
LARGEST_BATCH, BATCHES_PER_JOB = 200, 4
GROUPS_NAMED = 5


class Job(NamedTuple):
    group: Hashable
    call: Callable[..., Any]
    arguments: tuple[Any, ...]


def run_jobs(
    jobs: Iterable[Job], count: int, what: str, n_jobs: int | None, verbose: bool
) -> dict[Hashable, Any]:
    """The results by group; None for one with too few rows. `what` names the call."""
    workers, jobs = effective_n_jobs(n_jobs), iter(jobs)
    size = min(max(count // (BATCHES_PER_JOB * workers), 1), LARGEST_BATCH)
    batches = iter(lambda: list(islice(jobs, size)), [])
    calls = (delayed(_run_batch)(batch, what) for batch in batches)
    results: dict[Hashable, Any] = {}
    concerned = defaultdict[str, dict[Hashable, Advice]](dict)
    bar = tqdm(None, "dofppr", count, unit="group", disable=not verbose)
    with Parallel(n_jobs) as parallel, bar:
        # Not every backend can yield its results, so the bar moves between rounds.
        while len(results) < count:
            done = parallel(islice(calls, workers if verbose else None))
            for group, result, advice in chain.from_iterable(done):
                results[group] = result
                for one in advice:
                    kind = re.sub(r"[\d.,]+", "", one.message)
                    concerned[kind].setdefault(group, one)
            bar.update(len(results) - bar.n)
    for by_group in concerned.values():
        _warn_once(by_group)
    return results


def _warn_once(by_group: dict[Hashable, Advice]) -> None:
    """The advice of the first group. That of others may have other figures."""
    first = next(iter(by_group.values()))
    same = [group for group, one in by_group.items() if one == first]
    message = f"In {name_groups(same)}: {first.message}"
    if others := [group for group, one in by_group.items() if one != first]:
        message += f" The same holds for {name_groups(others)}, with other figures."
    warn_caller(message, first.category)


def name_groups(groups: list[Hashable]) -> str:
    shown = ", ".join(map(repr, groups[:GROUPS_NAMED]))
    if len(groups) > GROUPS_NAMED:
        return f"the groups {shown} and {len(groups) - GROUPS_NAMED:,} more"
    return f"the group{'s' * (len(groups) > 1)} {shown}"


def _run_batch(jobs: list[Job], what: str) -> list[tuple[Hashable, Any, list[Advice]]]:
    return [_run(job, what) for job in jobs]


def _run(job: Job, what: str) -> tuple[Hashable, Any, list[Advice]]:
    with collecting_warnings() as advice:
        try:
            return job.group, job.call(*job.arguments), advice
        except TooFewSamples as error:
            message = f"{error} So it has no fit yet, and its predictions are missing."
            return job.group, None, [Advice(message, UserWarning)]
        except Exception as error:
            kinds = (one for one in (ValueError, TypeError) if isinstance(error, one))
            kind = next(kinds, RuntimeError)
            raise kind(f"The {what} of group {job.group!r} failed: {error}") from error
