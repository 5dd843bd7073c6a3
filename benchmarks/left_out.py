"""What each effect that no step corrects does to one reflection: a table of docs/accuracy.md.

Each is added alone to a gather of primaries, which then goes through `avoinv avo`.
"""

import tempfile
from pathlib import Path

import numpy as np
import scipy.optimize
import scipy.signal

import avoinv
from avoinv.flow import avo_file
from avoinv.operators import Absorption, absorption_time, trace_rays
from avoinv.steps import AvoOptions, deabsorb
from avoinv.synthetic import LayeredEarth, full_wave, ray_synthetic, ricker

DT, T0, WATER_TIME = 0.004, 1.6, 0.4
TIME, OFFSET = DT * np.arange(560), 50.0 * np.arange(1, 49)
THICKNESS = [300, 380, 396, 550]
COVER = np.array([[1500, 0, 1000], [1900, 600, 1950], [2200, 900, 2100], [2500, 1100, 2200]])
NEAR = 3  # samples to either side of the reflector, within which an interpreter picks the peak


def earth_with(rock, bed=None):
    """`rock` is (vp, vs, density) below the cover: a half-space, or a `bed` of that many m."""
    if bed is None:
        return LayeredEarth(THICKNESS, *np.vstack([COVER, rock]).T)
    return LayeredEarth([*THICKNESS, bed], *np.vstack([COVER, rock, COVER[-1]]).T)


def primaries(earth):
    return ray_synthetic(earth, TIME, OFFSET, transmission_loss=False)


def read(gather, earth, **options):
    """Intercept and gradient at the intercept's peak, with the true vertical velocities."""
    geometry = avoinv.Geometry.from_offsets(OFFSET, np.ones(len(OFFSET), int))
    with tempfile.TemporaryDirectory() as name:
        source, folder = Path(name, "gather.sgy"), Path(name, "avo")
        avoinv.write(source, avoinv.Traces(gather.astype(np.float32), TIME, geometry))
        avo_file(source, folder, AvoOptions(**options), velocity=earth.velocity(TIME))
        found = [avoinv.read(folder / f"{n}.sgy").traces[0] for n in ("intercept", "gradient")]
    near = np.array(found, float)[:, round(T0 / DT) - NEAR : round(T0 / DT) + NEAR + 1]
    return near[:, near[0].argmax()]


def target_rock():
    """The one that reads as 0.1 and -0.15 when nothing is left out."""

    def misfit(speeds):
        earth = earth_with([*speeds, 2350])
        return read(primaries(earth), earth) - [0.1, -0.15]

    return [*scipy.optimize.least_squares(misfit, [2850.0, 1350.0], diff_step=1e-3).x, 2350]


def delayed(gather, delay):
    frequency = np.fft.rfftfreq(2 * len(TIME), DT)
    shift = np.exp(-2j * np.pi * frequency * delay[:, None])
    return np.fft.irfft(np.fft.rfft(gather, 2 * len(TIME)) * shift)[:, : len(TIME)]


def finely_layered(rock, rng):
    """The cover's two upper rocks in beds of 4 m, which keep their vertical times."""
    count = np.array(THICKNESS[1:3]) // 4
    smooth = np.repeat(COVER[1:3], count, axis=0)
    beds = smooth * np.exp(0.05 * rng.normal(size=(len(smooth), 1)))
    thickness = [THICKNESS[0], *(4 * beds[:, 0] / smooth[:, 0]), THICKNESS[3]]
    return LayeredEarth(thickness, *np.vstack([COVER[0], beds, COVER[3], rock]).T)


def effects(rock):
    """The name of each, and what is read in each of its trials."""
    earth, rng = earth_with(rock), np.random.default_rng(0)
    ideal, velocity = primaries(earth), earth.velocity(TIME)
    yield "Nothing", [read(ideal, earth)]
    yield "Transmission through three interfaces", [read(ray_synthetic(earth, TIME, OFFSET), earth)]
    yield "The full wave of that earth", [read(full_wave(earth, TIME, OFFSET)[1], earth)]
    layered = [finely_layered(rock, rng) for _ in range(5)]
    yield "Fine layering", [read(full_wave(e, TIME, OFFSET)[1], e) for e in layered]
    thin = [earth_with(rock, bed) for bed in range(10, 61, 5)]
    yield "Tuning, in beds of 10 to 60 m", [read(primaries(e), e) for e in thin]

    # Alkhalifah and Tsvankin's moveout, less the hyperbola.
    square = (OFFSET / velocity.rms(np.array([T0]))) ** 2
    for eta in 0.1, 0.2:
        quartic = 2 * eta * square**2 / (T0**2 + (1 + 2 * eta) * square)
        early = delayed(ideal, np.sqrt(T0**2 + square - quartic) - np.sqrt(T0**2 + square))
        yield f"Anisotropic moveout, η = {eta}", [read(early, earth)]
        yield "The same, with --flatten", [read(early, earth, flatten=True)]

    # Rüger's terms for an isotropic rock below a shale with δ = ε = 0.1.
    rays = trace_rays(TIME, OFFSET, velocity.interval(TIME - DT / 2))
    tables = rays.incidence, rays.traveltime, rays.spreading
    angle, arrival, spreading = (table[:, round(T0 / DT), None] for table in tables)
    extra = -0.05 * np.tan(np.radians(angle)) ** 2 * ricker(TIME - arrival) / spreading
    yield "Anisotropic reflection, δ = ε = 0.1 above", [read(ideal + np.nan_to_num(extra), earth)]

    statics = [delayed(ideal, rng.normal(0, 0.004, len(OFFSET))) for _ in range(5)]
    yield "Statics of 4 ms rms", [read(gather, earth) for gather in statics]
    turned = [(scipy.signal.hilbert(ideal) * np.exp(1j * a)).real for a in np.radians([-45, 45])]
    yield "A wavelet with 45° of phase", [read(gather, earth) for gather in turned]

    loss = absorption_time(TIME, OFFSET, 100, velocity.interval, water_time=WATER_TIME)
    lossy = Absorption(TIME, loss) @ ideal
    yield "Absorption, Q = 100, without deabsorb", [read(lossy, earth)]
    wrong = [deabsorb(lossy, TIME, loss * 100 / q) for q in (80, 120)]
    yield "The same, undone with a Q of 80 or 120", [read(gather, earth) for gather in wrong]


if __name__ == "__main__":
    for name, trials in effects(target_rock()):
        intercept, gradient = np.transpose(trials)
        cells = (
            " to ".join(dict.fromkeys(f"{x:+.{digits}f}" for x in (v.min(), v.max())))
            for v, digits in ((intercept, 3), (gradient, 3), (gradient / intercept, 1))
        )
        print("|", " | ".join([name, *cells]), "|", flush=True)
