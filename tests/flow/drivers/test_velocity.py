"""Picks of whole surveys, and what a flow does with those that it cannot trust."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

import avoinv
from avoinv import InputError
from avoinv.flow import demultiple_file, run_flow, velocity_file
from avoinv.flow.drivers.control_points.choice import ControlPoints
from avoinv.steps import DemultipleOptions, PickingOptions
from avoinv.synthetic import ricker

TIME, OFFSET = 0.004 * np.arange(400), 100.0 * np.arange(1, 25)


def write_gathers(path, gathers, offset=OFFSET):
    """(gather, offset, time), 25 m apart."""
    cdp, channel = np.indices(gathers.shape[:2]).reshape(2, -1)
    middle, half = 5000 + 25.0 * cdp, offset[channel] / 2
    geometry = avoinv.Geometry.from_coordinates(middle + half, middle - half, cdp=cdp + 1)
    avoinv.write(path, avoinv.Traces(gathers[cdp, channel].astype(np.float32), TIME, geometry))
    return path


def test_a_flow_stops_on_picks_of_noise_and_goes_on_as_it_advises(tmp_path):
    noise = np.random.default_rng(0).standard_normal((2, len(OFFSET), len(TIME)))
    write_gathers(tmp_path / "line.sgy", noise)
    flow = tmp_path / "flow.toml"
    flow.write_text('input = "line.sgy"\noutput = "run"\n[velocity]\n[demultiple]\n')
    for _ in range(2):  # a second run finds the picks made, and must not slip past them
        with pytest.raises(InputError, match=r'picks are trusted.*CDP.*velocity = "FILE"'):
            run_flow(flow)
        assert not (tmp_path / "run" / "demultiple").exists()
    assert (tmp_path / "run" / "velocity" / "plot.png").exists()

    shutil.copy(tmp_path / "run" / "velocity" / "picks.csv", tmp_path / "mine.csv")
    flow.write_text('input = "line.sgy"\noutput = "run"\nvelocity = "mine.csv"\n[demultiple]\n')
    assert "demultiple" in run_flow(flow).steps


def line_of(shots):
    """A streamer's geometry, whose fold tapers at both ends."""
    shot, channel = np.indices((shots, 24)).reshape(2, -1)
    x = 5000 + 50.0 * shot
    return avoinv.Geometry.from_coordinates(x, x - 100 - 100 * channel)


@pytest.mark.parametrize("shots", [45, 70, 200])
@pytest.mark.parametrize("every", [4, 16])
def test_the_unpicked_ends_of_a_line_earn_no_note_but_its_unpicked_half_does(shots, every):
    geometry = line_of(shots)
    points = ControlPoints(geometry)

    def notes(cdp):
        return " ".join(avoinv.VelocityField(0 * cdp + 1, 2000 + cdp, cdp).on(geometry).notes)

    cdp = points.cdp[points.choose(every)]
    assert "cover" not in notes(cdp)
    assert "WARNING: the velocity picks do not cover" in notes(np.linspace(cdp[0], cdp.mean(), 9))


def test_low_fold_is_pooled_on_the_map(tmp_path):
    """Five noisy traces in each bin. The velocity changes along the rows of CDP numbers."""
    rng = np.random.default_rng(0)
    inline, crossline, _ = np.indices((6, 24, 5)).reshape(3, -1)
    offset, x, y = rng.uniform(100, 2000, len(inline)), 25.0 * crossline, 25.0 * inline
    ends = (np.c_[5000 + x + side * offset / 2, 5000 + y] for side in (-1, 1))
    geometry = avoinv.Geometry.from_coordinates(*ends, bin_size=25)
    times = np.array([0.5, 0.8, 1.1])

    def true(x):
        return (1700 + 600 * times) * (1 + x[:, None] / 6000)

    arrivals = np.hypot(times, offset[:, None] / true(x))
    traces = ricker(TIME - arrivals[..., None]).sum(1) + rng.normal(0, 0.4, (len(x), len(TIME)))
    avoinv.write(tmp_path / "in.sgy", avoinv.Traces(traces.astype(np.float32), TIME, geometry))
    summary = velocity_file(
        tmp_path / "in.sgy", tmp_path / "picks.csv", PickingOptions(every=72, smoothing=0)
    )
    assert "pools of up to" in "".join(summary.lines())
    cdp = np.unique(summary.field.picks()["cdp"])
    assert len(cdp) == 2
    at = np.array([x[geometry.cdp == number][0] for number in cdp])
    # It changes by 2% across a pool of 40 bins, and by 10% across one of the whole survey.
    np.testing.assert_allclose(summary.field.rms(times, cdp), true(at), rtol=0.02)


def test_the_texas_line_is_picked_on_pools(public_data, tmp_path):
    """The peaks are model-labelled, from semblance summed over all its CDPs."""
    field = velocity_file(public_data / "field" / "texas_land_feet.sgy", tmp_path / "v.csv").field
    picked = field.rms([0.92, 1.72, 2.05], np.unique(field.picks()["cdp"]))
    np.testing.assert_allclose(np.median(picked, 0), [2100, 2500, 2700], rtol=0.08)


def marine(water_time):
    """A sea floor of 0.3, two beds and their multiples: (primaries, multiples)."""
    parts = np.zeros((2, len(OFFSET), len(TIME)))
    for t0, speed, size in (water_time, 1480, 0.3), (0.75, 1750, 0.1), (1.05, 1950, -0.08):
        for order in range(4):
            t = t0 + order * water_time
            squared = (t0 * speed**2 + order * water_time * 1480**2) / t
            arrival = np.sqrt(t**2 + (OFFSET[:, None] / 2) ** 2 / squared)
            paths = 1 if speed == 1480 else order + 1
            wave = ricker(TIME - arrival) / (arrival * squared / 1480)
            parts[min(order, 1)] += size * paths * (-0.3) ** order * wave
    return parts


def test_the_water_time_follows_a_sloping_sea_floor(tmp_path):
    true = np.linspace(0.3, 0.312, 30)
    write_gathers(tmp_path / "in.sgy", np.array([marine(t).sum(0) for t in true]), OFFSET / 2)
    summary = demultiple_file(tmp_path / "in.sgy", tmp_path / "out.sgy")
    np.testing.assert_allclose(summary.water_time, true, atol=0.001)
    np.testing.assert_allclose(summary.sea_floor_coefficient, 0.3, rtol=0.1)
    assert "water layer and Radon mask: 30 gathers" in "".join(summary.lines())


def test_the_mask_removes_nothing_where_picks_are_not_trusted_and_says_where(tmp_path):
    source = write_gathers(tmp_path / "in.sgy", np.array([marine(0.3).sum(0)] * 2), OFFSET / 2)
    rows = [
        f"{cdp},{t},{v},{confidence},5"
        for cdp, confidence in ((1, 1), (2, 0.2))
        for t, v in ((0.3, 1480), (0.75, 1750), (1.05, 1950))
    ]
    (tmp_path / "v.csv").write_text("\n".join(["cdp,time,velocity,confidence,uncertainty", *rows]))
    options = DemultipleOptions(method="sparse")
    summary = demultiple_file(source, tmp_path / "out.sgy", options, velocity=tmp_path / "v.csv")
    assert summary.removed[0] > 0.1
    assert summary.removed[1] == 0
    assert "not trusted: CDP 2 at 0.3-1.1 s" in "".join(summary.lines())


@pytest.mark.parametrize("fault", ["sample", "offset"])
def test_a_wild_trace_changes_neither_the_picks_nor_the_other_traces(fault, tmp_path):
    line = avoinv.read(write_gathers(tmp_path / "in.sgy", marine(0.3).sum(0)[None], OFFSET / 2))
    one = np.arange(len(OFFSET)) == 9
    dead = replace(line, geometry=replace(line.geometry, live=~one))
    wild = replace(line, geometry=replace(line.geometry, offset=line.offset + 1e6 * one))
    if fault == "sample":
        wild = replace(line, traces=line.traces + np.outer(one, 1e20 * (TIME[200] == TIME)))

    def results(name, traces):
        avoinv.write(source := tmp_path / f"{name}.sgy", traces)
        picks = velocity_file(source, tmp_path / f"{name}.csv")
        summary = demultiple_file(source, tmp_path / f"{name}.su", velocity=picks.field)
        return picks, summary, avoinv.read(tmp_path / f"{name}.su").traces[~one]

    without, found = results("dead", dead), results("wild", wild)
    assert all("trace 10 is left out" in "".join(summary.lines()) for summary in found[:2])
    np.testing.assert_array_equal(found[0].field.rms(TIME), without[0].field.rms(TIME))
    np.testing.assert_array_equal(found[2], without[2])
