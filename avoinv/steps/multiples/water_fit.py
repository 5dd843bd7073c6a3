"""Finding the water's time and the sea floor's coefficient, and judging what they predict."""

from functools import lru_cache

import numpy as np
import scipy.fft
from scipy.ndimage import uniform_filter1d

from avoinv.arrays import Array
from avoinv.steps.multiples.local_mean import local_energy
from avoinv.steps.multiples.water import SLOWEST_WATER, Prediction, Water
from avoinv.steps.shared.gathers import (
    DIRECT_WAVE,
    HALF_WAVELET,
    WATER_VELOCITY,
    decay_gain,
    first_reflection,
    ramp,
)

# The share of the held-out energy that must go.
_FOUND_GAIN = 0.1  # a search finds up to 0.06 by chance, in data without multiples
_USED_GAIN = 0.03  # where the water is known, chance has less room
_WEAKEST = 0.05  # a sea floor with a smaller coefficient cannot reach either
# Multiples on the nearest traces left from short of the first offset. In m times s of water (up to
# the second number), this is where the Radon mask does as well alone.
_WIDEST_GAP, _DEEP = 375.0, 0.5

# The search.
_SHALLOWEST = 0.06  # s: shorter periods cannot be told from the wavelet and its ghosts
_SLACK = 0.07  # s between the water time and the sea floor's peak, which the wavelet delays
_STEEP = 0.5  # sin θ in the water, within which moveout says little and guided waves are absent
_FINE = 8  # the autocorrelation's samples for each of the data's
_RIVAL = 0.6  # a second trough this deep, beside the first, is tried too

# The fit.
_STEPS = 5
_TYPICAL = 0.3  # a sea floor's coefficient, to start from
_RETIMING = 0.008, 0.0004  # s: the most by which a gather may differ from its line, and the least
_HELD = 3  # traces in a run: neighbours share their noise through the interpolation
_LEVEL = 0.6  # s over which the gather's level is measured
_QUIET = 0.01  # of that level: no window counts for more than one this quiet
_ABOVE_NOISE = 10  # a prediction that is not this much stronger is noise, and would shrink r
_MISPREDICTED = 4  # a window counts for half if one in this many parts of its energy is left
_BOUNDS = {"coefficient": (0.0, 0.9), "gradient": (-1.5, 1.5), "velocity": (SLOWEST_WATER, 1600.0)}
_LONGEST_STEP = {"time": 0.004, "coefficient": 0.15, "gradient": 0.5, "velocity": 20.0}
_EXPECTED = {"time": 0.01, "coefficient": 1.0, "gradient": 0.3, "velocity": 20.0}  # deviations
_WINDOW = 45  # samples that make one independent measurement, for weighing against those


def find_water(
    gather: Array,
    time: Array,
    offset: Array,
    trend: Array,
    water_time: float | None = None,
    coefficient: float | None = None,
) -> Water | None:
    """The water that best predicts a gather's multiples, or None if it shows none.

    The arguments are those of `Prediction`. A time or coefficient that is given stays as it is.
    The others are fitted to half of the traces, and must lower the energy of the other half.
    """
    fixed = {"time": water_time, "coefficient": coefficient, "gradient": coefficient}
    free = tuple(name for name in Water._fields if fixed.get(name) is None)
    trials = []
    for start in [water_time] if water_time else _candidates(gather, time, offset, trend):
        if _within_reach(start, time, offset):
            judge = Judge(Prediction(gather, time, offset, trend, start))
            water = Water(start, _TYPICAL if coefficient is None else coefficient)
            water = judge.fit(water, tuple(n for n in free if n in ("time", "coefficient")), 2)
            if water.coefficient > _WEAKEST:
                water = judge.fit(water, free, _STEPS - 2)
                trials.append((judge.gain(judge.prediction.multiples(water)), water, judge))
    if not trials:
        return None
    gain, water, judge = max(trials, key=lambda trial: trial[0])
    return judge.fit(water, free, 2, final=True) if gain >= _FOUND_GAIN else None


def water_multiples(
    gather: Array, time: Array, offset: Array, trend: Array, water: Water, *, retime: bool
) -> tuple[Array, Water] | None:
    """A gather's water-layer multiples, or None if they do not lower its held-out energy.

    With `retime`, the water time may move a little, for relief that the line's smooth one lacks.
    """
    if not _within_reach(water.time, time, offset):
        return None
    judge = Judge(Prediction(gather, time, offset, trend, water.time))
    multiples = judge.prediction.multiples(water)
    if retime and abs(delay := judge.delay(multiples)) > _RETIMING[1]:
        water = judge.fit(water._replace(time=water.time + delay), ("time",), 1)
        multiples = judge.prediction.multiples(water)
    return (multiples, water) if judge.gain(multiples) >= _USED_GAIN else None


def _within_reach(water_time: float, time: Array, offset: Array) -> bool:
    """Whether the gather holds both the multiples and the events that they come from."""
    recorded = time[-1] - max(time[0], water_time) > water_time
    return bool(recorded and offset[0] * min(water_time, _DEEP) <= _WIDEST_GAP)


class Judge:
    """Weighs what is left of a gather, with every other run of traces held out of the fit."""

    def __init__(self, prediction: Prediction) -> None:
        self.prediction = prediction
        gather, time = prediction.gather, prediction.time
        level = local_energy(gather, time, _LEVEL)
        self._level = level + 1e-6 * level.max() + 1e-30
        self._held_out = (np.arange(len(gather)) // _HELD % 2 == 1)[:, None]

    def gain(self, multiples: Array) -> float:
        """The share of the held-out traces' energy that goes with these multiples."""
        gather, weight = self.prediction.gather, self._held_out * self._even(multiples)
        before, after = (np.sum(weight * d * d, dtype=float) for d in (gather, gather - multiples))
        return float(1 - after / before) if before > 0 else 0.0

    def delay(self, multiples: Array) -> float:
        """By how many s the other traces' multiples come later than these."""
        time, rows = self.prediction.time, ~self._held_out[:, 0]
        weighted = (self._even(multiples) * self.prediction.gather)[rows]
        cross = (scipy.fft.rfft(weighted) * scipy.fft.rfft(multiples[rows]).conj()).sum(0)
        lags, waves = _trial_delays(len(time), float(time[1] - time[0]))
        return float(
            lags[np.einsum("lf,f->l", waves, cross.astype(np.complex64).view("f4")).argmax()]
        )

    def fit(self, water: Water, free: tuple[str, ...], steps: int, *, final: bool = False) -> Water:
        """Gauss-Newton steps on Σ log(energy left in each short window).

        That counts most the multiples that stand alone. Least squares would also take away a
        primary that happens to lie where a multiple is predicted.

        The `final` steps use every trace, and favour the windows that cancel. Peglegs that dips
        and faults put out of place would otherwise shrink the coefficient.
        """
        prediction, used = self.prediction, final | ~self._held_out
        expected = np.array([_EXPECTED[name] for name in free])
        for _ in range(steps if free else 0):
            multiples = prediction.multiples(water)
            left = prediction.gather - multiples
            weight = used * self._telling(multiples / max(water.coefficient, _WEAKEST) * _TYPICAL)
            energy = local_energy(left, prediction.time)
            weight /= energy + _QUIET * self._level
            if final:
                before = local_energy(prediction.gather, prediction.time) + 1e-30
                weight *= before / (before + _MISPREDICTED * energy)
            slopes = (
                prediction.derivatives(water, free) * expected.astype(np.float32)[:, None, None]
            )
            weighted = slopes * (weight / _WINDOW)
            normal = np.einsum("iot,jot->ijo", weighted, slopes).sum(-1, float) + np.eye(len(free))
            usual = Water(water.time, water.coefficient)
            pull = np.array([getattr(usual, n) - getattr(water, n) for n in free]) / expected
            descent = np.einsum("iot,ot->io", weighted, left).sum(-1, float) + pull
            for name, step in zip(free, expected * np.linalg.solve(normal, descent), strict=True):
                value = getattr(water, name) + np.clip(
                    step, -_LONGEST_STEP[name], _LONGEST_STEP[name]
                )
                water = water._replace(
                    **{name: float(np.clip(value, *_BOUNDS.get(name, (0, None))))}
                )
        return water

    def _even(self, multiples: Array) -> Array:
        """Weights by which all times count alike. A quiet one cannot outvote the rest."""
        level = self._level + local_energy(multiples, self.prediction.time, _LEVEL)
        return np.asarray(self._telling(multiples) / level)

    def _telling(self, multiples: Array) -> Array:
        """Near 1 where more than noise is predicted, and otherwise near 0."""
        predicted, prediction = local_energy(multiples, self.prediction.time), self.prediction
        doubt = _ABOVE_NOISE * prediction.noise + _QUIET * self._level
        return np.asarray(np.square(predicted / (predicted + doubt)) * prediction.heard)


@lru_cache(maxsize=2)
def _trial_delays(samples: int, interval: float) -> tuple[Array, Array]:
    """Delays in s, and the rows that take a cross spectrum's real and imaginary parts to each."""
    step = interval / _FINE / 4
    lags = step * np.arange(-round(_RETIMING[0] / step), round(_RETIMING[0] / step) + 1)
    waves = np.exp(-2j * np.pi * np.outer(lags, scipy.fft.rfftfreq(samples, interval)))
    return lags, waves.astype(np.complex64).view("f4")


def _candidates(gather: Array, time: Array, offset: Array, trend: Array) -> list[float]:
    """Troughs of the plane waves' autocorrelation, at times that the first arrival allows."""
    gained = gather * decay_gain(gather[..., None], time, offset)[:, 0]
    floor = first_reflection(gained, time, offset)
    near = offset <= max(np.median(offset), offset[min(len(offset), 8) - 1])
    level = local_energy(gained[near], time, _LEVEL)
    even = gained[near] / np.sqrt(level + 1e-3 * level.max() + 1e-30)
    angle = offset[near, None] / WATER_VELOCITY / np.maximum(time, 1e-3)
    even *= 1 - ramp(angle, _STEEP, _STEEP + 0.2)
    if not even.any():
        return []
    prediction = Prediction(
        even.astype(np.float32), time, offset[near], trend, max(floor, _SHALLOWEST)
    )
    waves, sine = prediction.waves, prediction.waves.sine(WATER_VELOCITY)
    power = np.square(np.abs(prediction.spectra)) * waves.wavenumber[:, None] * (sine < _STEEP)
    # Partial whitening lowers the side lobes that the wavelet puts beside each trough.
    colour = uniform_filter1d(power.sum(0), max(int(10 * waves.length * (time[1] - time[0])), 1))
    power /= np.sqrt(np.abs(colour) + 1e-2 * colour.max() + 1e-30)
    vertical = np.rint(4 * waves.omega / waves.omega[1] * np.sqrt(1 - sine**2)).astype(int)
    length = 4 * _FINE * waves.length
    correlation = scipy.fft.irfft(np.bincount(vertical.ravel(), power.ravel()), length)
    lag = (time[1] - time[0]) / _FINE * np.arange(length)

    # Shallow water's floor arrives with the direct wave, and what is seen first is a multiple.
    # The bounce before that one must then be hidden too, by the direct wave or by a mute.
    direct = offset[0] / WATER_VELOCITY
    covered = direct + DIRECT_WAVE + HALF_WAVELET
    muted = max(covered, time[np.argmax(gather[0] != 0)])
    hidden = (np.hypot(lag, direct) < covered) & (np.hypot(floor - lag, direct) < muted)
    allowed = (np.abs(lag - floor) < _SLACK) | (hidden & (lag < floor) & (4 * lag > floor))
    trough = (correlation < np.roll(correlation, 1)) & (correlation <= np.roll(correlation, -1))
    found = np.flatnonzero(allowed & trough & (correlation < 0) & (lag >= _SHALLOWEST))
    found = found[np.argsort(correlation[found])][:2]
    return [float(lag[k]) for k in found if correlation[k] <= _RIVAL * correlation[found[0]]]
