"""Cycles that stand out from the neighbouring frequencies.

The spectrum is that of the clipped differences, where steps, outliers and random walks
all leave a smooth background. Frequencies count in points of the padded transform.
"""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy.fft import next_fast_len
from scipy.ndimage import maximum_filter1d
from scipy.special import fdtrc

from .._common import Floats, Samples, harmonics, median
from .._kernels import clipped_steps, over_background

FEWEST_SAMPLES, FEWEST_CYCLES = 12, 2.75
# A cycle of fewer turns than the first is also sought in the means of so many blocks.
FEW_CYCLES, FEW_BLOCKS = 12, 64
# Smaller blocks show no strong cycle that the samples do not.
FEWEST_IN_A_BLOCK = 8
# Points per Fourier frequency.
PADDING = 4
# The regular grid has at most this many points per sample.
FINEST_GRID = 8
# A time within this share of the spacing counts as a point of the grid.
ON_THE_GRID = 0.15
# In median differences. Averaging spreads a step over two, so that clips harder.
CLIP, CLIP_OF_BLOCKS = 6.0, 3.0
# The background on either side is the median of an eighth of all frequencies, within
# these bounds, beyond the peak's own flank.
NEIGHBOURS, FLANK = (3, 25), 2
# Evidence is minus the logarithm of a p-value. Beyond Bonferroni's term, the logarithm
# of the number of frequencies, a slow cycle needs the first, as segments will compete
# with it, and any other the second.
LIKELY, SIGNIFICANT = 0.5, 3.0
# So many harmonics add their evidence, each less a price. A longer period pays more.
HARMONICS, PRICE, PRICE_OF_LENGTH = 6, 2.5, 4.0
PEAKS = 10
# At d frequencies from a peak, 1 / (pi d)**2 of it leaks; allow this times that.
LEAK = 2.0
# Frequencies within this share of a cycle's only show that it is modulated.
SIDE_BANDS = 0.15
# A cycle with less of the series' deviation, such as that of rounding, is not strong.
INVISIBLE = 1e-3
# Quarters, days, months and hours. The F-test of their differences must reach this
# p-value, and the phases' means this share of the squares around them.
USUAL, BY_CHANCE, LEAST_SHARE = (4, 7, 12, 24), 2e-4, 0.5


def find_period(samples: Samples, known: Sequence[float]) -> float | None:
    """Return a further period, if any, to within a fraction of a turn in all."""
    # The differences of white noise drown a slow cycle, unless it is averaged first.
    for one, clip, critical in (
        (samples, CLIP, SIGNIFICANT),
        (_averaged(samples), CLIP_OF_BLOCKS, LIKELY),
    ):
        if len(one) >= FEWEST_SAMPLES:
            spectrum = Spectrum(one, clip)
            for period in known:
                spectrum.mask(period)
            frequency = spectrum.best(critical)
            if frequency and (one is samples or spectrum.turns(frequency) < FEW_CYCLES):
                return spectrum.period(frequency)
    return None


def strong_period(samples: Samples) -> float | None:
    """Return the period of any clear cycle that reaches about the noise."""
    looks = [(samples, CLIP)] * (len(samples) >= FEWEST_SAMPLES)
    if len(samples) >= FEW_BLOCKS * FEWEST_IN_A_BLOCK:
        looks.append((_averaged(samples), CLIP_OF_BLOCKS))
    for one, clip in looks:
        spectrum = Spectrum(one, clip)
        if spectrum.evidence(spectrum.ratios.max()) < spectrum.log_tests:
            continue
        frequency = spectrum.best(SIGNIFICANT)
        if frequency and spectrum.is_large(frequency, one.y.std(axis=0)):
            return spectrum.period(frequency)
    return None


def usual_period(samples: Samples) -> float | None:
    """Return any of the periods that evenly spaced series often have, if its phases
    clearly differ. So few candidates need fewer turns than a search of the spectrum."""
    size = len(samples)
    if size < FEWEST_SAMPLES or _places_on_a_grid(samples.t) is not None:
        return None
    chances: dict[int, float] = {}
    for steps in (clipped_steps(y, CLIP)[1] for y in samples.y.T):
        steps, places = steps - steps.mean(), np.arange(size - 1)
        for count in (one for one in USUAL if size >= FEWEST_CYCLES * one):
            phases = places % count
            between = np.sum(np.bincount(phases, steps) ** 2 / np.bincount(phases))
            within = steps @ steps - between
            if between > max(LEAST_SHARE * within, 0):
                ratio = (
                    between
                    / (count - 1)
                    / (max(within, 1e-9 * between) / (size - 1 - count))
                )
                chance = fdtrc(count - 1, size - 1 - count, ratio)
                chances[count] = min(chance, chances.get(count, 1))
    best = min(chances, key=chances.__getitem__, default=None)
    if best is None or chances[best] * samples.n_channels > BY_CHANCE:
        return None
    return best * (samples.t[-1] - samples.t[0]) / (size - 1)


class Spectrum:
    """The periodogram of the clipped differences, over its local background."""

    def __init__(self, samples: Samples, clip: float = CLIP) -> None:
        self._spacing, self._units, self._steps = _steps_on_a_grid(samples, clip)
        count = next_fast_len((self._steps.shape[1] + 1) // 2, real=True)
        self._size = 2 * PADDING * count
        self._side = min(max(count // 8, NEIGHBOURS[0]), NEIGHBOURS[1]) | 1
        self._lowest = math.ceil(FEWEST_CYCLES * self._size / self._steps.shape[1])
        self._powers = np.array([self._power_of(one) for one in self._steps])
        self.log_tests = math.log(count * samples.n_channels)
        # Of the power to its background, in the channel where that is highest.
        self.ratios = reduce(
            np.maximum,
            (over_background(one, PADDING, self._side, FLANK) for one in self._powers),
        )
        self.ratios[: self._lowest] = 0

    def period(self, frequency: float) -> float:
        return float(self._spacing * self._size / frequency)

    def turns(self, frequency: float) -> float:
        return frequency * self._steps.shape[1] / self._size

    def evidence(self, ratios: Floats | float) -> Floats:
        """Return minus the log p-value of each ratio, as that of an exponential
        variable to the median of twice `_side` others."""
        return self._side * np.log1p(np.asarray(ratios) * math.log(2) / self._side)

    def best(self, critical: float) -> float | None:
        """The fundamental whose harmonics have the most evidence, if it is enough."""
        # A side lobe has a higher one beside it.
        highest = maximum_filter1d(self._powers, 2 * PADDING + 3, mode="mirror")
        peaks = np.flatnonzero((self._powers == highest).any(axis=0))
        peaks = peaks[np.argsort(self.ratios[peaks])[-PEAKS:]]
        peaks = np.array([one for one in peaks.tolist() if self._is_no_side_band(one)])
        for peak in peaks[::-1].tolist():
            self._mask_side_lobes(peak)
        orders = np.arange(1, HARMONICS + 1)
        nearby = peaks[:, np.newaxis] + np.array([0, -0.25, 0.25, -0.5, 0.5])
        candidates = (nearby.reshape(-1, 1) / orders).ravel()
        candidates = candidates[candidates >= self._lowest]
        scores = self._scores(candidates)
        if scores.max(initial=0) < self.log_tests + critical:
            return None
        frequency = float(candidates[scores.argmax()])
        for m in range(2, HARMONICS + 1):
            if frequency / m >= self._lowest and self._adds_to(frequency / m, m):
                frequency /= m
        for m in range(HARMONICS, 1, -1):
            if self._at(np.array(m * frequency)) and not self._adds_to(frequency, m):
                return m * frequency
        return frequency

    def mask(self, period: float) -> None:
        """Ignore a known cycle's first harmonics, and the side bands around them."""
        frequency = self._spacing * self._size / period
        orders = np.arange(len(self.ratios)) / frequency
        nearest = np.rint(orders).clip(1, HARMONICS)
        reach = np.where(nearest == 1, SIDE_BANDS, 0) + PADDING * 1.5 / frequency
        self.ratios[np.abs(orders - nearest) < reach] = 0

    def is_large(self, frequency: float, deviations: Floats) -> bool:
        phases = np.arange(self._steps.shape[1] + 1) * frequency / self._size
        count = min(HARMONICS, int(self._size / 2 / frequency))
        waves = harmonics(phases, max(count, 1))
        steps = np.diff(waves, axis=0)
        found = np.linalg.lstsq(steps.T @ steps, steps.T @ self._steps.T, rcond=1e-9)[0]
        noise = (self._steps.T - steps @ found).std(axis=0) / math.sqrt(2)
        least = np.maximum(noise / math.sqrt(2), INVISIBLE * deviations / self._units)
        return bool(((waves @ found).std(axis=0) > least).any())

    def _mask_side_lobes(self, peak: int) -> None:
        """Ignore a peak's leakage, which would pass for a longer period's harmonics."""
        distances = np.abs(np.arange(len(self.ratios)) - peak) / PADDING
        leaks = LEAK * self.ratios[peak] / (np.pi * distances.clip(0.5)) ** 2
        self.ratios[(distances >= 0.5) & (self.ratios < leaks)] = 0

    def _is_no_side_band(self, peak: int) -> bool:
        reach = int(SIDE_BANDS * peak)
        highest = self._powers[:, peak - reach : peak + reach + 1].max(axis=1)
        return bool((self._powers[:, peak] == highest).any())

    def _scores(self, frequencies: Floats) -> Floats:
        ratios = self._at(frequencies[:, np.newaxis] * np.arange(1, HARMONICS + 1))
        return (self.evidence(ratios) - PRICE).cumsum(axis=1).max(axis=1) + PRICE

    def _adds_to(self, frequency: float, multiple: int) -> bool:
        """Whether a frequency shows in the harmonics that this multiple of it lacks."""
        orders = [order for order in range(1, HARMONICS + 1) if order % multiple]
        ratios = self._at(np.multiply(frequency, orders))
        return bool((self.evidence(ratios) - PRICE).cumsum().max() > PRICE_OF_LENGTH)

    def _at(self, frequencies: Floats) -> Floats:
        below = frequencies.astype(np.intp)
        low, high = (self.ratios.take(below + step, mode="clip") for step in (0, 1))
        ratios = low + (frequencies - below) * (high - low)
        return np.where(frequencies < len(self.ratios), ratios, 0)

    def _power_of(self, steps: Floats) -> Floats:
        # Flatten the spectrum of a smooth series, which falls even in its differences.
        rho = max(float(steps[1:] @ steps[:-1]) / (float(steps @ steps) or 1), 0)
        return np.abs(np.fft.rfft(steps[1:] - rho * steps[:-1], self._size)) ** 2


def _averaged(samples: Samples) -> Samples:
    t, count = samples.t, min(FEW_BLOCKS, max(len(samples) // 2, 1))
    starts = np.unique(t.searchsorted(np.linspace(t[0], t[-1], count, endpoint=False)))
    sizes = np.diff(starts, append=len(t))
    means = np.add.reduceat(np.c_[t - t[0], samples.y], starts) / sizes[:, np.newaxis]
    return Samples(means[:, 0], means[:, 1:], sizes.astype(float))


def _steps_on_a_grid(samples: Samples, clip: float) -> tuple[float, Floats, Floats]:
    """The grid's spacing, each channel's unit, and its centred differences in that."""
    places, span = _places_on_a_grid(samples.t), samples.t[-1] - samples.t[0]
    units, channels = [], []
    for y in samples.y.T:
        unit, steps = clipped_steps(y, clip)
        if places is not None:
            sums = np.concatenate(([0], steps.cumsum()))
            sums = np.interp(np.arange(int(places[-1]) + 1), places, sums)
            steps = sums[1:] - sums[:-1]
        units.append(unit)
        channels.append(steps - steps.sum() / len(steps))
    last = len(samples) - 1 if places is None else places[-1]
    return span / last, np.array(units), np.array(channels)


def _places_on_a_grid(t: Floats) -> Floats | None:
    """Return the times in steps of a regular grid, from 0; None if they fill one."""
    gaps = t[1:] - t[:-1]
    narrowest = gaps.min()
    if gaps.max() < (1 + ON_THE_GRID) * narrowest:
        return None
    spacing = max(median(gaps), (t[-1] - t[0]) / (FINEST_GRID * len(t)))
    places = gaps / spacing
    # Months, and grids with missing rows, keep their own places.
    if least := round(narrowest / spacing):
        whole = np.rint(places)
        if np.mean(np.abs(places - whole) < ON_THE_GRID) > 0.9:
            spacing = gaps[whole == least].mean() / least
            places = np.maximum(np.rint(gaps / spacing), 1)
    return np.concatenate(([0], places.cumsum()))
