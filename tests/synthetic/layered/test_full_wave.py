from functools import partial

import numpy as np
import pytest
from scipy.linalg import expm

from avoinv import InputError
from avoinv.operators import zoeppritz
from avoinv.synthetic import LayeredEarth, full_wave, ray_synthetic, ricker
from avoinv.synthetic.layered.propagator import plane_wave_response

TIME = 0.004 * np.arange(400)
WATER, SEDIMENT = (1500, 0, 1000), (1900, 700, 1900)


def stack(thickness, *media):
    return LayeredEarth(thickness, *np.transpose(media))


def misfit(found, true):
    """The largest error of any trace, as a share of that trace's peak."""
    return (np.abs(found - true).max(-1) / np.abs(true).max(-1)).max()


def image(path, offset, time=TIME):
    length = np.hypot(path, offset)[:, None]
    return ricker(time - length / 1500) / length


def random_earth(count, thickness):
    rng = np.random.default_rng(1)
    vp = rng.uniform(1800, 4000, count)
    solids = np.c_[vp, vp * rng.uniform(0.3, 0.6, count), rng.uniform(1900, 2600, count)]
    return stack(np.r_[100, np.full(count - 1, thickness)], WATER, *solids)


@pytest.mark.parametrize("depth", [20, 200])
def test_a_density_contrast_gives_the_exact_series_of_image_sources(depth):
    offset = np.array([0, 300, -1200])
    found = full_wave(stack([depth], WATER, (1500, 0, 2000)), TIME, offset)
    series = [-((-1 / 3) ** n) * image(2 * depth * n, offset) for n in range(1, 20)]
    assert misfit(found.without_multiples, series[0]) < 2e-4
    assert misfit(found.with_multiples, sum(series)) < 2e-4


def test_ghosts_are_mirror_images_and_the_record_may_start_late():
    earth, offset, time = stack([300], WATER, (1500, 0, 2000)), np.array([0, 900]), TIME + 0.301
    true = sum(s * r * image(600 + 6 * s + 9 * r, offset, time) for s in (1, -1) for r in (1, -1))
    depths = {"source_depth": 6, "receiver_depth": 9}
    assert misfit(full_wave(earth, time, offset, **depths).without_multiples, true / 3) < 2e-4
    assert misfit(ray_synthetic(earth, time, offset, **depths), true / 3) < 0.02  # plane ghosts


def test_one_elastic_interface_has_the_time_coefficient_and_spreading_of_the_closed_form():
    angle = np.array([0, 10, 20, 30, 35])  # critical is 52
    offset = 1600 * np.tan(np.radians(angle))
    true = zoeppritz(WATER, SEDIMENT, angle).rpp.real[:, None] * image(1600, offset)
    earth = stack([800], WATER, SEDIMENT)
    found = full_wave(earth, TIME, offset).without_multiples
    np.testing.assert_allclose((found * true).sum(1) / (true**2).sum(1), 1, atol=0.003)
    slope = np.gradient(true, TIME, axis=1)
    assert np.abs(((found - true) * slope).sum(1) / (slope**2).sum(1)).max() < 2e-4  # s late
    assert misfit(ray_synthetic(earth, TIME, offset), true) < 0.002


@pytest.mark.parametrize("scale", [1, 2])
def test_rays_differ_from_the_full_wave_by_a_near_field_that_fades_with_distance(scale):
    earth = stack([400 * scale, 800 * scale], WATER, SEDIMENT, (2100, 1100, 2000))
    time, offset = 1.3 * scale + TIME[: 90 * scale], scale * np.array([0, 400, 800])
    full, rays = full_wave(earth, time, offset)[1], ray_synthetic(earth, time, offset)
    np.testing.assert_allclose((full * rays).sum(1) / (rays**2).sum(1), 1, atol=0.002)
    assert misfit(rays, full) < 0.05 / scale
    assert misfit(ray_synthetic(earth, time, offset, transmission_loss=False), full) > 0.15


def test_rays_rotate_the_wavelet_like_the_full_wave_past_the_critical_angle():
    earth, time = stack([500], WATER, (2500, 0, 2000)), 1.25 + TIME[:50]
    full = full_wave(earth, time, [1750]).without_multiples
    assert misfit(ray_synthetic(earth, time, [1750]), full) < 0.03


def integrated_response(earth, omega, k):
    """An independent answer: the equations of motion for (ux, uz, τxz, τzz), by exponentials."""

    def system(n):
        rho, unit = earth.density[n], 1e9
        mu, modulus = rho * earth.vs[n] ** 2 / unit, rho * earth.vp[n] ** 2 / unit
        ratio, inertia = 1 - 2 * mu / modulus, rho * omega**2 / unit
        return np.array(
            [
                [0, 1j * k, 1 / mu, 0],
                [1j * k * ratio, 0, 0, 1 / modulus],
                [k**2 * modulus * (1 - ratio**2) - inertia, 0, 0, 1j * k * ratio],
                [0, -inertia, 1j * k, 0],
            ]
        )

    rates, modes = np.linalg.eig(system(-1))
    fields = modes[:, rates.real < 0]
    for n in range(len(earth.thickness) - 1, 0, -1):
        fields = expm(-system(n) * earth.thickness[n]) @ fields
    _, uz, _, stress = fields @ [fields[2, 1], -fields[2, 0]]
    rate = np.sqrt(k**2 - (omega / 1500) ** 2)
    net = 1000 * omega**2 / 1e9 * uz / rate
    return (stress - net) / (stress + net) * np.exp(-2 * rate * earth.thickness[0])


@pytest.mark.parametrize("omega", [-2j, 30 - 2j, 150 - 1j])
def test_interbed_multiples_and_conversions_match_the_integrated_equations_of_motion(omega):
    earth, k = random_earth(12, 8.0), np.linspace(0, 0.11, 40)
    true = [integrated_response(earth, omega, one) for one in k]
    np.testing.assert_allclose(plane_wave_response(earth, omega, k), true, atol=1e-7)


def test_a_thick_stack_stays_stable_and_creates_no_energy():
    omega = 2 * np.pi * 120 - 0.01j
    k = np.linspace(0, 0.999 * omega.real / 1500, 200)
    size = np.abs(plane_wave_response(random_earth(500, 20.0), omega, k))
    assert 0.9 < size.max() <= 1


def test_the_record_does_not_depend_on_its_length():
    earth, offset = random_earth(20, 40.0), [0, 800]
    short, long = (full_wave(earth, TIME[:n], offset) for n in (250, 400))
    assert misfit(np.array(short), np.array(long)[..., :250]) < 2e-4


def test_rms_velocity():
    field = stack([750], WATER, SEDIMENT).velocity([0, 1, 2])
    np.testing.assert_allclose(field.rms([0, 1, 2]), [1500, 1500, np.hypot(1500, 1900) / 2**0.5])


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: stack([100, 100], WATER, SEDIMENT), "one more vp"),
        (lambda: stack([100], WATER, (1.9, 0.7, 1.9)), "layer 1 .* vp from"),
        (lambda: full_wave(stack([9, 9], WATER, SEDIMENT, WATER), TIME, [0]), "below a solid"),
        (lambda: full_wave(stack([9], WATER, SEDIMENT), TIME, [0], source_depth=9), "seabed"),
        (lambda: full_wave(stack([9], WATER, SEDIMENT), TIME**2, [0]), "evenly"),
        (
            lambda: ray_synthetic(
                stack([9], WATER, SEDIMENT), TIME, [0], wavelet=partial(ricker, frequency=70)
            ),
            "aliased",
        ),
    ],
)
def test_refusals(attempt, cause):
    with pytest.raises(InputError, match=cause):
        attempt()
