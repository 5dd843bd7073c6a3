"""Q from spectral ratios, with its uncertainty.

The power of the reflections in window w is taken as

    ln P(w, f) = S(f) + c(w) - 2π f t(w) / Q,

for any wavelet S and any strength c of each window, where t is the time below the water. That is
every spectral ratio at once. The beds in a window colour its spectrum too, in the same way on every
trace, so the uncertainty comes from leaving out one window at a time.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import scipy.special
from scipy.ndimage import uniform_filter1d

from avoinv.arrays import Array, Mask
from avoinv.errors import InputError
from avoinv.steps.absorption.options import LOWEST_Q
from avoinv.steps.absorption.spectra import WINDOW, Spectra

_LOWEST_FREQUENCY = 3 / WINDOW  # Hz: the taper cannot resolve a wavelet's flank below it
_HIGHEST_FREQUENCY = 0.75  # of Nyquist, where anti-alias filters begin
_SIGNAL_OVER_NOISE = 3.0  # in power: aligning two traces of pure noise gives about 1
_FAINTEST = 1e-3  # of a window's strongest frequency, below which leakage competes
_EMPTY = 1e-3  # of a neighbouring window's power: it holds only that one's tails
_NARROWEST = 15.0  # Hz of usable band
_FEWEST_WINDOWS = 4
_OUTLIER = 4.0  # times the fitted power: hum counts for no more
_ITERATIONS = 30
_BLUR = 1 / (3 * WINDOW**2)  # Hz²: the variance of a Hann taper's power spectrum
_FLOOR = 1e-5  # of a window's power, far below any frequency that is used
_BIAS = 0.05  # of 1 / Q, from choosing strong frequencies
_CONFIDENCE = 0.95
_OVERLAP = 1.2  # widens the margins: overlapping windows share some of their beds
_SAME_SHAPE = 0.5  # of 1 / Q, by which it may change when a power of f is fitted beside it
_WIDEST = 0.5  # of 1 / Q, to either side: the correction then removes more error than it adds
_NEGLIGIBLE, _SLIGHT = 1 / 1000, 1 / 250  # 1 / Q that is left alone: always, and when in doubt


@dataclass(frozen=True, eq=False)
class QEstimate:
    """1 / Q, and the half-width of its 95% interval."""

    rate: float
    margin: float
    delay: Array
    """Each window's time below the water, in s."""
    loss: Array
    """The t* of each window alone, in s, up to a constant."""
    band: tuple[float, float]
    bedding: float
    """The most of `rate` that beds could mimic by thickening with depth."""
    absorbs: bool = False
    """Whether the data show a Q that is worth correcting."""

    @property
    def q_range(self) -> tuple[float, float]:
        low, high = (self.rate + way * self.margin for way in (1, -1))
        return 1 / low if low > 0 else np.inf, 1 / high if high > 0 else np.inf

    def in_words(self) -> str:
        low, high = self.q_range
        if np.isinf(low):
            return "later reflections are no lower in frequency than earlier ones"
        return f"Q is above {low:.0f}" if np.isinf(high) else f"Q is from {low:.0f} to {high:.0f}"


def estimate_q(spectra: Spectra | None) -> QEstimate:
    """Raises `InputError` unless the data show either a Q, or that they hardly absorb."""
    cells = None if spectra is None else _Cells.of(spectra)
    if spectra is None or cells is None:
        raise _cannot_tell(
            f"it takes {_FEWEST_WINDOWS} windows of time in which neighbouring near traces share "
            f"reflections over {_NARROWEST:g} Hz of band, and they have fewer"
        )
    delay, frequency, window = spectra.delay[cells.windows], cells.frequency, cells.window
    rate, margin, residual = cells.rate(delay)
    slopes = [
        np.polyfit(frequency[window == k], residual[window == k], 1)[0] for k in range(len(delay))
    ]
    loss = rate * delay - np.array(slopes) / (2 * np.pi)
    # From thin beds to single interfaces, the amplitude spectrum changes by one power of f.
    bedding = np.polyfit(frequency, np.log(frequency), 1)[0] / np.pi / np.ptp(delay)
    estimate = QEstimate(rate, margin, delay, loss, (frequency.min(), frequency.max()), bedding)

    sharp = margin <= _WIDEST * rate and rate + margin > _NEGLIGIBLE
    if sharp and rate > 1 / LOWEST_Q:
        raise _cannot_tell(f"the spectra change as if Q were {1 / rate:.1f}, which no rock has")
    if sharp and not _could_be_bedding(cells, estimate):
        return replace(estimate, absorbs=True)
    if rate >= -_SLIGHT and rate + margin <= _SLIGHT:
        return estimate
    if sharp:
        raise _cannot_tell(
            "the spectra change as if Q were {:.0f} ({:.0f} to {:.0f}), but beds that thicken with "
            "depth could do as much".format(1 / rate, *estimate.q_range)
        )
    if rate + margin < 0:
        raise _cannot_tell("later reflections are higher in frequency than earlier ones")
    if rate + margin > 1 / LOWEST_Q:
        raise _cannot_tell("the spectra scatter so much that any Q fits them")
    raise _cannot_tell(f"the spectra say only that {estimate.in_words()} (95% confidence)")


def _could_be_bedding(cells: _Cells, estimate: QEstimate) -> bool:
    """Beds that thicken with depth lower the frequency too.

    To rule them out, the change must be greater than theirs, or else be clearly an exponential. If
    it is clearly none, it must be twice as great.
    """
    rate, shapes = estimate.rate, np.c_[-2 * np.pi * cells.centre, np.log(cells.frequency)]
    (rest, _), (margin, _), _ = cells.jackknife(shapes * estimate.delay[cells.window, None])
    change = abs(rest - rate)
    exponential = change + margin <= _SAME_SHAPE * rate
    other_shape = change > max(margin, _SAME_SHAPE * rate)
    return not exponential and rate - estimate.margin < (1 + other_shape) * estimate.bedding


def share_seen(spectra: Spectra) -> tuple[float, float] | None:
    """The 95% interval of the loss that the data show, over that of the Q that was given."""
    cells = _Cells.of(spectra)
    if cells is None or not np.ptp(spectra.loss[cells.windows]):
        return None
    share, margin, _ = cells.rate(spectra.loss[cells.windows])
    return share - margin, share + margin


@dataclass(frozen=True, eq=False)
class _Cells:
    """The usable samples of the spectra, each with its place among `windows`."""

    windows: Array
    window: Array
    frequency: Array
    centre: Array
    """The mean frequency of the power that each holds."""
    power: Array

    @classmethod
    def of(cls, spectra: Spectra) -> _Cells | None:
        used = _usable(spectra)
        windows = np.flatnonzero(used.any(axis=1))
        if len(windows) < _FEWEST_WINDOWS:
            return None
        window, column = np.nonzero(used[windows])
        # The taper blurs each frequency with its neighbours, of which the stronger counts for more.
        usual = np.log(np.maximum(spectra.signal[windows], _FLOOR)).mean(axis=0)
        blurred = spectra.frequency + _BLUR * np.gradient(usual, spectra.frequency)
        return cls(
            windows, window, spectra.frequency[column], blurred[column], spectra.signal[used]
        )

    def rate(self, delay: Array) -> tuple[float, float, Array]:
        """The t* for each second of the windows' `delay`, its margin, and the residual of ln P."""
        absorbing = -2 * np.pi * self.centre * delay[self.window]
        (rate,), (margin,), residual = self.jackknife(absorbing[:, None])
        return float(rate), float(np.hypot(margin, _BIAS * rate)), residual

    def jackknife(self, terms: Array) -> tuple[Array, Array, Array]:
        """The coefficients of `terms` beside S and c, their 95% margins, and the residual."""
        count, wanted = len(self.windows), slice(terms.shape[1])
        free = np.eye(count)[self.window], self.frequency[:, None] == np.unique(self.frequency)
        design = np.hstack([terms, *free])
        whole = _fit(design, self.power)
        others = (self.window != k for k in range(count))
        parts = np.array([_fit(design[rows], self.power[rows])[wanted] for rows in others])
        errors = scipy.special.stdtrit(count - 2, (1 + _CONFIDENCE) / 2)
        margins = _OVERLAP * errors * np.sqrt((count - 1) * parts.var(axis=0))
        return whole[wanted], margins, np.log(self.power) - design @ whole


def _cannot_tell(why: str) -> InputError:
    return InputError(f"Q cannot be told from these data: {why}. Give it as a number or a table")


def _usable(spectra: Spectra) -> Mask:
    """(window, frequency). It is judged on smoothed spectra, so that notches are kept."""
    signal, noise = (uniform_filter1d(p, 5, axis=1) for p in (spectra.signal, spectra.noise))
    frequency, level = spectra.frequency, np.pad(spectra.level, 1)
    used = (signal > _SIGNAL_OVER_NOISE * noise) & (spectra.signal > 0)
    used &= signal > _FAINTEST * signal.max(axis=1, keepdims=True)
    used &= (frequency >= _LOWEST_FREQUENCY) & (frequency <= _HIGHEST_FREQUENCY * frequency[-1])
    used &= (spectra.level > _EMPTY * np.maximum(level[:-2], level[2:]))[:, None]
    used &= used.sum(axis=0) > 1
    return np.asarray(used & (used.sum(axis=1, keepdims=True) * frequency[1] >= _NARROWEST))


def _fit(design: Array, power: Array) -> Array:
    """By Whittle's likelihood. Least squares on logarithms would be ruled by the notches."""
    inverse = np.linalg.pinv(design.T @ design, hermitian=True, rcond=1e-13) @ design.T
    model = inverse @ np.log(power)
    for _ in range(_ITERATIONS):
        model += inverse @ (np.minimum(power * np.exp(-design @ model), _OUTLIER) - 1)
    return np.asarray(model)
