import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import segyio

import avoinv
from avoinv.flow import run_flow, tie_file
from avoinv.flow.drivers.avo import gathers as reading
from avoinv.io import Well, read_table, write_table
from avoinv.operators import zoeppritz
from avoinv.steps import TieOptions, read_tie
from tests import wells
from tests.wells import ANGLES, LOGGED, TIME, TOP, drilled, gain_over_trend, noise, recorded, truth

DELAY = 0.003 * np.arange(12)
TIE = "tie in.sgy a.las t --angle-gathers"
INVERT = "invert in.sgy out --angle-gathers"


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A dipping line with gas from CDP 7 on, and a tie at CDP 3."""
    folder = tmp_path_factory.mktemp("wells")
    gathers = np.array([recorded(drilled(gas=k > 5), TOP + d) for k, d in enumerate(DELAY)])
    wells.write_gathers(folder / "in.sgy", gathers + noise(gathers.shape))
    wells.write_las(folder / "a.las", drilled())
    write_table(folder / "h.csv", {"cdp": [1, 12], "time": 0.5 + DELAY[[0, -1]]})
    options = TieOptions(angle_gathers=True, cdp=(3,), log_top=(0.27,))
    tie_file(folder / "in.sgy", folder / "tie", options, wells=folder / "a.las")
    return folder


@pytest.fixture
def cli(run, made, tmp_path):
    shutil.copytree(made, tmp_path, dirs_exist_ok=True)
    return lambda command: run(*command.split())


def section(name):
    return avoinv.read(f"out/{name}.sgy").traces


def test_the_tie_s_folder(made):
    times, well = read_table(made / "tie/times.csv", ["depth", "time"]), drilled()
    true = np.interp(times["depth"], well.depth, wells.times_of(well, TOP + DELAY[2]))
    np.testing.assert_allclose(times["time"], true, atol=0.002)
    wavelets = read_table(made / "tie/wavelets.csv", ["time", "angle_5", "angle_35"])
    sizes = [np.linalg.norm(wavelets[name]) for name in ("angle_5", "angle_35")]
    assert sizes[1] / sizes[0] == pytest.approx(wells.size_at(35) / wells.size_at(5), rel=0.08)
    assert (made / "tie/plot.png").read_bytes().startswith(b"\x89PNG")
    assert read_tie(made / "tie").text() == (made / "tie/tie.json").read_text()


def test_the_trend_follows_a_horizon(cli):
    outcome = cli(f"{INVERT} --tie tie --horizon h.csv")
    assert "following the horizon" in outcome.out
    assert "no log supports" in outcome.out
    true, known = (truth(drilled(gas=gas), TOP + DELAY[-1]) for gas in (True, False))
    where = np.roll(LOGGED, 8)
    errors = [
        gain_over_trend(
            section("p_impedance")[-1], true["p_impedance"], where, known["p_impedance"]
        )
    ]
    assert "same times everywhere" in cli(f"{INVERT} --tie tie --overwrite").out
    errors += [
        gain_over_trend(
            section("p_impedance")[-1], true["p_impedance"], where, known["p_impedance"]
        )
    ]
    assert errors[0] < min(0.45, errors[1])


def test_several_wells_with_checkshots_of_which_one_is_the_wrong_log(cli, no_tie_plot):
    for name, well, delay in (
        ("a", drilled(), DELAY[2]),
        ("b", drilled(gas=True), DELAY[9]),
        ("c", drilled(1), 0),
    ):
        wells.write_las(f"{name}.las", well)
        shots = {
            "MD (ft)": well.depth[::60] / 0.3048,
            "TWT (ms)": 1e3 * wells.times_of(well, TOP + delay)[::60],
        }
        write_table(f"{name}.csv", shots)
    shots = " ".join(f"--checkshots {name}.csv" for name in "abc")
    outcome = cli(f"tie in.sgy a.las b.las c.las t --angle-gathers --cdp 3,10,6 {shots} --radius 2")
    assert "poor tie, not to be used: c.las" in outcome.out
    good = read_tie("t").good_wells
    assert [well.name for well in good] == ["a.las", "b.las"]
    assert max(abs(well.shift) for well in good) < 0.002
    assert "c.las ties poorly" in cli(f"{INVERT} --tie t --horizon h.csv").out
    for row, gas in (2, False), (9, True):
        true = truth(drilled(gas=gas), TOP + DELAY[row])["p_impedance"]
        assert gain_over_trend(section("p_impedance")[row], true, np.roll(LOGGED, 4)) < 0.45


def test_a_cube_in_tiles_with_a_surface_and_smoothing(cli, no_tie_plot, monkeypatch):
    delay = 0.004 * np.add.outer(np.arange(4), 0.6 * np.arange(5))
    gathers = np.array([[recorded(drilled(), TOP + d) for d in row] for row in delay])
    gathers += noise(gathers.shape)
    gathers[0, 0] = 0
    wells.write_gathers("cube.sgy", gathers)
    corners = {
        "inline": [10, 10, 13, 13],
        "xline": [100, 108] * 2,
        "twt": 500 + 1e3 * delay[::3, ::4],
    }
    write_table("surface.csv", corners)
    cli("tie cube.sgy a.las t --angle-gathers --inline 11 --crossline 104 --log-top 0.26")
    command = "invert cube.sgy out --angle-gathers --tie t --horizon surface.csv --smoothing 1"
    assert cli(f"{command} --plot p.png").status == 0
    whole = segyio.tools.cube("out/p_impedance.sgy")
    assert (
        gain_over_trend(
            whole[3, 4], truth(drilled(), TOP + delay[3, 4])["p_impedance"], np.roll(LOGGED, 5)
        )
        < 0.45
    )
    monkeypatch.setattr(reading, "_BATCH_SAMPLES", 6 * 15 * len(TIME))
    cli(f"{command} --overwrite")
    np.testing.assert_allclose(segyio.tools.cube("out/p_impedance.sgy"), whole, rtol=0.005)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (f"{TIE} --cdp 3 --log-top 1.9", "and the record from 0 to 1.036 s"),
        (f"{TIE} --cdp 3 --log-top 250", "must be in seconds"),
        (
            f"{TIE} --cdp 99 --log-top 0.25",
            "no live gather at CDP 99: give a place within CDP 1 to 12",
        ),
        (f"{TIE} --log-top 0.25", "either --cdp"),
        (f"{TIE} --cdp 3", "either --log-top or --checkshots"),
        (f"{TIE} --cdp 3,4 --log-top 0.25", "one entry for each well"),
        (f"{TIE} --cdp 3 --checkshots h.csv", "h.csv"),
        (f"{TIE} --cdp 3 --log-top 0.25 --window 0.3,0.35", "has live data"),
        ("tie in.sgy a.las t --cdp 3 --log-top 0.25", "--angle-gathers"),
        ("avo fine.sgy out --angle-gathers --tie tie", "tie the well to these gathers"),
        ("avo in.sgy out --velocity 2000 --units m --tie tie", "by angle, and these are by offset"),
        (f"{INVERT} --tie nowhere", "a folder that `avoinv tie` wrote"),
        (f"{INVERT} --tie a.las", "is no tie"),
        (f"{INVERT} --tie tie --horizon short.csv", "does not reach the well"),
        (
            "invert fine.sgy out --angle-gathers --tie tie",
            "made at 4 ms, and the gathers are sampled at 2",
        ),
        ("invert late.sgy out --angle-gathers --tie tie", "no live data at the times of the logs"),
    ],
)
def test_bad_input_is_refused(cli, command, words):
    write_table("short.csv", {"cdp": [6, 12], "time": [0.5, 0.52]})
    for name, time in ("fine.sgy", TIME / 2), ("late.sgy", TIME + 2):
        wells.write_gathers(name, noise((2, len(ANGLES), len(TIME))), time=time)
    outcome = cli(command)
    assert outcome.status == 2
    assert words in " ".join(outcome.err.split())
    assert not Path("t").exists()
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("change", "words"),
    [({"format": 2}, "format 2"), ({"size_errors": [1]}, "damaged"), ({"wells": []}, "damaged")],
)
def test_a_tie_of_another_format_or_a_damaged_one_is_refused(made, tmp_path, change, words):
    content = json.loads((made / "tie/tie.json").read_text())
    (tmp_path / "tie.json").write_text(json.dumps(content | change))
    with pytest.raises(avoinv.InputError, match=words):
        read_tie(tmp_path)


@pytest.mark.parametrize("scale", [0.1, 10])
def test_gathers_of_another_scale_get_a_warning(cli, scale):
    wells.write_gathers(
        "other.sgy", scale * avoinv.read("in.sgy").traces.reshape(12, len(ANGLES), -1)
    )
    assert "times as strong as those" in cli("invert other.sgy out --angle-gathers --tie tie").out


def test_avo_with_a_tie_gives_true_reflectivity_through_a_gain_along_the_cable(run, no_tie_plot):
    """Migrated gathers: a well at CDP 1, and one lone interface at CDP 2."""
    offset, upper, lower = np.linspace(100, 1100, 11), [2400, 1100, 2250], [2250, 1180, 2150]
    angle = np.degrees(np.arctan(offset[:, None] / (1000 + 1000 * TIME)))
    depth = 1000 + np.arange(700.0)
    lone = Well(depth, *np.where(depth < 1300, np.c_[upper], np.c_[lower]))
    gain = 1 + 0.15 * np.polynomial.Legendre([0, -1, 0.5, 0.5])(np.linspace(-1, 1, 11))
    gathers = np.array([recorded(well, angle=angle) for well in (drilled(), lone)])
    wells.write_gathers("in.sgy", gain[:, None] * (gathers + noise(gathers.shape) / 10), offset)
    wells.write_gathers("angles.sgy", np.array([angle, angle]), offset)
    wells.write_las("a.las", drilled())
    tie = "tie in.sgy a.las t --angles angles.sgy --cdp 1 --log-top 0.26 --radius 0"
    avo = "avo in.sgy out --angles angles.sgy --tie t --cable-error 50"
    run(*tie.split())
    outcome = run(*avo.split())
    assert "the scatter about the fit, the tie's own errors" in outcome.out

    used = angle[angle[:, 125] <= 35, 125]
    exact = zoeppritz(upper, lower, used).rpp.real
    gradient, intercept = np.polyfit(np.sin(np.radians(used)) ** 2, exact, 1)
    assert section("intercept")[1].argmin() == 125
    assert section("intercept")[1, 125] == pytest.approx(intercept, rel=0.04)
    assert section("gradient")[1, 125] == pytest.approx(gradient, rel=0.08)
    assert (
        abs(section("gradient")[1, 125] - gradient) < 2 * section("gradient_error")[1, 125] < 0.03
    )


FLOW = """\
input = "in.sgy"
[tie]
wells = ["a.las"]
cdp = 3
log-top = 0.27
angle-gathers = true
[avo]
angle-gathers = true
[invert]
angle-gathers = true
horizon = "h.csv"
"""


def test_a_flow_on_a_cluster_gives_what_the_commands_give(cli, cluster, no_tie_plot, monkeypatch):
    monkeypatch.setattr("avoinv.flow.drivers.avo.attributes._plot", lambda *arguments: None)
    Path("f.toml").write_text(FLOW)
    report = run_flow("f.toml", scheduler=cluster.scheduler_address).report.read_text("utf-8")
    for words in "Well tie", "true reflectivity, by the tie to a.las", "should lie within the band":
        assert words in report
    cli(f"{INVERT} --tie tie --horizon h.csv")
    for name in "vp_vs", "vp_vs_std":
        np.testing.assert_allclose(
            avoinv.read(f"f-run/invert/{name}.sgy").traces, section(name), rtol=1e-5
        )
    assert all(step.reused for step in run_flow("f.toml").steps.values())


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("cdp = 3", "cdp = 30", "has no CDP 30"),
        ('["a.las"]', '["a.las", "a.las"]', "one entry for each well"),
        ('["a.las"]', '"h.csv"', "h.csv"),
        ('wells = ["a.las"]', "", "LAS files"),
        ("[avo]\nangle-gathers = true", "[avo]", "in all of"),
        (FLOW[FLOW.index("[tie]") : FLOW.index("[avo]")], "", "add [tie]"),
    ],
)
def test_a_flow_is_checked_before_any_work(cli, old, new, words):
    Path("f.toml").write_text(FLOW.replace(old, new))
    assert words in " ".join(cli("run f.toml").err.split())
    assert not Path("f-run").exists()
