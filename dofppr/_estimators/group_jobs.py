"""A call on each of many groups: in batches, with one bar and each warning once."""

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
    size = count // (BATCHES_PER_JOB * effective_n_jobs(n_jobs))
    size, jobs = min(max(size, 1), LARGEST_BATCH), iter(jobs)
    batches = iter(lambda: list(islice(jobs, size)), [])
    done = Parallel(n_jobs, return_as="generator")(
        delayed(_run_batch)(batch, what) for batch in batches
    )
    results, concerned = {}, defaultdict[Hashable, dict[Hashable, Advice]](dict)
    for group, result, advice in tqdm(
        chain.from_iterable(done), "dofppr", count, unit="group", disable=not verbose
    ):
        results[group] = result
        for one in advice:
            # The same advice has other figures in each group.
            concerned[re.sub(r"[\d.,]+", "", one.message)].setdefault(group, one)
    for by_group in concerned.values():
        message, category = next(iter(by_group.values()))
        warn_caller(f"In {name_groups(list(by_group))}: {message}", category)
    return results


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
            message = f"{error} So it has no fit, and its predictions are missing."
            return job.group, None, [Advice(message, UserWarning)]
        except Exception as error:
            kinds = (one for one in (ValueError, TypeError) if isinstance(error, one))
            kind = next(kinds, RuntimeError)
            raise kind(f"The {what} of group {job.group!r} failed: {error}") from error
