"""`avoinv deabsorb` and `avoinv point-source`, from files to files and in flows."""

import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import avoinv
from avoinv import Geometry, InputError, Traces
from avoinv.flow import deabsorb_file, point_source_file, run_flow
from avoinv.flow.runners.cluster import connect
from avoinv.synthetic import LayeredEarth, ricker
from avoinv.synthetic.closed_form import LinearGradient
from tests.propagation import DT, absorbed, along_strike, fitted, from_a_line

TIME, OFFSET, V = DT * np.arange(600), 50.0 * np.arange(1, 13), 2500.0
EVENTS = np.array([0.45, 0.8, 1.1, 1.45, 1.8, 2.1])
ARRIVAL = np.hypot(EVENTS, OFFSET[:, None] / V)


def gather(loss=0.0):
    return absorbed(len(TIME), ARRIVAL, 0.1 / (V * ARRIVAL), loss)


def write(path, *gathers, offset=OFFSET):
    """On CDPs 1, 2, ..."""
    cdp, k = np.indices((len(gathers), len(offset))).reshape(2, -1)
    geometry = Geometry.from_midpoints(5000 + 12.5 * cdp, offset[k], cdp=1 + cdp)
    traces = np.concatenate(gathers).astype(np.float32)
    avoinv.write(path, Traces(traces, DT * np.arange(traces.shape[1]), geometry))


def write_velocity(path, field):
    picks = np.column_stack(list(field.picks().values()))
    np.savetxt(path, picks, "%.8g", ",", header="time,velocity", comments="")


def assert_restored(path, exact, share=0.02):
    """The loss changes along a wavelet, which tilts its side lobes by about 1 / Q."""
    gain = np.maximum(TIME, 0.3)
    found, exact = avoinv.read(path).traces * gain, exact * gain
    assert_allclose(found, exact, atol=share * np.abs(exact).max())


def test_a_given_q_restores_traces_in_any_order_and_keeps_dead_ones(run):
    write("sorted.sgy", *[gather(ARRIVAL / 100)] * 2)
    order, exact = np.random.default_rng(0).permutation(24), np.tile(gather(), (2, 1))
    data = avoinv.read("sorted.sgy")[order]
    data.traces[3] = exact[order[3]] = 0
    avoinv.write("in.sgy", data)
    outcome = run("deabsorb", "in.sgy", "out.sgy", "--q", 100, "--gain-limit", 50)
    assert outcome.status == 0, outcome.err
    assert "WARNING" not in outcome.out
    assert_restored("out.sgy", exact[order])
    assert_array_equal(avoinv.read("out.sgy").offset, data.offset)
    assert "applied already" in run("deabsorb", "out.sgy", "twice.sgy", "--q", 100).out


def test_a_table_against_time_and_cdp_under_water(run):
    """Straight rays spend the same share of their time in each layer, at any offset."""
    layers = np.clip(EVENTS[:, None] - [0.3, 1.2], 0, [0.9, 9])
    rates = [1 / 80, 1 / 200], [1 / 120, 3 / 800], [1 / 240, 1 / 400]
    write("in.sgy", *(gather(ARRIVAL / EVENTS * (layers @ rate)) for rate in rates))
    rows = "1,1200,80", "1,1200,200", "3,1200,240", "3,1200,400"
    Path("q.csv").write_text("\n".join(["CDP,Time (ms),Q", *rows]))
    flags = "--q", "q.csv", "--velocity", V, "--water-time", 0.3
    assert run("deabsorb", "in.sgy", "out.sgy", *flags).status == 0
    assert_restored("out.sgy", np.tile(gather(), (3, 1)))


def test_auto_finds_q_and_draws_how(run):
    write("in.sgy", gather(ARRIVAL / 100))
    summary = deabsorb_file("in.sgy", "out.sgy", q="auto", plot="p.png")
    assert 75 < summary.q_range[0] < 100 < summary.q_range[1] < 133
    assert_restored("out.sgy", gather(), share=0.1)
    assert Path("p.png").stat().st_size > 10_000


def test_auto_leaves_lossless_data_alone_and_a_given_q_is_doubted(run):
    write("in.sgy", gather())
    assert "no absorption" in run("deabsorb", "in.sgy", "out.sgy", "--q", "auto").out
    assert_array_equal(avoinv.read("out.sgy").traces, avoinv.read("in.sgy").traces)
    assert "overcorrected" in run("deabsorb", "in.sgy", "wrong.sgy", "--q", 100).out


def test_noise_lowers_the_gain_limit_unless_one_is_given(run):
    clean = gather(ARRIVAL / 50)
    write("in.sgy", clean + 1e-7 * np.random.default_rng(0).normal(size=clean.shape))
    assert "lowered for the noise" in run("deabsorb", "in.sgy", "a.sgy", "--q", 50).out
    forced = run("deabsorb", "in.sgy", "b.sgy", "--q", 50, "--gain-limit", 60)
    assert "noise takes over" in forced.out
    errors = [np.std(avoinv.read(name).traces - gather()) for name in ("a.sgy", "b.sgy")]
    assert errors[0] < min(errors[1], np.std(clean - gather()))


@pytest.mark.parametrize("name", ["texas_land_feet.sgy", "land_cmp700.su"])
def test_auto_refuses_noisy_land_data(run, public_data, name):
    outcome = run("deabsorb", public_data / "field" / name, "out.sgy", "--q", "auto")
    assert (outcome.status, "cannot be told" in outcome.err) == (2, True)


def test_buried_sources_and_a_late_wavelet_in_a_layered_earth(run):
    """A modeller's top absorbs, so 60 m down it records an earth with that much less water."""
    media = [1500, 2000, 2500], [0, 800, 1150], [1000, 2000, 2200]
    whole, below = (LayeredEarth([water, 400], *media) for water in (360, 300))
    time, offset = TIME[:260], 40.0 * np.arange(1, 21)
    line, point = along_strike(below, time, offset)
    write("in.sgy", np.pad(line, ((0, 0), (15, 0))), offset=offset)
    write_velocity("v.csv", whole.velocity(TIME))
    flags = "--velocity v.csv --depth 60 --delay 0.06 --datum-velocity seen.csv --plot p.png"
    outcome = run("point-source", "in.sgy", "out.sgy", *flags.split())
    assert outcome.status == 0, outcome.err
    converted, seen = avoinv.read("out.sgy").traces, avoinv.read_velocity("seen.csv")
    for t0 in 0.4, 0.8:
        found = fitted(converted, offset, seen, t0, max_angle=30)
        exact = fitted(point, offset, below.velocity(time), t0, max_angle=30)
        assert (np.abs(found / exact - 1) < [0.02, 0.05]).all()
    assert Path("p.png").stat().st_size > 10_000


def test_depth_migration_from_a_datum_keeps_the_models_depths(run):
    """Sources 100 m down a gradient are on the surface of one that starts faster."""
    earth, angles = LinearGradient(1660.0, 0.6), np.array([8.0, 30])
    offset, arrival, spreading = earth.reflection(0.8, angles)
    traces = 0.1 / spreading[:, None] * ricker(TIME[:300] - arrival[:, None])
    write("in.sgy", *[traces] * 121, offset=offset)
    depth = 20.0 * np.arange(60)
    avoinv.write(
        "v.sgy", Traces(1600 + 0.6 * depth[None], depth / 1000, Geometry.from_offsets([0]))
    )
    flags = "--depth-model v.sgy --datum 100 --angles a.sgy --grid 5750,5750,20,0,0,1"
    outcome = run("migrate", "in.sgy", "out.sgy", *flags.split())
    assert outcome.status == 0, outcome.err
    image, reflector = avoinv.read("out.sgy"), 100 + 1660 / 0.6 * np.expm1(0.3 * 0.8)
    lag = (1000 * image.time - reflector) * 2 / (1600 + 0.6 * reflector)
    near, found = np.abs(lag) < 0.02, avoinv.read("a.sgy").traces
    exact = 0.1 * ricker(lag * np.cos(np.radians(angles[:, None])))
    assert_allclose(image.traces[:, near], exact[:, near], atol=0.003)
    assert_allclose(found[:, np.abs(lag).argmin()], angles, atol=0.3)
    assert not image.traces[:, image.time < 0.1].any()


FLOW = 'input = "in.sgy"\nvelocity = 2500\n[point-source]\n[deabsorb]\nq = 100\n[avo]\n'


def test_both_in_a_flow_here_and_on_a_cluster(run, cluster):
    offset = 100.0 * np.arange(1, 17)
    path = np.hypot(V, offset)
    line = from_a_line(400, path, 0.1 - 0.15 * (offset / path) ** 2, V, q=100)
    write("in.sgy", *[line] * 3, offset=offset)
    Path("flow.toml").write_text(FLOW)
    report = run_flow("flow.toml").report.read_text("utf-8")
    assert all(words in report for words in ("Point source", "Absorption", "Q: 100, as given"))
    found = [avoinv.read(f"flow-run/avo/{n}.sgy").traces[1, 250] for n in ("intercept", "gradient")]
    assert (np.abs(np.divide(found, [0.1, -0.15]) - 1) < [0.02, 0.05]).all()

    with connect(cluster.scheduler_address) as runner:
        source, point, out = (Path(f"{name}.sgy").absolute() for name in ("in", "point", "out"))
        point_source_file(source, point, velocity=V, runner=runner)
        deabsorb_file(point, out, q=100, runner=runner)
    here = avoinv.read("flow-run/deabsorb/gathers.sgy").traces
    assert_allclose(avoinv.read(out).traces, here, atol=1e-5 * np.abs(here).max())


def test_init_offers_both_and_turns_on_neither(run):
    write("in.sgy", gather(ARRIVAL / 100))
    assert run("init", "in.sgy", "--velocity", 2500).status == 0
    text = Path("flow.toml").read_text("utf-8")
    assert len(re.findall(r"^# \[(point-source|deabsorb)\]$", text, re.MULTILINE)) == 2
    assert '# q = "auto"' in text


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ('[deabsorb]\nq = "q.csv"', "name a table as q-table"),
        ('[deabsorb]\nq = 80\nq-table = "in.sgy"', "either q or q-table"),
        ("[point-source]\n[migrate]\nline-source = true", "leaves no line source"),
        ('[point-source]\ndepth = 20\n[migrate]\ndepth-model = "in.sgy"', "datum = 20"),
    ],
)
def test_flows_that_contradict_themselves_are_refused(run, tables, words):
    write("in.sgy", gather())
    Path("flow.toml").write_text(f'input = "in.sgy"\nvelocity = 2500\n{tables}\n')
    with pytest.raises(InputError, match=words):
        run_flow("flow.toml")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("deabsorb --q 0.01", "at least 5"),
        ("deabsorb --q nan", "finite"),
        ("deabsorb --q absent.csv", "not a number, auto or a file"),
        ("deabsorb --q inverse.csv", "give Q and not 1 / Q"),
        ("deabsorb --q elsewhere.csv", "has CDPs 700 to 900"),
        ("deabsorb --q backward.csv", "goes back from 2 to 1 s"),
        ("deabsorb --q 100 --water-time 0.3", "need a --velocity"),
        ("deabsorb --q 100 --velocity 1500", "shows no sea floor"),
        ("deabsorb --q 100 --velocity 2500 --water-time 5", "above the sea floor"),
        ("deabsorb --q 100 --phase-only --gain-limit 20", "applies no gain"),
        ("deabsorb --q auto", "cannot be told"),
        ("point-source --velocity 2500 --depth 20", "--datum-velocity"),
        ("point-source --velocity 2500 --delay 60", "give it in s"),
        ("migrate --velocity 2500 --datum 20", "a depth in --depth-model"),
    ],
)
def test_bad_input_is_refused_and_leaves_nothing(run, arguments, words):
    write("in.sgy", *np.random.default_rng(0).normal(size=(3, len(OFFSET), len(TIME))))
    Path("inverse.csv").write_text("time,q\n0,0.01\n2,0.005\n")
    Path("elsewhere.csv").write_text("cdp,time,q\n700,1,80\n900,1,120\n")
    Path("backward.csv").write_text("time,q\n0,80\n2,120\n1,90\n")
    before, (command, *flags) = set(Path().iterdir()), arguments.split()
    outcome = run(command, "in.sgy", "out.sgy", *flags)
    assert outcome.status == 2
    assert words in outcome.err
    assert set(Path().iterdir()) == before
