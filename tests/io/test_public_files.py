"""Other people's files, against answers known from their sources."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import avoinv


@pytest.mark.parametrize("order", ["lsb", "msb"])
@pytest.mark.parametrize("code", [1, 2, 3, 5, 6, 8])
def test_f3(public_data, code, order):
    data = avoinv.read(public_data / f"segy/Format{code}{order}.sgy")
    assert data.traces.shape == (414, 75)
    assert data.time[0] == 0.004
    assert np.abs(data.traces).sum(dtype=float) == (1624711 if code == 8 else 48166349)


@pytest.mark.parametrize("name", ["small.sgy", "small-lsb.sgy", "small.su", "small-lsb.su"])
def test_small(public_data, name):
    path, interval = public_data / "segy" / name, 0.004 if name.endswith("su") else None
    assert np.abs(avoinv.read(path, interval=interval).traces).sum() == pytest.approx(4025.306)
    if interval:
        with pytest.raises(avoinv.InputError, match="--interval"):
            avoinv.read(path)


@pytest.mark.parametrize(
    ("name", "shape", "start", "interval", "offsets"),
    [
        ("field/viking_cmp807.sgy", (60, 1000), 0, 0.004, (-3212, -262)),
        ("field/viking_shots.segy", (480, 600), 0, 0.004, (-3237, -262)),
        ("field/viking_offset1737.sgy", (60, 1000), 0, 0.004, (-1737, -1737)),
        ("field/texas_land_feet.sgy", (594, 1501), 0, 0.002, (-2145.792, 2145.792)),
        ("field/land_cmp700.su", (24, 1100), 0, 0.002, (-2057, 2023)),
        ("segy/delay-scalar.sgy", (1, 251), 1, 0.004, (0, 0)),
        ("segy/multi-text.sgy", (1, 1), 0, 0.004, (0, 0)),
        ("segy/interval-neg-bin-pos-trace.sgy", (1, 1), 0, 0.004, (0, 0)),
        ("segy/trace-header-extension1.sgy", (6, 4), 0, 0.001, (1, 1)),
    ],
)
def test_surveys(public_data, name, shape, start, interval, offsets):
    data = avoinv.read(public_data / name)
    assert data.traces.shape == shape
    assert_allclose(data.time, start + interval * np.arange(shape[1]))
    assert_allclose([data.offset.min(), data.offset.max()], offsets)


def test_a_contractors_floats_are_no_coordinates(public_data):
    geometry = avoinv.read(public_data / "field/penobscot_rev0.sgy").geometry
    assert [len(gather) for gather in geometry.gathers()] == [5]
    assert_allclose(geometry.midpoint, [[731982, 4890109]] * 5)


def test_a_file_without_traces(public_data):
    with pytest.raises(avoinv.InputError, match="no traces"):
        avoinv.read(public_data / "segy/text.sgy")


@pytest.mark.parametrize(
    ("name", "cdp", "time", "velocity"),
    [
        ("viking_picks.csv", 700, 1.8, 2050),
        ("alaska31-81_vpickorig.txt", 229, 1.70222, 9500 * 0.3048),
        ("cant12_handvels.txt", 300, 2.186, 1673),
    ],
)
def test_velocities(public_data, name, cdp, time, velocity):
    field = avoinv.read_velocity(public_data / "velocity" / name)
    assert field.rms(time, cdp=cdp) == pytest.approx(velocity)


def test_wells(public_data):
    qsi = avoinv.read_well(public_data / "wells/qsi_well_2.las")
    assert_allclose([qsi.vp[0], qsi.vs[0], qsi.density[0]], [2294.7, 876.9, 1997.2])
    assert np.isnan(qsi.vp[-1])
    volve = avoinv.read_well(public_data / "wells/volve_15_9-19.las")
    assert volve.vp[0] == pytest.approx(304800 / 76.7292)
    assert np.isnan(volve.vs).sum() == 196
    wrapped = avoinv.read_well(public_data / "las/1001178549.las")
    assert_allclose([wrapped.depth[0], wrapped.vp[0]], [1783.5 * 0.3048, 304800 / 55.1])
    for name in "comma_decimal_mark", "encodings_cp1252", "encodings_utf16lebom":
        well = avoinv.read_well(public_data / f"las/{name}.las")
        assert_allclose([well.depth[0], well.vp[0], well.density[0]], [1669.75, 1e6 / 123.45, 2550])


def test_a_mislabelled_well(public_data):
    path = public_data / "wells/qsi_well_5.las"
    with pytest.raises(avoinv.InputError, match="labelled km/s, which is impossible"):
        avoinv.read_well(path)
    true = np.genfromtxt(public_data / "wells/qsiwell5.csv", delimiter=",", names=True)
    assert_allclose(avoinv.read_well(path, vp=":us/ft", vs=":us/ft").vp, true["VP"], rtol=1e-6)
