from pathlib import Path

import numpy as np
import pytest

import avoinv
from avoinv.operators import zoeppritz

SHALE, GAS_SAND = (2400, 1000, 2250), (2100, 1300, 2050)
SMALL = "--offsets", "50,800,50", "--length", "1.2", "--water-depth", "150"


@pytest.fixture
def well(tmp_path):
    """Shale over gas sand at 750 m, in feet and slowness, with an undeclared null."""
    depth = np.arange(550, 950.25, 0.25)
    vp, vs, density = np.where(depth[:, None] < 750, SHALE, GAS_SAND).T
    rows = np.c_[depth / 0.3048, 304800 / vp, 304800 / vs, density / 1000]
    rows[100:110, 2] = -999
    head = "~V\nVERS. 2.0:\nWRAP. NO:\n~W\nNULL. -999.25:\n~C\nDEPT.F :\nDT.US/F :\nDTS.US/F :\n"
    np.savetxt(tmp_path / "well.las", rows, "%.4f", header=head + "RHOB.G/C3 :\n~A", comments="")
    return "well.las"


def test_a_modelled_gas_sand_comes_back_from_avo_analysis(run, well):
    extras = "--without-multiples", "clean.sgy", "--rms-velocity", "v.csv", "--plot", "m.png"
    outcome = run("model", well, "all.sgy", *SMALL, *extras)
    assert "vs is missing at 10 of 1601 depths" in outcome.out, outcome.err
    assert Path("m.png").stat().st_size
    assert run("avo", "clean.sgy", "avo", "--velocity", "v.csv", "--max-angle", "25").status == 0
    intercept, gradient = (avoinv.read(f"avo/{n}.sgy").traces[0] for n in ("intercept", "gradient"))

    at = 150 + intercept[150:].argmin()
    assert 0.004 * at == pytest.approx(
        300 / 1480 + 800 * np.log(24 / 17) / 700 + 400 / 2400, abs=0.003
    )
    angle = np.arange(2, 27)
    mean_sine = np.sin(np.radians(angle)) * 2250 / 2400  # across the interface
    exact = np.polyfit(mean_sine**2, zoeppritz(SHALE, GAS_SAND, angle).rpp.real, 1)
    through_seabed = 1 - zoeppritz((1480, 0, 1000), (1700, 400, 1800), 0).rpp.real ** 2
    assert intercept[at] == pytest.approx(through_seabed * exact[1], rel=0.03)
    assert gradient[at] == pytest.approx(through_seabed * exact[0], rel=0.05)

    multiples = avoinv.read("all.sgy").traces - avoinv.read("clean.sgy").traces
    assert multiples[0].argmin() == round(np.hypot(600, 50) / 1480 / 0.004)
    assert np.abs(multiples[0, :80]).max() < 1e-4 * np.abs(multiples[0]).max()


def test_rays_and_the_full_wave_without_a_free_surface_agree(run, well):
    for name, flags in ("ray.su", ["--method", "ray"]), ("full.sgy", ["--no-free-surface"]):
        assert run("model", well, name, *SMALL, *flags, "--source-depth", 6).status == 0
    ray, full = avoinv.read("ray.su"), avoinv.read("full.sgy")
    np.testing.assert_array_equal(full.offset, np.arange(50, 801, 50))
    target = full.traces[:8, 175:215]
    assert np.linalg.norm(ray.traces[:8, 175:215] - target) < 0.1 * np.linalg.norm(target)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--water-depth 600", "well.las: the log starts at 550 m"),
        ("--vp DT:km/s", "impossible"),
        ("--interval 4", "--interval must be"),
        ("--frequency 80", "--frequency must be"),
        ("--offsets 100,50,10", "--offsets must be"),
        ("--offsets 0,3000,0.01", "fewer --offsets"),
        ("--method ray --without-multiples b.sgy", "has no multiples"),
    ],
)
def test_refusals_leave_nothing_behind(run, well, flags, cause):
    outcome = run("model", well, "out.sgy", *flags.split())
    assert outcome.status == 2
    assert cause in outcome.err
    assert [path.name for path in Path().iterdir()] == [well]


def test_public_wells(run, public_data):
    def model(name, *flags):
        return run("model", public_data / "wells" / name, f"{name}.sgy", "--method", "ray", *flags)

    assert "2013 to 2640 m" in model("qsi_well_2.las").out
    assert model("volve_15_9-19.las").status == 0
    assert "impossible" in model("qsi_well_5.las").err
    assert model("qsi_well_5.las", "--vp", ":us/ft", "--vs", ":us/ft").status == 0


@pytest.mark.parametrize(("datum", "water", "top"), [(400, 75, 150), (550, 20, 40)])
def test_the_default_sea_floor_gives_way_to_a_shallow_log(run, well, datum, water, top):
    flags = "--method", "ray", "--offsets", "0,0,1", "--length", 1, "--interval", 0.001
    outcome = run("model", well, "out.sgy", "--datum", datum, *flags)
    assert f"sea floor is put at {water} m" in outcome.out, outcome.err
    assert f"log: {top} to {top + 400} m" in outcome.out
    peak = avoinv.read("out.sgy").traces[0].argmax()  # the gradient below delays it a little
    assert 0 <= peak - 2000 * water / 1480 < 2
