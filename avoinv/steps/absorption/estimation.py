"""Q from spectral ratios, with its uncertainty.

The power of the reflections in window w is taken as

    ln P(w, f) = S(f) + c(w) - 2π f t(w) / Q,

for any wavelet S and any strength c of each window, where t is the time below the water. That is
every spectral ratio at once. The beds in a window colour its spectrum too, in the same way on every
trace, so the uncertainty comes from leaving out one window at a time.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.stats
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
_BIAS = 0.05  # of 1 / Q, from the taper and from choosing strong frequencies
_CONFIDENCE = 0.95
_WIDEST = 0.5  # of 1 / Q, to either side: the correction then removes more error than it adds
_NEGLIGIBLE, _SLIGHT = 1 / 1000, 1 / 250  # 1 / Q that is not worth correcting, if it is or may be 0
_COLOUR_CONFIDENCE = 0.99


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

    @property
    def absorbs(self) -> bool:
        return self.margin <= _WIDEST * self.rate and self.rate + self.margin > _NEGLIGIBLE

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
    used = np.zeros((0, 0), bool) if spectra is None else _usable(spectra)
    windows = np.flatnonzero(used.any(axis=1))
    if spectra is None or len(windows) < _FEWEST_WINDOWS:
        raise _cannot_tell(
            f"it takes {_FEWEST_WINDOWS} windows of time in which neighbouring near traces share "
            f"reflections over {_NARROWEST:g} Hz of band, and there are {len(windows)}"
        )
    used, delay = used[windows], spectra.delay[windows]
    window, column = np.nonzero(used)
    power, frequency = spectra.signal[windows][used], spectra.frequency[column]
    free = np.hstack([np.eye(len(windows))[window], column[:, None] == np.unique(column)])
    absorbing = -2 * np.pi * frequency * delay[window]

    (rate,), (error,), residual = _jackknife(absorbing[:, None], free, power, window)
    spread = scipy.stats.t(len(windows) - 2)
    margin = float(np.hypot(spread.ppf((1 + _CONFIDENCE) / 2) * error, _BIAS * rate))
    slopes = [
        np.polyfit(frequency[window == k], residual[window == k], 1)[0] for k in range(len(windows))
    ]
    loss = rate * delay - np.array(slopes) / (2 * np.pi)
    estimate = QEstimate(rate, margin, delay, loss, (frequency.min(), frequency.max()))

    if not estimate.absorbs:
        if abs(rate) + margin <= _NEGLIGIBLE or (abs(rate) <= margin and rate + margin <= _SLIGHT):
            return estimate
        if rate + margin < 0:
            raise _cannot_tell("later reflections are higher in frequency than earlier ones")
        raise _cannot_tell(f"the spectra say only that {estimate.in_words()} (95% confidence)")
    if rate > 1 / LOWEST_Q:
        raise _cannot_tell(f"the spectra change as if Q were {1 / rate:.1f}, which no rock has")

    # Beds that thicken with depth tilt the spectrum by a power of f, and absorption exponentially.
    terms = np.c_[absorbing, np.log(frequency) * delay[window]]
    (rest, colour), (_, doubt), _ = _jackknife(terms, free, power, window)
    if abs(colour) > spread.ppf((1 + _COLOUR_CONFIDENCE) / 2) * doubt and rest < _WIDEST * rate:
        raise _cannot_tell("the spectra change with time, but as bedding changes them, and not Q")
    return estimate


def _cannot_tell(why: str) -> InputError:
    return InputError(f"Q cannot be told from these data: {why}. Give it as a number or a table")


def _usable(spectra: Spectra) -> Mask:
    """(window, frequency). It is judged on smoothed spectra, so that notches are kept."""
    signal, noise = (uniform_filter1d(p, 3, axis=1) for p in (spectra.signal, spectra.noise))
    frequency, level = spectra.frequency, np.pad(spectra.level, 1)
    used = (signal > _SIGNAL_OVER_NOISE * noise) & (spectra.signal > 0)
    used &= signal > _FAINTEST * signal.max(axis=1, keepdims=True)
    used &= (frequency >= _LOWEST_FREQUENCY) & (frequency <= _HIGHEST_FREQUENCY * frequency[-1])
    used &= (spectra.level > _EMPTY * np.maximum(level[:-2], level[2:]))[:, None]
    used &= used.sum(axis=0) > 1
    return np.asarray(used & (used.sum(axis=1, keepdims=True) * frequency[1] >= _NARROWEST))


def _jackknife(
    terms: Array, free: Array, power: Array, window: Array
) -> tuple[Array, Array, Array]:
    """The coefficients of `terms`, their standard errors, and the residual of ln P."""
    design, count, wanted = np.hstack([terms, free]), window.max() + 1, slice(terms.shape[1])
    whole = _fit(design, power)
    parts = np.array([_fit(design[window != k], power[window != k])[wanted] for k in range(count)])
    return whole[wanted], np.sqrt((count - 1) * parts.var(axis=0)), np.log(power) - design @ whole


def _fit(design: Array, power: Array) -> Array:
    """By Whittle's likelihood. Least squares on logarithms would be ruled by the notches."""
    inverse = np.linalg.pinv(design.T @ design, hermitian=True, rcond=1e-13) @ design.T
    model = inverse @ np.log(power)
    for _ in range(_ITERATIONS):
        model += inverse @ (np.minimum(power * np.exp(-design @ model), _OUTLIER) - 1)
    return np.asarray(model)
