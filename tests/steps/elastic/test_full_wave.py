"""From a log through the full-wave modeller, the demultiple and the tie, to impedance.

The data hold interbed and free-surface multiples, conversions, ghosts and transmission loss, and
share no operator with the inversion. The well is in brine, and the gather that is scored has gas.
`pytest -s` prints the figures.
"""

from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

import avoinv
from avoinv.flow import invert_file, tie_file
from avoinv.steps import TieOptions, demultiple
from avoinv.synthetic import earth_from_logs, full_wave
from tests import wells

TIME, OFFSET, DEPTHS = 0.004 * np.arange(350), 50.0 + 50 * np.arange(24), (6, 8)
GAS = {"vp": 0.87, "vs": 1.03, "density": 0.94}


def logs_of(earth):
    layer = np.searchsorted(earth.time, np.arange(4 * len(TIME)) / 1000)
    media = np.log(np.maximum([earth.vp, earth.vs, earth.density], 1))[:, layer]
    vp, vs, density = gaussian_filter1d(media, 2)[:, ::4]
    return {"p_impedance": vp + density, "vp_vs": vp - vs}


def ideal(true, known):
    """The well's trend, and the truth wherever the ghosted wavelet is within 20 dB of its peak."""
    f, trend = np.fft.rfftfreq(len(TIME), 0.004), gaussian_filter1d(known, 10)
    wavelet = (
        f**2
        * np.exp(-((f / 25) ** 2))
        * np.prod(np.sin(2 * np.pi * f * np.c_[[*DEPTHS]] / 1480), 0)
    )
    rest = np.fft.rfft((true - trend) * (TIME > 0.5))
    return np.exp(trend + np.fft.irfft(rest * (wavelet > wavelet.max() / 10)))


@pytest.fixture(params=["real log", "made-up log"])
def well(request):
    """Moved up to start at 600 m, where the first multiples cross it."""
    if request.param == "real log":
        well = avoinv.read_well(request.getfixturevalue("public_data") / "wells/qsi_well_2.las")
    else:
        well = wells.drilled()
    return replace(well, depth=well.depth - well.depth[0] + 600)


def test_impedance_from_full_wave_data(well, tmp_path, no_tie_plot):
    sand = np.abs(well.depth - 970) < 22
    gas = replace(well, **{n: getattr(well, n) * np.where(sand, f, 1) for n, f in GAS.items()})
    earths = [
        earth_from_logs(w.depth, w.vp, w.vs, w.density, block=8, water_depth=330)
        for w in (well, gas)
    ]
    velocity, gathers = earths[0].velocity(TIME), []
    for earth in earths:
        shot = full_wave(earth, TIME, OFFSET, source_depth=DEPTHS[0], receiver_depth=DEPTHS[1])
        gathers.append(demultiple(shot.with_multiples, TIME, OFFSET, velocity.rms(TIME)).primaries)
    source, las = tmp_path / "in.sgy", tmp_path / "well.las"
    wells.write_gathers(source, np.array(gathers), OFFSET, TIME)
    wells.write_las(las, well)
    top, base = np.interp(600, earths[0].depth, earths[0].time), earths[0].time[-1]

    options = TieOptions(cdp=(1,), log_top=(top + 0.015,), radius=0)
    tie = tie_file(source, tmp_path, options, wells=las, velocity=velocity).tie
    assert tie.wells[0].shift == pytest.approx(-0.015, abs=0.002)
    invert_file(source, tmp_path, tie=tmp_path, velocity=velocity)

    where, (known, truth) = (top + 0.03 < TIME) & (base - 0.03 > TIME), map(logs_of, earths)
    for name, true in truth.items():
        value, deviation = (
            avoinv.read(tmp_path / f"{name}{e}.sgy").traces[1] for e in ("", "_std")
        )
        found, best = (
            wells.gain_over_trend(v, true, where, known[name])
            for v in (value, ideal(true, known[name]))
        )
        within = np.mean((np.abs(np.log(value) - true) < 2 * deviation / value)[where])
        print(
            f"\n{name}: {found:.2f} of the trend's error, ideally {best:.2f}; {within:.0%} within"
        )
        assert found < (best if name == "p_impedance" else 1)
        assert within > 0.85
