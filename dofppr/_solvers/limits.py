"""The sizes of series that can be fitted."""

import math
from bisect import bisect_right

from .._common import TooFewSamples, warn_caller
from .settings import Settings

MEMORY_BUDGET = 4 * 2**30
# Copies and sort keys that the links need at once, in multiples of their size.
COPIES_OF_LINKS = 4
WAY_ROUND = (
    "The path is needed for path_, compute_path=True and a cv_loss other than 'auto'. "
    "A fit without those, or with compute_path=False, takes about linear time."
)
WAYS_OUT = f"{WAY_ROUND} A smaller nu_total needs less memory."
SLOW_SECONDS = 60
# Without pruning to rely on, continuity and n_segments take quadratic time. They are
# refused beyond this number of samples, and each warns from its own.
MOST_QUADRATIC, SLOW_JOINED, SLOW_COUNTED = 100_000, 10_000, 20_000
BYTES_PER_LAYER_CELL = 40
# A solve of degree 10 on a smooth curve, on a server core of 2 GHz.
SECONDS_PER_SAMPLE = 3e-6


def estimate_bytes(
    size: int, nu_total: int | None, max_dofs: int, channels: int
) -> int:
    """The peak memory of a path on noisy data, at about three times what we measure."""
    streamed = 8 * (max_dofs * (6 + channels) + 8 * channels)
    cross_validation = 4000 + 400 * channels
    # Pruning leaves a row some hundred cells. Under a cap each keeps a back-pointer.
    cells = 16 * min(nu_total or size, size, round(50 * math.log2(size + 1)))
    pointers = 4 * nu_total if nu_total is not None and nu_total < size else 0
    return size * (streamed + cross_validation + cells + pointers)


def estimate_seconds(
    size: int, nu_total: int | None, max_dofs: int, channels: int
) -> float:
    """The time of a path on noisy data, on a server core of 2 GHz."""
    residuals = max_dofs * (1.1 + 0.25 * channels)
    table = min(30 + 1.5 * max_dofs, 0.02 * (nu_total or size) * (1 + max_dofs / 10))
    return 1e-9 * size**2 * (residuals + table)


def warn_if_slow(size: int, channels: int, settings: Settings) -> None:
    seconds = estimate_seconds(
        size, settings.nu_total, settings.max_dofs(size), channels
    )
    if (seconds := seconds / settings.degree_share) > SLOW_SECONDS:
        warn_caller(
            f"The full path of {size:,} distinct times will take some "
            f"{seconds / 60:,.0f} minute(s). {WAY_ROUND}"
        )


def check_size(size: int, channels: int, settings: Settings) -> None:
    """Refuse a series too short for one segment, or too long for the path."""
    if settings.has_given_degrees and settings.fewest_samples > size:
        raise TooFewSamples(
            f"These degrees, with min_segment_length={settings.min_segment_length}, "
            f"need {settings.fewest_samples} distinct times, but n_samples = {size}. "
            "Ask for lower degrees or fewer segments, or pass more samples."
        )
    if settings.min_segment_length > size:
        raise TooFewSamples(
            f"min_segment_length={settings.min_segment_length} exceeds the {size} "
            "distinct time points of the series. Lower it, or pass more samples."
        )
    if not settings.is_plain_search:
        _check_quadratic(size, settings)
    if settings.fits_path(size):
        check_path_size(size, channels, settings)


def check_path_size(size: int, channels: int, settings: Settings) -> None:
    """Refuse a series whose path would not fit into memory."""

    def needed(samples: int) -> int:
        max_dofs = settings.max_dofs(samples)
        estimate = estimate_bytes(samples, settings.nu_total, max_dofs, channels)
        return (
            round(estimate / settings.degree_share) if settings.has_table else estimate
        )

    if needed(size) > MEMORY_BUDGET:
        limit = bisect_right(range(1, size), MEMORY_BUDGET, key=needed)
        raise ValueError(
            f"The full path of {size:,} distinct times would need about "
            f"{needed(size) / 2**30:,.1f} GiB. With these parameters the limit is "
            f"{limit:,} times ({MEMORY_BUDGET / 2**30:.0f} GiB). {WAYS_OUT}"
        )


def _check_quadratic(size: int, settings: Settings) -> None:
    count = settings.n_segments
    if settings.fewest_samples > size:
        raise TooFewSamples(
            f"n_segments={count} with min_segment_length={settings.min_segment_length} "
            f"needs {settings.fewest_samples} distinct times, but n_samples = {size}. "
            "Lower them, or pass more samples."
        )
    limit = min(MOST_QUADRATIC, MEMORY_BUDGET // (BYTES_PER_LAYER_CELL * (count or 1)))
    if size > limit:
        raise ValueError(
            f"The series has {size:,} distinct times, and with {_cause(settings)} the "
            f"limit is {limit:,}. Average it over longer steps, or leave that out."
        )


def expected_solves(settings: Settings, shared: int) -> float:
    """About how many solves' work a fit takes. `shared` counts any seasonality and the
    covariates' columns."""
    is_search = isinstance(settings.gamma, str) and settings.compute_path is not True
    solves = (20 if settings.has_spreads else 10) if is_search else 1
    if settings.max_degree and (
        settings.link_or_shape or settings.continuity != "none"
    ):
        solves *= 4
    return solves + (30 + shared / 20 if shared else 0)


def warn_if_long(size: int, channels: int, shared: int, settings: Settings) -> None:
    """Say so before a fit that can take over a minute, apart from any path."""
    seconds = SECONDS_PER_SAMPLE * size * expected_solves(settings, shared)
    seconds *= (settings.max_dofs(size) + 1) / 12 * (0.75 + 0.25 * channels)
    slow = SLOW_COUNTED if settings.continuity == "none" else SLOW_JOINED
    if size >= slow and not settings.is_plain_search:
        warn_caller(
            f"With {_cause(settings)}, {size:,} distinct times can take minutes or "
            "more. Averaging the series over twice the step quarters that, and a "
            "number for gamma helps too."
        )
    elif seconds > SLOW_SECONDS:
        warn_caller(
            f"With these parameters, {size:,} distinct times can take some "
            f"{seconds / 60:,.0f} minute(s). verbose=True shows the progress."
        )


def _cause(settings: Settings) -> str:
    if settings.n_segments is None:
        return f"continuity={settings.continuity!r}"
    return settings.count_name


def check_growth(grown_bytes: int) -> None:
    if grown_bytes > MEMORY_BUDGET:
        raise MemoryError(
            f"The joined pieces have outgrown {MEMORY_BUDGET / 2**30:.0f} GiB. Average "
            "the series over longer steps, or set continuity='none'."
        )


def spare_bytes(table_bytes: int, pieces: int, channels: int, link_bytes: int) -> int:
    """Stop data that defeats the pruning before the system stops the process.

    Each piece of a prefix's path later takes a row of cross-validation's arrays.
    """
    grown_bytes = (
        table_bytes + pieces * (160 + 40 * channels) + COPIES_OF_LINKS * link_bytes
    )
    if grown_bytes > MEMORY_BUDGET:
        raise MemoryError(
            f"The path has outgrown {MEMORY_BUDGET / 2**30:.0f} GiB. {WAYS_OUT}"
        )
    return MEMORY_BUDGET - grown_bytes


def check_found(cost: float) -> None:
    """Refuse a list of degrees that no segmentation with the known breaks has."""
    if cost == math.inf:
        raise ValueError(
            "These degrees do not fit between the known_breakpoints: some segment has "
            "too few distinct times. Lower them, or list fewer segments."
        )
