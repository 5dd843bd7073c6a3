"""The two directions of a Kirchhoff sum, and the filtered traces that they read and write."""

from typing import Any

import numpy as np
import scipy.fft

from ..algebra.axes import Array, Axis
from ..rays.image import WIDTH, get
from ..simd.compiled import kernel
from ..simd.lane_math import (
    add_pairs,
    any_positive,
    load_pairs,
    maximum,
    minimum,
    part,
    store_whole,
    truncate,
    widen,
)
from ..simd.lanes import load, store
from .plan import LEVEL, LEVELS_PER_ROOT, PLAN_QUANTITIES, SAMPLE, SINE2, WEIGHT

OVERSAMPLING = 2
_MARGIN = 4  # fine samples on either side of the record. The outer two are zero.
_MOST_LEVELS = 24
_COUNTABLE = 2**24  # the kernels count a bank's samples in float32
_PASS, _STOP = 0.4, 0.8  # cycles for each trace along the summation curve


class TraceBank:
    """Each trace filtered, oversampled, and low-passed to several levels against aliasing.

    Level n suits a summation curve that climbs (1 + n/5)² samples from trace to trace, up to
    `steepest` samples. `order` is that of the anti-causal derivative, and `wavelet` (centred on
    its middle sample) is correlated with the trace.
    """

    def __init__(self, time: Axis, order: float, steepest: float, wavelet: Array | None) -> None:
        self.samples, self.samples_per_second = len(time), OVERSAMPLING / time.step
        self.first_time = time.coordinates[0] - _MARGIN / self.samples_per_second
        self.last = OVERSAMPLING * (len(time) - 1) + 2 * _MARGIN - 1
        padding = len(time) // 8 + 2 * _MARGIN + (0 if wavelet is None else len(wavelet) // 2)
        self._padded = 2 * scipy.fft.next_fast_len((len(time) + padding + 1) // 2, real=True)
        self.length = OVERSAMPLING * self._padded
        top = LEVELS_PER_ROOT * (np.sqrt(max(steepest, 1.0)) - 1)
        self.levels = min(round(top) + 1, _MOST_LEVELS)
        if self.levels * self.length > _COUNTABLE:
            raise ValueError(f"{time} has too many samples for a Kirchhoff sum: cut the traces")

        cycles = scipy.fft.rfftfreq(self._padded)
        response = (-2j * np.pi * cycles / time.step) ** order
        response *= np.exp(-2j * np.pi * cycles * _MARGIN / OVERSAMPLING)
        response /= np.sinc(cycles / OVERSAMPLING) ** 2  # what linear interpolation will lose
        response *= _roll_off(cycles, _PASS, 0.5)
        if wavelet is not None:
            lags = np.arange(len(wavelet)) - len(wavelet) // 2
            response *= np.exp(2j * np.pi * np.outer(cycles, lags)) @ wavelet
        climb = (1 + np.arange(self.levels)[:, None] / LEVELS_PER_ROOT) ** 2
        self._filters = response * _roll_off(cycles * climb, _PASS, _STOP)

    def fill(self, traces: Array) -> Array:
        """(trace, sample) as (trace, level, fine sample)."""
        spectra = OVERSAMPLING * scipy.fft.rfft(traces, self._padded)
        wide = np.zeros((len(traces), self.levels, self.length // 2 + 1), spectra.dtype)
        filters = self._filters.astype(spectra.dtype)
        np.multiply(spectra[:, None], filters, out=wide[..., : spectra.shape[1]])
        return self.close(scipy.fft.irfft(wide, self.length))

    def drain(self, bank: Array) -> Array:
        """The transpose of `fill`."""
        spectra = scipy.fft.rfft(self.close(bank))[..., : self._filters.shape[1]]
        spectra *= self._filters.conj().astype(spectra.dtype)
        return np.asarray(scipy.fft.irfft(spectra.sum(axis=1), self._padded)[:, : self.samples])

    def close(self, bank: Array) -> Array:
        """Zero both ends, where the kernels send every time that is outside the record."""
        bank[..., :2] = bank[..., self.last : self.last + 2] = 0
        return bank


def _roll_off(x: Array, start: float, end: float) -> Array:
    return np.asarray(0.5 + 0.5 * np.cos(np.pi * np.clip((x - start) / (end - start), 0, 1)))


@kernel
def gather(
    pairs: Array, plans: Array, spans: Array, knots: Array, last: int, bank: Array, images: Array
) -> None:
    """images[0] += weight * bank(T), and images[1], if there is one, += sin²θ times the same.

    `images` is (1 or 2, block, sample, lane).
    """
    cells, fractions = _scratch(knots, plans)
    twin = images[0].size if len(images) > 1 else 0
    for n in range(len(pairs)):
        trace = pairs[n, 0] * bank[0].size
        for k in range(spans[n, 0], spans[n, 1]):
            count = _locate(plans, n, k, knots, last, bank.shape[2], cells, fractions)
            weight, weight_step = _line(plans, n, k, knots, WEIGHT)
            sine2, sine2_step = _line(plans, n, k, knots, SINE2)
            at = (pairs[n, 1] * images.shape[2] + knots[k]) * WIDTH
            for i in range(0, count * WIDTH, WIDTH):
                early, late = load_pairs(bank, trace, cells, i, weight)
                fraction = widen(load(fractions, i, WIDTH), bank)
                value = widen(weight, bank) * (early + fraction * (late - early))
                store(images, at + i, load(images, at + i, WIDTH) + value)
                if twin:
                    total = load(images, twin + at + i, WIDTH)
                    store(images, twin + at + i, total + value * widen(sine2, bank))
                weight, sine2 = weight + weight_step, sine2 + sine2_step


@kernel
def scatter(
    pairs: Array, plans: Array, spans: Array, knots: Array, last: int, slots: Array, image: Array
) -> None:
    """The transpose of `gather`. Slot (i, 0) belongs to bank sample i, and (i, 1) to the next.

    Writing to the bank itself would make each addition wait for the one that it half overlaps.
    """
    cells, fractions = _scratch(knots, plans)
    for n in range(len(pairs)):
        trace = pairs[n, 0] * slots[0].size
        for k in range(spans[n, 0], spans[n, 1]):
            count = _locate(plans, n, k, knots, last, slots.shape[2], cells, fractions)
            weight, weight_step = _line(plans, n, k, knots, WEIGHT)
            at = (pairs[n, 1] * image.shape[1] + knots[k]) * WIDTH
            for i in range(0, count * WIDTH, WIDTH):
                value = widen(weight, slots) * load(image, at + i, WIDTH)
                late = value * widen(load(fractions, i, WIDTH), slots)
                add_pairs(slots, trace, cells, i, value - late, late)
                weight = weight + weight_step


@kernel
def _scratch(knots: Array, plans: Array) -> tuple[Array, Array]:
    longest = 0
    for k in range(len(knots) - 1):
        longest = max(longest, knots[k + 1] - knots[k] + 1)
    return np.empty(longest * WIDTH, np.uint32), np.empty(longest * WIDTH, plans.dtype)


@part
def _locate(
    plans: Array, n: int, k: int, knots: Array, last: int, length: int, cells: Array, rest: Array
) -> int:
    """Split the bank position of each image sample after knot k, and return their number."""
    at, size = (n * len(knots) + k) * PLAN_QUANTITIES * WIDTH, PLAN_QUANTITIES * WIDTH
    if not any_positive(get(plans, at, WEIGHT) + get(plans, at + size, WEIGHT)):
        return 0
    level = truncate(0.5 * (get(plans, at, LEVEL) + get(plans, at + size, LEVEL))) * length
    start, step = _line(plans, n, k, knots, SAMPLE)
    count: int = knots[k + 1] - knots[k] + (k == len(knots) - 2)
    for i in range(count):
        sample = minimum(maximum(start, 0.0), last)
        whole = truncate(sample)
        store_whole(cells, i * WIDTH, whole + level)
        store(rest, i * WIDTH, sample - whole)
        start = start + step
    return count


@part
def _line(plans: Array, n: int, k: int, knots: Array, quantity: int) -> Any:
    """A quantity at knot k, and its change for each sample on the way to the next."""
    at = (n * len(knots) + k) * PLAN_QUANTITIES * WIDTH
    start, end = get(plans, at, quantity), get(plans, at + PLAN_QUANTITIES * WIDTH, quantity)
    return start, (end - start) * (1 / (knots[k + 1] - knots[k]))
