"""The spectra of reflections and of noise in windows of time, from pairs of near traces.

Signal is what two neighbouring traces share once they are aligned, and noise is the rest.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.fft

from avoinv.arrays import Array, Indices
from avoinv.geometry import Geometry
from avoinv.steps.shared.gathers import WATER_VELOCITY

WINDOW = 0.4
"""In s. Its taper blurs a spectrum by 1.5 Hz, and windows half as far apart are independent."""

_PLACES, _TRACES, _FEWEST_TRACES = 24, 16, 8  # sampled on a survey, and at each place
_NEAR = 800.0  # m / √s: at 2000 m/s such offsets add under half a hop of moveout
_DIRECT_WAVE = 0.05  # s that it lasts
_LARGEST_LAG = 0.03  # s between neighbours, from moveout, dip and statics
_FINER = 8  # times the sampling at which that lag is found


@dataclass(frozen=True, eq=False)
class Spectra:
    """Means over pairs of traces, in windows that follow the time below the sea floor."""

    frequency: Array
    signal: Array
    """(window, frequency), as shares of each window's power, like `noise`."""
    noise: Array
    level: Array
    """Each window's power, after a gain of t."""
    delay: Array
    """The time that its waves have spent below the water, in s."""
    loss: Array
    """Their t* in s, for the Q that was given."""


def sample_traces(geometry: Geometry) -> list[Indices]:
    """Near traces at places all over the survey, each beside the one that it is most like."""
    gathers, samples = geometry.gathers(), []
    for part in np.array_split(np.arange(len(gathers)), max(min(_PLACES, len(gathers)), 1)):
        if part.size:
            fullest = part[np.argmax([len(gathers[k]) for k in part])]
            wanted = -(-_FEWEST_TRACES // len(gathers[fullest]))
            traces = np.concatenate(gathers[fullest : fullest + wanted])
            order = np.argsort(np.abs(geometry.offset[traces]), kind="stable")
            samples.append(traces[order[:_TRACES]])
    return [traces for traces in samples if len(traces) > 1]


def window_spectra(
    traces: Array, time: Array, offset: Array, delay: Array, loss: Array
) -> dict[str, Array]:
    """Sums over the pairs of one sample, for `pooled`. `delay` and `loss` are on (trace, time)."""
    interval = float(time[1] - time[0])
    length, count = _length(interval), int(max(time[-1], 0) / (WINDOW / 2)) + 1
    live = traces.any(axis=1)
    traces, distance, delay, loss = traces[live], np.abs(offset[live]), delay[live], loss[live]
    pairs = max(len(traces) - 1, 0)

    # The first window is centred a little below the sea floor, which lies in its middle half.
    wanted = WINDOW / 2 * (np.arange(count) + 0.25)
    centre = [np.searchsorted(np.maximum.accumulate(row), wanted) for row in delay[:pairs]]
    start = np.array(centre, int).reshape(pairs, count) - length // 2
    middle = time[0] + interval * (start + length // 2)
    farther = distance[1:, None]
    usable = (start >= 0) & (start + length <= len(time))
    usable &= middle - WINDOW / 4 > farther / WATER_VELOCITY + _DIRECT_WAVE
    usable &= farther**2 - distance[:1] ** 2 <= _NEAR**2 * middle
    pair, window = np.nonzero(usable)
    at = start[pair, window][:, None] + np.arange(length)
    both = np.stack([traces[pair[:, None], at], traces[pair[:, None] + 1, at]]).astype(float)
    both *= np.hanning(length + 2)[1:-1]
    energy = np.sum(both**2, axis=-1)
    share = both[0] ** 2 / np.maximum(energy[0], 1e-300)[:, None]
    # The taper would bend the spectrum of an event on its flank, which the next window has whole.
    central = np.abs(share @ np.arange(length) / length - 0.5) <= 0.25
    kept = central & (energy > 0).all(axis=0)
    pair, window, at, share, energy = (
        pair[kept],
        window[kept],
        at[kept],
        share[kept],
        energy[:, kept],
    )

    spectra = scipy.fft.rfft(both[:, kept] / np.sqrt(energy * length / 2)[..., None])
    signal = _aligned(spectra[0] * spectra[1].conj(), length, interval)
    values = {
        "pairs": np.ones(len(pair)),
        "signal": signal,
        "noise": np.mean(np.abs(spectra) ** 2, axis=0) - signal,
        "log level": np.log(energy).mean(axis=0) + 2 * np.log(middle[pair, window]),
        "delay": np.sum(share * delay[pair[:, None], at], axis=1),
        "loss": np.sum(share * loss[pair[:, None], at], axis=1),
    }
    member = (window == np.arange(count)[:, None]).astype(float)
    return {name: member @ value for name, value in values.items()}


def pooled(sums: Sequence[dict[str, Array]], interval: float) -> Spectra | None:
    """None if no window holds a pair of traces."""
    if not sums:
        return None
    pairs = np.sum([part["pairs"] for part in sums], axis=0)
    if not pairs.any():
        return None
    mean = {
        name: (np.sum([part[name] for part in sums], axis=0)[pairs > 0].T / pairs[pairs > 0]).T
        for name in sums[0]
    }
    return Spectra(
        scipy.fft.rfftfreq(_length(interval), interval),
        mean["signal"],
        np.maximum(mean["noise"], 0),
        np.exp(mean["log level"] - mean["log level"].max()),
        mean["delay"],
        mean["loss"],
    )


def _length(interval: float) -> int:
    return 2 * max(round(WINDOW / interval / 2), 2)


def _aligned(cross: Array, length: int, interval: float) -> Array:
    """The real part of each cross-spectrum, at the lag where the two traces agree best."""
    most = int(_LARGEST_LAG / interval * _FINER)
    lags = np.arange(-most - 1, most + 2)
    correlation = scipy.fft.irfft(cross, _FINER * length)[:, lags % (_FINER * length)]
    best = correlation[:, 1:-1].argmax(axis=1)[:, None] + 1
    before, peak, after = (np.take_along_axis(correlation, best + k, 1) for k in (-1, 0, 1))
    between = np.clip((after - before) / np.maximum(4 * peak - 2 * (before + after), 1e-30), -1, 1)
    cycles = np.arange(cross.shape[1]) * (lags[best] + between) / (_FINER * length)
    return np.asarray((cross * np.exp(2j * np.pi * cycles)).real)
