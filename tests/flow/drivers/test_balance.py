import pickle

import numpy as np
import pytest

import avoinv
from avoinv.flow.drivers.balance import balance_file
from avoinv.flow.runners.local import Runner
from avoinv.io import read_table, write_table
from avoinv.steps import trace_rms

TIME = 0.004 * np.arange(100)


def write_line(path, shots=range(40), live=True):
    """Sines whose rms is known: shot 20 is weak, channel 7 is hot, and trace 5 is empty."""
    shot, channel = (a.ravel() for a in np.meshgrid(shots, np.arange(24), indexing="ij"))
    offset = 100 + 25.0 * channel
    earth = np.exp(-offset / 1000) * (np.arange(len(shot)) != 5)
    size = earth * np.where(shot == 20, 0.3, 1) * np.where(channel == 6, 2.5, 1)
    geometry = avoinv.Geometry.from_coordinates(
        25.0 * shot, 25.0 * shot - offset, shot=shot, channel=channel + 1, live=live
    )
    sine = np.sin(2 * np.pi * 25 * TIME).astype(np.float32)
    avoinv.write(path, avoinv.Traces(size[:, None] * sine, TIME, geometry))
    return earth[:, None] * sine


def test_command_restores_the_traces_and_names_the_faults(run, tmp_path):
    wanted = write_line("in.sgy")
    result = run("balance", "in.sgy", "out.sgy", "--plot", "map.png", "--window", "0.05,0.35")
    assert result.status == 0, result.err
    assert "towed spread; 1 dead" in result.out
    assert "suspect source: 20 (x0.3" in result.out
    assert "suspect channel: 7 (x2." in result.out
    out = avoinv.read("out.sgy").traces
    np.testing.assert_allclose(out / out.max(), wanted / wanted.max(), atol=0.01)
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("method", ["least-squares", "gauss-seidel"])
def test_saved_factors_apply_to_another_file(run, method):
    write_line("in.sgy")
    write_line("other.sgy", range(30, 45))
    run("balance", "in.sgy", "out.sgy", "--factors", "f.csv", "--method", method)
    result = run("balance", "other.sgy", "again.sgy", "--apply-factors", "f.csv")
    assert "120 traces have no source factor" in result.out
    first, second = avoinv.read("out.sgy").traces, avoinv.read("again.sgy").traces
    np.testing.assert_allclose(second[24:240], first[744:], rtol=1e-5)


def test_flagged_traces_are_copied_and_tasks_pickle(tmp_path):
    class Pickling(Runner):
        def _results(self, stage, work, tasks):
            return map(*pickle.loads(pickle.dumps((work, tasks))))

    live = np.arange(960) != 6
    write_line(tmp_path / "in.sgy", live=live)
    balance_file(tmp_path / "in.sgy", tmp_path / "out.sgy", velocity=4000.0, runner=Pickling())
    before, after = (avoinv.read(tmp_path / name).traces for name in ("in.sgy", "out.sgy"))
    assert np.array_equal(after[6], before[6])
    assert np.array_equal(after.any(axis=1), before.any(axis=1))


def test_own_keys_are_fitted_and_saved(run):
    write_line("in.sgy")
    trace = np.arange(960)[::-1]
    write_table(
        "keys.csv", {"trace": trace + 1, "gun": np.where(trace // 24 % 2, "starboard", "port")}
    )
    arguments = "--keys", "keys.csv", "--terms", "gun,channel", "--factors", "f.csv"
    assert run("balance", "in.sgy", "out.sgy", *arguments).status == 0
    table = read_table("f.csv", ["term", "id"], text=["term", "id"])
    assert table["id"][table["term"] == "gun"].tolist() == ["port", "starboard"]


@pytest.mark.parametrize(
    ("flags", "table", "message"),
    [
        ("--window 5,6", "", "in.sgy: the window 5 to 6 s holds no sample"),
        ("--window 5", "", "--window should be a list of 2 numbers"),
        ("--terms cable", "", "no term 'cable'"),
        ("--keys t.csv", "trace,gun\n1,port\n", "each trace from 1 to 960"),
        ("--apply-factors t.csv", "term,id,x,y,factor\nchannel,1,0,0,0\n", "positive factor"),
        ("--apply-factors t.csv", "term,id,x,y,factor\nsource,1,9e5,0,2\n", "the same survey"),
        ("--apply-factors t.csv", "term,id,x,y,factor,version\nchannel,1,0,0,1,2\n", "version 1"),
    ],
)
def test_refusals_leave_no_output(run, tmp_path, flags, table, message):
    write_line("in.sgy")
    (tmp_path / "t.csv").write_text(table)
    result = run("balance", "in.sgy", "out.sgy", *flags.split())
    assert result.status == 2
    assert message in result.err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.sgy", "t.csv"]


def test_texas_weak_shots_and_hot_receiver_are_found_and_vanish(public_data, tmp_path):
    source = public_data / "field" / "texas_land_feet.sgy"
    summary = balance_file(source, tmp_path / "out.sgy")
    assert not summary.towed
    assert summary.suspects["source"]["10"] < 0.5
    assert summary.suspects["source"]["18"] < 0.5
    assert summary.suspects["receiver"]["at 671,0 m"] > 2

    def stripes(path):
        """Against the neighbours at the same offset, so that no trend has to be estimated."""
        data = avoinv.read(path)
        level = np.log(trace_rms(data.traces, data.time)).reshape(18, 33)
        receiver = level[:, 10] - (level[:, 9] + level[:, 11]) / 2
        offset = np.rint(np.abs(data.offset) / 67.056).reshape(18, 33)
        level -= np.array([np.median(level[offset == k]) for k in range(33)])[offset.astype(int)]
        shot = np.median(level, axis=1)
        return np.abs([np.median(receiver), shot[9] - shot[[8, 10]].mean(), shot[17] - shot[14]])

    assert stripes(source).min() > 0.8
    assert stripes(tmp_path / "out.sgy").max() < 0.2


def test_four_viking_shots(public_data, tmp_path):
    source = public_data / "field" / "viking_shots.segy"
    summary = balance_file(source, tmp_path / "out.sgy")
    assert summary.towed
    files = avoinv.read(source), avoinv.read(tmp_path / "out.sgy")

    def curves(window):
        return (np.log(trace_rms(d.traces, d.time, window)).reshape(4, 120).mean(0) for d in files)

    # A gain is in every window. Taking out the whole record's stripes would add some to late ones.
    for window in None, (1.2, 1.8), (1.8, 2.4):
        before, after = (np.diff(curve[60 if window else 0 :]).std() for curve in curves(window))
        assert after < before * (0.9 if window else 2 / 3)
    before, after = curves(None)
    assert abs(np.polyfit(np.arange(120) / 120, after - before, 1)[0]) < 0.03
