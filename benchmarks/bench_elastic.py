"""Elastic inversion beside PyLops' `PrestackInversion`, on the same gathers.

PyLops is given the true wavelet, the well's trend and its best damping. Its iterative mode stops
at the first count that comes within 5% of its best impedance. We get the well and one gather, and
also give standard deviations. An error is the rms one, over that of the well's trend.
"""

import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from pylops.avo.prestack import PrestackInversion
from scipy.ndimage import gaussian_filter1d
from timing import Row, command, race, ready

import avoinv
from avoinv.io import Well
from avoinv.operators import zoeppritz
from avoinv.steps import invert_elastic, tie_well
from avoinv.synthetic import ricker

GATHERS, TIME, ANGLES, FINE = 500, 0.004 * np.arange(500), np.arange(3.0, 37, 3), 4
SCORED = slice(25, -25)
MIX = np.array([[1, 0, 1], [1, -1, 0]])  # P impedance and Vp/Vs


def rocks(rng):
    """ln vp, ln vs and ln density of sands and shales, on a fine time axis."""
    bed = np.cumsum(rng.random(FINE * len(TIME)) < 0.08)
    stiff, sandy, heavy = rng.normal(size=(3, bed[-1] + 1))[:, bed]
    vp = np.log(2200) + 0.05 * stiff + np.linspace(0, 0.4, len(bed))
    return np.array([vp, vp - np.log(2.1) + 0.05 * sandy, np.log(310) + vp / 4 + 0.015 * heavy])


def recorded(logs, count, rng):
    """Exact coefficients, a 30 Hz wavelet, and 15% of noise in its band."""
    r = zoeppritz(np.exp(logs[:, :-1]), np.exp(logs[:, 1:]), ANGLES[:, None]).rpp.real
    clean = r @ ricker(TIME - 0.004 / FINE * (np.arange(r.shape[1])[:, None] + 0.5), 30)
    white = rng.normal(size=(2, count, *clean.shape))
    noise = white[0] @ ricker(TIME - TIME[:, None], 30)
    noise = noise / noise.std() + 0.05 * white[1]
    return (clean + 0.15 * clean.std() * noise).astype(np.float32)


def rows():
    rng = np.random.default_rng(0)
    brine = rocks(rng)
    sands = np.arange(brine.shape[1]) % 400 > 365
    gas = brine + np.log([[0.86], [1.04], [0.93]]) * sands
    known, true = (gaussian_filter1d(logs, 2)[:, ::FINE] for logs in (brine, gas))
    trend, gathers = gaussian_filter1d(known, 10), recorded(gas, GATHERS, rng)
    well = Well(np.cumsum(np.exp(brine[0])) * 0.002 / FINE, *np.exp(brine))
    tie = tie_well(well, recorded(brine, 1, rng)[0], ANGLES, TIME, 0.0)

    def errors(found):
        """From logarithms on (property, gather, time)."""
        misses = (found - (MIX @ true)[:, None], (MIX @ (trend - true))[:, None])
        return np.divide(*(np.sqrt(np.mean(m[..., SCORED] ** 2, axis=(1, 2))) for m in misses))

    def ours():
        found = invert_elastic(gathers, ANGLES, TIME, tie)
        return np.log([found["p_impedance"], found["vp_vs"]])

    def theirs(count, **mode):
        start = np.repeat(trend.T[..., None], count, axis=2).astype(np.float32)
        wavelet = ricker(0.004 * np.arange(-20, 21), 30).astype(np.float32)
        data, angles = np.ascontiguousarray(gathers[:count].T), ANGLES.astype(np.float32)
        with warnings.catch_warnings(action="ignore"):
            found = PrestackInversion(data, angles, wavelet, start, vsvp=1 / 2.1, **mode)
        return np.einsum("ap,tpg->agt", MIX, found)

    def trial(**mode):
        return errors(theirs(4, **mode))

    damp = min((0.01, 0.02, 0.04, 0.08, 0.16), key=lambda d: trial(damp=d, iter_lim=300).sum())
    best = trial(damp=damp, iter_lim=300)[0]
    count = next(n for n in range(5, 301, 5) if trial(damp=damp, iter_lim=n)[0] <= 1.05 * best)
    modes = {
        "explicit": partial(theirs, GATHERS, explicit=True, epsI=damp**2),
        f"{count} iterations": partial(theirs, GATHERS, damp=damp, iter_lim=count),
    }
    own, *costs = race(*map(ready, (ours, *modes.values())), repeats=1)
    scored = "errors {:.2f} and {:.2f}".format
    work = f"Ip and Vp/Vs with deviations, {GATHERS} × 12 × 500: {scored(*errors(ours()))}"
    for (name, mode), cost in zip(modes.items(), costs, strict=True):
        yield Row(work, own, f"PyLops `PrestackInversion`, {name}: {scored(*errors(mode()))}", cost)
    yield streaming(gathers, tie)


def streaming(gathers, tie):
    """The whole command, whose memory should not grow with the survey."""
    with tempfile.TemporaryDirectory() as folder:
        source, output, kept = (Path(folder, name) for name in ("in.sgy", "out", "tie.json"))
        kept.write_text(tie.text(), encoding="utf-8")
        costs = []
        for copies in 16, 4:
            cdp, angle = np.indices((copies * GATHERS, len(ANGLES))).reshape(2, -1)
            geometry = avoinv.Geometry.from_midpoints(25.0 * cdp, ANGLES[angle], cdp=cdp + 1)
            traces = np.tile(gathers.reshape(-1, len(TIME)), (copies, 1))
            avoinv.write(source, avoinv.Traces(traces, TIME, geometry), overwrite=True)
            flags = "--angle-gathers", "--tie", kept, "--overwrite"
            costs.append(command("invert", source, output, *flags))
    return Row(f"`avoinv invert`, {16 * GATHERS} gathers", costs[0], "a quarter of them", costs[1])
