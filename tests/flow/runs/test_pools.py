"""The default flow on earths whose reservoirs have edges."""

import numpy as np
import pytest

import avoinv
from avoinv.flow import run_flow
from avoinv.flow.reporting.anomaly_table import read_anomalies
from avoinv.io import write_velocity
from avoinv.synthetic.random_line import RandomLine


def ran(folder, data, velocity, tables="[transmission]\n[avo]\n"):
    folder.mkdir(exist_ok=True)
    avoinv.write(folder / "line.sgy", data)
    write_velocity(folder / "v.csv", velocity)
    (folder / "f.toml").write_text(f'input = "line.sgy"\nvelocity = "v.csv"\n{tables}')
    return run_flow(folder / "f.toml").report.parent


def test_pools_keep_their_gradients_with_and_without_bodies_above_them(tmp_path, drawn):
    lines = {"clear": RandomLine(0, []), "shadowed": RandomLine(0, ["bodies"])}
    runs = [ran(tmp_path / name, line.traces(), line.velocity()) for name, line in lines.items()]
    untouched = avoinv.read(runs[0] / "transmission/gathers.sgy").traces
    assert np.array_equal(untouched, avoinv.read(tmp_path / "clear/line.sgy").traces)
    for run in runs:
        gradient = avoinv.read(run / "avo/gradient.sgy")
        for pool in lines["clear"].pools:
            inside = pool.inside(gradient.geometry.midpoint[:, 0]) > 0.99
            found = gradient.traces[inside, round(pool.time / 0.004)].mean()
            assert found == pytest.approx(pool.gradient, abs=0.01)
        times = [anomaly["time"] for anomaly in read_anomalies(run / "answer")]
        assert sorted(times) == pytest.approx(
            [pool.time for pool in lines["clear"].pools], abs=0.01
        )
    assert "unresolved transmission" in (runs[1] / "report.html").read_text("utf-8")


def test_a_line_with_nothing_to_track_goes_on_uncorrected(tmp_path, drawn):
    line = RandomLine(14, [])
    data = line.traces()
    data.traces[np.abs(data.geometry.cdp - np.median(data.geometry.cdp)) > 30] *= 1e-4
    run = ran(tmp_path, data, line.velocity())
    assert "no reflector runs along most of the line" in (run / "report.html").read_text("utf-8")
    assert avoinv.read(run / "avo/gradient.sgy").traces.any()
