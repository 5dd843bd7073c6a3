"""How often `deabsorb --q auto` answers, and how often it is right: a table of docs/absorption.md.

Each earth is 3 s of random flat beds under a 25 Hz Ricker wavelet. It takes about two minutes.
"""

import numpy as np

from avoinv import InputError
from avoinv.steps.absorption.estimation import estimate_q
from avoinv.steps.absorption.spectra import pooled, window_spectra

DT, LENGTH, SEEDS = 0.004, 1024, 40
TIME, OFFSET = DT * np.arange(750), 100 + 50.0 * np.arange(6)
F = np.fft.rfftfreq(LENGTH, DT)[1:400]
RICKER = (F / 25) ** 2 * np.exp(-((F / 25) ** 2))


def isolated(rng):
    return np.linspace(0.5, 2.6, 7) + rng.uniform(-0.05, 0.05, 7), rng.uniform(0.4, 1, 7)


def bedded(rng):
    return rng.uniform(0.3, 3.1, 100), rng.laplace(size=100)


def thickening(rng):
    """Beds from 2 ms thick at the top to 60 ms at the bottom."""
    top, size = bedded(rng)
    return np.r_[top, top + 0.002 * 30 ** ((top - 0.3) / 2.8)], np.r_[size, -size]


CASES = {  # the beds, how many places have beds of their own, and noise over the later half's rms
    "Seven isolated reflections": (isolated, 1, 0.01),
    "100 interfaces, one gather": (bedded, 1, 0.1),
    "The same, at five places with other beds": (bedded, 5, 0.1),
    "One gather, with noise as strong as the signal": (bedded, 1, 1.0),
    "Beds that thicken 30 times with depth": (thickening, 1, 0.1),
}


def sums(rng, beds, q, noise):
    t0, size = beds(rng)
    arrival = np.hypot(t0, OFFSET[:, None] / (1800 + 300 * t0))
    rate = (F * (2j * np.log(F / 30) - np.pi) / q - 2j * np.pi * F).astype(np.complex64)
    spectra = [size / t @ np.exp(np.outer(t.astype(np.float32), rate)) for t in arrival]
    traces = np.fft.irfft(np.pad(RICKER * spectra, ((0, 0), (1, 0))), LENGTH)[:, : len(TIME)]
    traces += noise * traces[:, len(TIME) // 2 :].std() * rng.normal(size=traces.shape)
    delay = np.tile(TIME, (len(OFFSET), 1))
    return window_spectra(traces, TIME, OFFSET, delay, delay)


def cell(beds, places, noise, q):
    found = []
    for seed in range(SEEDS):
        rng = np.random.default_rng(seed)
        try:
            found.append(estimate_q(pooled([sums(rng, beds, q, noise) for _ in range(places)], DT)))
        except InputError:
            continue
    given = [estimate for estimate in found if estimate.absorbs]
    if q == np.inf:
        return f"{len(found) - len(given)} left alone, {len(given)} given a Q"
    if not found:
        return "none"
    covered = sum(e.q_range[0] <= q <= e.q_range[1] for e in found)
    error = np.median([abs(e.rate * q - 1) for e in found])
    return f"{covered} of {len(found)}, {error:.0%}"


if __name__ == "__main__":
    for name, case in CASES.items():
        cells = (cell(*case, q) for q in (50, 100, 200, np.inf))
        print("|", " | ".join([name, *cells]), "|", flush=True)
