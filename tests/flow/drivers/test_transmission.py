"""From SEG-Y with buried anomalies, through tracking and inversion, to corrected SEG-Y."""

import pickle

import numpy as np
import pytest

import avoinv
from avoinv.flow.drivers.transmission.apply import transmission_apply_file
from avoinv.flow.drivers.transmission.tomography import read_picks, transmission_file
from avoinv.flow.drivers.transmission.track import track_file
from avoinv.flow.runners.local import Runner
from avoinv.io import read_table, write_table
from avoinv.steps import invert_transmission, trace_paths
from avoinv.steps.transmission.options import TrackOptions
from avoinv.synthetic.wavelets import ricker
from avoinv.velocity import VelocityField
from tests.anomalies import assert_found, loss

TIME = 1 + 0.004 * np.arange(260)
MIDPOINT, OFFSET = np.mgrid[0:4001:50, 100:2001:100].reshape(2, -1).astype(float)
VERTICAL = 1.48 + 1e-5 * MIDPOINT
PATH = np.hypot(2000 * VERTICAL, OFFSET)
SINE_SQUARED = (OFFSET / PATH) ** 2
TRUE = (-0.1 - 0.15 * SINE_SQUARED) / PATH
PICKED = TRUE * np.exp(loss(MIDPOINT, OFFSET, 1000 * VERTICAL))
RESIDUAL = 0.03 * np.sin(MIDPOINT / 900) * (OFFSET / 2000) ** 2
DEAD = np.arange(len(PATH)) % 97 == 50


def write_line(path, flat):
    """The target under a stronger reflector, with residual moveout, noise and dead traces."""
    arrival = (VERTICAL if flat else PATH / 2000) + RESIDUAL
    traces = PICKED[:, None] * ricker(TIME - arrival[:, None])
    traces += 1e-4 * ricker(TIME - arrival[:, None] + 0.3)
    traces += np.random.default_rng(0).normal(0, 3e-7, traces.shape)
    geometry = avoinv.Geometry.from_midpoints(MIDPOINT, -OFFSET, cdp=1 + MIDPOINT / 50)
    avoinv.write(path, avoinv.Traces(traces * ~DEAD[:, None], TIME, geometry))


@pytest.mark.parametrize("flat", [True, False])
def test_anomalies_and_true_avo_come_out(run, tmp_path, flat):
    write_line("in.sgy", flat)
    moveout = "--moveout-corrected" if flat else "--velocity 2000"
    plot = (lambda name: "") if flat else (lambda name: f"--plot {name}.png")
    for command in (
        f"track in.sgy picks.csv --start-at 30,1.505 {moveout} {plot('track')}",
        f"transmission picks.csv fit.csv --velocity 2000 --anomalies t.csv {plot('fit')}",
        f"transmission-apply in.sgy out.sgy --picks fit.csv {moveout} {plot('apply')}",
        f"track out.sgy again.csv --horizon picks.csv {moveout}",
        f"transmission-apply in.sgy all.sgy --anomalies t.csv --velocity 2000 {moveout}",
        f"track all.sgy rays.csv --horizon picks.csv {moveout}",
    ):
        result = run(*command.split())
        assert result.status == 0, result.err
        if command.startswith("transmission "):
            assert f"{DEAD.sum()} missing, 0 zero, 0 sign-flipped" in result.out
    assert len(list(tmp_path.glob("*.png"))) == (0 if flat else 3)

    picks, table = read_picks("picks.csv", "residual")
    assert np.array_equal(np.isnan(picks.amplitude), DEAD)
    assert np.nanstd(picks.amplitude / PICKED) < 0.015
    near = np.abs(RESIDUAL[OFFSET <= 700]).max()  # the moveout within the near stack
    assert np.abs(picks.time - VERTICAL).max() < near
    assert np.nanmax(np.abs(table["residual"])) > 0.025
    paths = trace_paths(picks, VelocityField.constant(2000))
    assert_found(invert_transmission(picks, paths).anomalies[0])

    def avo_errors(amplitude):
        """The rms relative error of each gather's intercept and gradient."""
        gathers = [(x == MIDPOINT) & ~DEAD for x in np.unique(MIDPOINT)]
        fits = [np.polyfit(SINE_SQUARED[g], (amplitude * PATH)[g], 1) for g in gathers]
        return np.sqrt(np.mean((np.array(fits) / [-0.15, -0.1] - 1) ** 2, axis=0))

    assert avo_errors(picks.amplitude)[0] > 0.5
    for name, column in (
        ("fit.csv", "corrected"),
        ("again.csv", "amplitude"),
        ("rays.csv", "amplitude"),
    ):
        gradient, intercept = avo_errors(read_picks(name, column)[1][column])
        assert intercept < 0.03
        assert gradient < 0.06
    before, after = avoinv.read("in.sgy").traces, avoinv.read("out.sgy").traces
    assert np.array_equal(before[:, TIME < 1.27], after[:, TIME < 1.27])


def test_the_library_chain_pickles_and_spreading_gives_reflectivity(tmp_path, monkeypatch):
    class Pickling(Runner):
        def _results(self, stage, work, tasks):
            return map(*pickle.loads(pickle.dumps((work, tasks))))

    monkeypatch.chdir(tmp_path)
    write_line("in.sgy", flat=False)
    shared = {"velocity": 2000.0, "runner": Pickling()}
    tracked = track_file(
        "in.sgy", "p.csv", TrackOptions(start_at=(1, 1.48), spreading=True), **shared
    )
    assert (tracked.polarity, tracked.cdps, tracked.missing) == ("trough", 81, DEAD.sum())
    ratio = read_picks("p.csv")[0].amplitude / (PICKED * PATH)
    assert np.nanmean(ratio) == pytest.approx(1, abs=0.003)
    x, z, _ = transmission_file("p.csv", "f.csv", **shared).strongest[0]
    assert min(np.hypot(x - 1500, z - 450), np.hypot(x - 2500, z - 700)) < 70
    applied = transmission_apply_file("in.sgy", "out.sgy", picks="f.csv", **shared)
    _, table = read_picks("f.csv", "corrected")
    changed = np.sum(np.abs(np.log(table["corrected"] / table["amplitude"])) > 1e-3)
    assert changed <= applied.corrected <= changed + DEAD.sum()


def test_only_the_chosen_cdps_are_picked(run):
    write_line("in.sgy", flat=True)
    run(
        *[
            "track",
            "in.sgy",
            "p.csv",
            "--start-at",
            "30,1.505",
            "--moveout-corrected",
            "--cdps",
            "20,40",
        ]
    )
    picks, _ = read_picks("p.csv")
    chosen = (MIDPOINT >= 950) & (MIDPOINT <= 1950)
    np.testing.assert_array_equal(picks.offset, OFFSET[chosen])
    assert np.nanstd(picks.amplitude / PICKED[chosen]) < 0.015


def test_unresolved_transmission_widens_the_errors_of_avo_where_it_is(run):
    write_line("in.sgy", flat=False)
    table = {"horizon": [1] * 3, "cdp": [30, 40, 50], "time": [1.5] * 3, "version": [1] * 3}
    write_table("e.csv", table | {"level": [0, 0.1, 0], "slope": [0, 0.5, 0]})
    flags = "--velocity", 2000
    run("avo", "in.sgy", "plain", *flags)
    assert run("avo", "in.sgy", "wide", *flags, "--transmission-errors", "e.csv").status == 0
    a, b, plain, wide = (
        avoinv.read(f"{name}.sgy").traces[:, 125]
        for name in (
            "wide/intercept",
            "wide/gradient",
            "plain/gradient_error",
            "wide/gradient_error",
        )
    )
    # A gain of 1 + level + slope sin²θ changes the gradient by level B + slope (A + a share of B).
    added = np.sqrt(wide[39] ** 2 - plain[39] ** 2)
    assert added == pytest.approx(np.hypot(0.1 * b[39], 0.5 * (a[39] + 0.3 * b[39])), rel=0.15)
    np.testing.assert_allclose(wide[:29], plain[:29], rtol=1e-5)
    write_table("e2.csv", table | {"level": [0] * 3, "slope": [0] * 3, "version": [2] * 3})
    assert "is not as" in run("avo", "in.sgy", "no", *flags, "--transmission-errors", "e2.csv").err


def test_harlans_method_writes_no_errors_that_it_does_not_know(run):
    flags = "--velocity", 2000, "--method", "harlan", "--errors", "e.csv"
    assert "states no --errors" in run("transmission", "p.csv", "fit.csv", *flags).err


def test_the_users_paths_and_columns(run):
    note = np.full(len(PATH), "a, b")
    write_table(
        "p.csv",
        {
            "midpoint": MIDPOINT,
            "offset": OFFSET,
            "time": VERTICAL,
            "amplitude": PICKED,
            "note": note,
        },
    )
    x = np.c_[MIDPOINT - OFFSET / 2, MIDPOINT, MIDPOINT + OFFSET / 2].ravel()
    z, pick = np.outer(1000 * VERTICAL, [0, 1, 0]).ravel(), np.arange(len(x)) // 3 + 1
    write_table("rays.csv", {"pick": pick, "x": x, "z": z})
    assert run("transmission", "p.csv", "out.csv", "--paths", "rays.csv").status == 0
    table = read_table("out.csv", ["corrected"], keep_others=True)
    assert list(table) == [
        "midpoint",
        "offset",
        "time",
        "amplitude",
        "note",
        "modelled",
        "corrected",
    ]
    assert np.array_equal(table["note"], note)
    assert np.std(table["corrected"] / TRUE) < 0.01


APPLY = "transmission-apply in.sgy o.sgy --velocity 2000"
GRID = "x,z,anomaly\n-50,0,0\n{0},0,0\n-50,9,0\n{0},9,{1}\n"
SHIFTED = "cdp,midpoint,offset,time,amplitude,corrected\n" + "".join(
    f"{cdp},{650 + 50 * cdp},100,1.5,1,2\n" for cdp in (4, 5, 6)
)
FAR_AWAY = "midpoint,offset,time,amplitude,corrected\n9e5,100,1.5,1,2\n"


@pytest.mark.parametrize(
    ("command", "table", "message"),
    [
        (
            "track in.sgy o.csv --start-at 1,1 --horizon t.csv",
            "",
            "--start-at CDP,TIME or --horizon",
        ),
        (
            "track in.sgy o.csv --start-at 500,1.5 --moveout-corrected",
            "",
            "in.sgy: the starting CDP 500 is outside 1 to 81",
        ),
        ("track in.sgy o.csv --start-at 5,1500 --moveout-corrected", "", "must lie in the record"),
        ("track in.sgy o.csv --start-at 5,1.5 --spreading", "", "needs --velocity"),
        (
            "track in.sgy o.csv --horizon t.csv --velocity 2000",
            "cdp,time\n900,1\n",
            "t.csv: does not span any cdp",
        ),
        (
            "track in.sgy o.csv --horizon t.csv --velocity 2000",
            "time\n1\n",
            "needs a column cdp or midpoint",
        ),
        ("transmission t.csv o.csv", FAR_AWAY, "--velocity V or --paths"),
        ("transmission t.csv o.csv --velocity 2000", FAR_AWAY, "t.csv: fewer than 5"),
        ("track in.sgy o.csv --start-at 5,1.5", "", "--velocity, or say"),
        ("track in.sgy o.csv --start-at 5,1.5 --velocity 2000 --cdps 90,99", "", "no CDP from 90"),
        (f"{APPLY} --picks t.csv", FAR_AWAY, "from the same line"),
        (f"{APPLY} --picks t.csv", SHIFTED, "700 m from where they lie"),
        (APPLY, "", "either --picks"),
        ("transmission-apply in.sgy o.sgy --picks t.csv", FAR_AWAY, "give --velocity"),
        (f"{APPLY} --anomalies t.csv", "x,z,anomaly\n0,0,0\n9,0,0\n0,9,0\n", "evenly spaced grid"),
        (f"{APPLY} --anomalies t.csv", GRID.format(-900, 0), "under no midpoint"),
        (f"{APPLY} --anomalies t.csv", GRID.format(900, 20), "give it in 1/m"),
    ],
)
def test_refusals_leave_no_output(run, tmp_path, command, table, message):
    write_line("in.sgy", flat=True)
    (tmp_path / "t.csv").write_text(table)
    result = run(*command.split())
    assert result.status == 2
    assert message in result.err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.sgy", "t.csv"]


def test_blank_cells_are_missing_picks_and_milliseconds_are_converted(tmp_path):
    (tmp_path / "p.csv").write_text("midpoint;offset;time_ms;amplitude\n0;100;1500;-2,5\n0;200;;\n")
    picks, _ = read_picks(tmp_path / "p.csv")
    np.testing.assert_array_equal([picks.time, picks.amplitude], [[1.5, np.nan], [-2.5, np.nan]])
