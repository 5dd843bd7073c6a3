"""Made-up wells, and their angle gathers from exact coefficients, with no operator of the tie's."""

from functools import cache

import lasio
import numpy as np
from scipy.ndimage import gaussian_filter1d

import avoinv
from avoinv.io import Well
from avoinv.operators import zoeppritz
from avoinv.steps import tie_well

TIME, ANGLES, TOP = 0.004 * np.arange(260), np.arange(4.0, 37, 4), 0.25
LOGGED = (TIME > TOP + 0.03) & (TIME < TOP + 0.47)
SIZE, PHASE = 3e3, 40.0
_FINE = 4


def drilled(seed=0, gas=False):
    """Sands and shales over about 0.53 s, and perhaps gas in one of them."""
    rng, depth = np.random.default_rng(seed), 1000 + np.arange(700.0)
    bed = np.cumsum(rng.random(len(depth)) < 1 / 14)
    stiff, sandy, heavy = rng.normal(size=(3, bed[-1] + 1))[:, bed]
    vp = 2450 * np.exp(0.05 * stiff + (depth - 1000) / 5000)
    logs = np.array([vp, vp / 2.1 * np.exp(0.05 * sandy), 310 * vp**0.25 * np.exp(0.015 * heavy)])
    logs *= np.where(gas & (np.abs(depth - 1350) < 20), [[0.87], [1.03], [0.94]], 1)
    return Well(depth, *logs)


def times_of(well, top=TOP):
    return top + 2 * (np.cumsum(1 / well.vp) - 1 / well.vp[0] / 2)


def logs_in_time(well, top=TOP, time=TIME):
    """ln vp, ln vs and ln density, four times finer than the record."""
    fine = np.arange(_FINE * len(time)) * (time[1] - time[0]) / _FINE
    return np.array(
        [np.interp(fine, times_of(well, top), np.log(v)) for v in (well.vp, well.vs, well.density)]
    )


def truth(well, top=TOP):
    """The logarithm of each property, as finely as the record can hold it."""
    vp, vs, density = gaussian_filter1d(logs_in_time(well, top), 2)[:, ::_FINE]
    return {
        "p_impedance": vp + density,
        "s_impedance": vs + density,
        "density": density,
        "vp_vs": vp - vs,
    }


def size_at(angle):
    return SIZE * (1 - 0.8 * np.sin(np.radians(angle)) ** 2)


def recorded(well, top=TOP, angle=ANGLES, *, size=size_at, phase=PHASE, time=TIME):
    """With a rotated 30 Hz Ricker wavelet. `angle` is on (trace,) or (trace, time)."""
    media, step = np.exp(logs_in_time(well, top, time)), (time[1] - time[0]) / _FINE
    angle = angle[:, None] if angle.ndim == 1 else angle.repeat(_FINE, axis=1)[:, 1:]
    r = size(angle) * zoeppritz(media[:, :-1], media[:, 1:], angle).rpp.real
    frequency = np.fft.rfftfreq(media.shape[1], step)
    wavelet = frequency**2 * np.exp(-((frequency / 30) ** 2))
    wavelet = (
        wavelet
        / np.fft.irfft(wavelet)[0]
        * np.exp(1j * (np.radians(phase) - np.pi * frequency * step))
    )
    return np.fft.irfft(np.fft.rfft(r, media.shape[1]) * wavelet)[:, ::_FINE]


def noise(shape, seed=0, level=0.004 * SIZE):
    """In about the wavelet's band, and by default about a tenth of the reflections."""
    white = np.random.default_rng([seed, 9]).normal(size=shape)
    coloured = gaussian_filter1d(white, 1.0) - gaussian_filter1d(white, 3.0) + 0.02 * white
    return level * coloured / coloured.std()


@cache
def tied():
    gather = recorded(drilled())
    return tie_well(drilled(), gather + noise(gather.shape), ANGLES, TIME, TOP + 0.017)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def gain_over_trend(found, true, where=LOGGED, known=None):
    """The rms error of a property, over that of the well's smoothed log."""
    trend = gaussian_filter1d(true if known is None else known, 10)
    return rms((np.log(found) - true)[..., where]) / rms((trend - true)[where])


def write_las(path, well):
    las = lasio.LASFile()
    curves = (
        ("DEPT", well.depth, "m"),
        ("VP", well.vp, "m/s"),
        ("VS", well.vs, "m/s"),
        ("RHOB", well.density, "kg/m3"),
    )
    for curve in curves:
        las.append_curve(*curve)
    las.write(str(path), version=2)


def write_gathers(path, gathers, offset=ANGLES, time=TIME):
    """From (CDP, trace, time), or (inline, crossline, trace, time)."""
    *place, trace = np.indices(gathers.shape[:-1]).reshape(gathers.ndim - 1, -1)
    cdp = 1 + np.arange(len(trace)) // len(offset)
    lines = {"inline": 10 + place[0], "crossline": 100 + 2 * place[1]} if len(place) > 1 else {}
    midpoint = 25.0 * np.c_[place[0], place[-1] * (len(place) > 1)] + 1000
    geometry = avoinv.Geometry.from_midpoints(midpoint, offset[trace], cdp=cdp, **lines)
    avoinv.write(
        path, avoinv.Traces(gathers.reshape(len(cdp), -1).astype(np.float32), time, geometry)
    )
