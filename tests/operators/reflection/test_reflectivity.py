import numpy as np
import pytest
from pylops.avo import avo as pylops_avo
from pylops.signalprocessing import Convolve1D

from avoinv.operators import AkiRichards, Fatti, Shuey, dottest, zoeppritz
from avoinv.operators.kirchhoff.modelling import Kirchhoff
from avoinv.operators.rays.image import TimeRays
from avoinv.operators.signal.nmo import NMO
from avoinv.solvers import lsqr
from avoinv.synthetic import ricker

WATER, BRINE = (1480, 0, 1000), (1600, 0, 1200)
SHALE, GAS_SAND, CHALK = (2400, 1000, 2250), (2200, 1400, 2000), (4600, 2600, 2500)
ANGLES = np.arange(0, 90, 1.0)


@pytest.mark.parametrize("lower", [BRINE, GAS_SAND, CHALK])
@pytest.mark.parametrize("upper", [WATER, SHALE])
def test_zoeppritz_conserves_energy(upper, lower):
    p = np.sin(np.radians(ANGLES)) / upper[0]
    flux = [
        medium[2] * v * np.sqrt(np.maximum(1 - (p * v) ** 2, 0))
        for medium in (upper, lower)
        for v in medium[:2]
    ]
    carried = np.abs(zoeppritz(upper, lower, ANGLES)) ** 2 * flux
    np.testing.assert_allclose(carried.sum(0), flux[0], rtol=1e-10)


@pytest.mark.parametrize(("lower", "largest"), [(GAS_SAND, 89), (CHALK, 31)])
def test_zoeppritz_matches_pylops_before_the_critical_angle(lower, largest):
    angle = ANGLES[:largest]
    theirs = pylops_avo.zoeppritz_scattering(*SHALE, *lower, angle)[:, 0]
    np.testing.assert_allclose(zoeppritz(SHALE, lower, angle), theirs, atol=1e-9)


def test_total_reflection_between_fluids_has_the_phase_of_a_decaying_wave():
    angle = np.radians(75)
    decay = np.sqrt((np.sin(angle) / 1480) ** 2 - 1 / 1600**2)
    phase = 2 * np.arctan(1000 * decay / (1200 * np.cos(angle) / 1480))
    assert zoeppritz(WATER, BRINE, 75).rpp == pytest.approx(np.exp(1j * phase))


def test_linear_forms_approach_zoeppritz_at_small_contrast():
    mean, (vp, vs, rho) = np.array([3000, 1300, 2300]), 1e-4 * np.array([1, -2, 0.7])
    step, ratio = mean * [vp, vs, rho] / 2, 13 / 30
    angle = ANGLES[:50]
    exact = zoeppritz(mean - step, mean + step, angle).rpp.real
    gradient = vp / 2 - 2 * ratio**2 * (rho + 2 * vs)
    for approximate in (
        AkiRichards(angle, vs_vp=ratio) @ [vp, vs, rho],
        Fatti(angle, terms=3, vs_vp=ratio) @ [vp + rho, vs + rho, rho],
        Shuey(angle, terms=3) @ [(vp + rho) / 2, gradient, vp / 2],
    ):
        np.testing.assert_allclose(approximate, exact, rtol=1e-3)


def test_angles_vary_with_trace_cdp_and_time_and_nan_mutes():
    rng = np.random.default_rng(0)
    angle, model = rng.uniform(0, 50, (5, 4, 3)), rng.normal(size=(2, 4, 3))
    expected = model[0] + model[1] * np.sin(np.radians(angle)) ** 2
    angle[2, 1, 0], expected[2, 1, 0] = np.nan, 0
    np.testing.assert_allclose(Shuey(angle, dtype=float) @ model, expected)


def test_composes_with_moveout_and_a_wavelet():
    time, offset = 1 + 0.004 * np.arange(60), 100.0 * np.arange(8)
    nmo = NMO.hyperbolic(time, offset, 2500.0, dtype=float)
    shuey = Shuey(np.degrees(np.arctan(offset[:, None] / (2500 * time))), nmo.range, dtype=float)
    modelling = nmo.H @ shuey @ Convolve1D(shuey.dims, np.hanning(7), offset=3)
    dottest(modelling)
    assert [axis.name for axis in modelling.domain] == ["term", "time"]
    model = np.zeros(shuey.dims)
    model[:, 20] = 0.1, -0.2
    found = lsqr(nmo.H @ shuey, modelling @ model, iterations=300).model
    np.testing.assert_allclose(found[:, 20], [0.1, -0.2], rtol=0.01)


def test_composes_with_kirchhoff_modelling():
    time, x, offset = 0.004 * np.arange(200), 10.0 * np.arange(-70, 71), np.array([100.0, 700])
    wavelet = ricker(0.004 * np.arange(-15, 16))
    rays = TimeRays(time, x, 2000.0)
    kirchhoff = Kirchhoff(time, -offset / 2, offset / 2, rays, [0, 1], wavelet=wavelet)
    modelling = kirchhoff @ Shuey(kirchhoff.angles(), kirchhoff.domain)
    model = np.zeros(modelling.dims, np.float32)
    model[..., 150] = [[0.1], [-0.2]]
    path = np.hypot(1200, offset)[:, None]
    true = (0.1 - 0.2 * (offset[:, None] / path) ** 2) * ricker(time - path / 2000) / path
    assert ((modelling @ model) * true).sum(1) / (true**2).sum(1) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Shuey([0, 90]), "below 90"),
        (lambda: Shuey([0, 10], terms=4), "2 or 3"),
        (lambda: Fatti([0, 10], vs_vp=2), "S velocity over P"),
        (lambda: Shuey([0, 10], NMO.hyperbolic([0, 1], [0, 9], 2000).range), "do not fit"),
        (lambda: zoeppritz((1000, 2000, 2000), SHALE, 0), "vp > vs"),
    ],
)
def test_refusals(build, cause):
    with pytest.raises(ValueError, match=cause):
        build()
