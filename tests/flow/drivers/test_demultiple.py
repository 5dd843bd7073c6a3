import numpy as np
import pytest
import segyio

import avoinv
from avoinv import Geometry, Traces
from avoinv.flow.drivers.batches import plan_batches
from avoinv.io import open_survey
from avoinv.steps import DemultipleOptions, demultiple, semblance
from tests.steps.marine_case import OFFSET, TIME, marine_gather, rms_velocity

GATHER = marine_gather()


def write_gathers(path, gathers, shuffle=False):
    """`gathers` maps each CDP to its offsets and traces."""
    offset, traces = (np.concatenate(parts) for parts in zip(*gathers.values(), strict=True))
    cdp = np.repeat(list(gathers), [len(h) for h, _ in gathers.values()])
    order = np.random.default_rng(0).permutation(len(cdp)) if shuffle else np.arange(len(cdp))
    avoinv.write(
        path, Traces(traces[order], TIME, Geometry.from_offsets(offset[order], cdp[order]))
    )
    np.savetxt(
        path.with_name("v.csv"),
        np.c_[TIME, rms_velocity(TIME)],
        "%.6f",
        ",",
        header="time,velocity",
        comments="",
    )


def test_any_order_and_any_mix_of_gathers_gives_each_its_own_answer(run, tmp_path):
    gaps = np.arange(36) % 6 != 2
    gathers = {
        7: (OFFSET, GATHER.recorded),
        8: (-OFFSET[gaps], marine_gather(1).recorded[gaps]),
        9: (OFFSET + 25, marine_gather(2, offset=OFFSET + 25).recorded),
        10: (OFFSET[:5], GATHER.recorded[:5]),
        11: (OFFSET, 0 * GATHER.recorded),
    }
    write_gathers(tmp_path / "in.sgy", gathers, shuffle=True)
    flags = "--velocity", "v.csv", "--multiples", "m.su", "--method", "sparse"
    done = run("demultiple", "in.sgy", "out.sgy", *flags)
    assert "3 fitted, 2 passed through" in done.out
    before, after, removed = map(avoinv.read, ("in.sgy", "out.sgy", "m.su"))
    np.testing.assert_allclose(after.traces + removed.traces, before.traces, atol=1e-9)

    trend = avoinv.read_velocity("v.csv").rms(TIME)
    for indices in before.geometry.gathers():
        alone = demultiple(
            before.traces[indices],
            TIME,
            before.offset[indices],
            trend,
            DemultipleOptions(method="sparse"),
        )
        np.testing.assert_allclose(after.traces[indices], alone.primaries, rtol=0, atol=1e-10)
    assert GATHER.left(after.traces[before.geometry.gathers()[0]]) < -18
    with (
        segyio.open("in.sgy", ignore_geometry=True) as a,
        segyio.open("out.sgy", ignore_geometry=True) as b,
    ):
        assert all(dict(a.header[k]) == dict(b.header[k]) for k in range(a.tracecount))


def test_it_picks_its_own_velocity_and_draws_the_result(run, tmp_path):
    write_gathers(tmp_path / "in.sgy", {1: (OFFSET, GATHER.recorded)})
    done = run("demultiple", "in.sgy", "out.sgy", "--plot", "out.png")
    assert "picked automatically" in done.out
    assert GATHER.left(avoinv.read("out.sgy").traces) < -18
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_a_line_is_picked_every_so_many_gathers_and_not_at_its_thin_end(run, tmp_path):
    gathers = {cdp: (OFFSET, marine_gather(cdp, faster=20 * cdp).recorded) for cdp in range(9)}
    write_gathers(tmp_path / "in.sgy", gathers | {9: (OFFSET[:9], GATHER.recorded[:9])})
    run("velocity", "in.sgy", "picks.csv", "--every", 3, "--smoothing", 0, "--plot", "picks.png")
    assert (tmp_path / "picks.csv").read_text().startswith("cdp,time,velocity")
    field = avoinv.read_velocity("picks.csv")
    assert np.unique(field.picks()["cdp"]).tolist() == [1, 4, 7]
    np.testing.assert_allclose(
        field.rms(1.5, [2, 6]), rms_velocity(1.5, np.array([40, 120])), rtol=0.012
    )


def test_a_section_passes_through_but_cannot_be_picked(run, tmp_path):
    write_gathers(tmp_path / "in.sgy", dict.fromkeys(range(4), (OFFSET[:1], GATHER.recorded[:1])))
    assert "0 fitted, 4 passed" in run("demultiple", "in.sgy", "out.sgy", "--plot", "p.png").out
    np.testing.assert_array_equal(avoinv.read("out.sgy").traces, avoinv.read("in.sgy").traces)
    refused = run("velocity", "in.sgy", "picks.csv")
    assert refused.status == 2
    assert "no CDP has 4 different offsets" in refused.err
    assert not (tmp_path / "picks.csv").exists()


def test_a_velocity_for_flat_gathers_is_refused(run, tmp_path):
    write_gathers(tmp_path / "in.sgy", {1: (OFFSET, GATHER.recorded)})
    refused = run("demultiple", "in.sgy", "out.sgy", "--velocity", "v.csv", "--moveout-corrected")
    assert (refused.status, (tmp_path / "out.sgy").exists()) == (2, False)


def test_a_marine_line_with_dead_shots_fills_its_batches(tmp_path):
    shot, channel = np.indices((300, 40)).reshape(2, -1)
    keep = shot % 23 != 0
    geometry = Geometry.from_offsets(200 + 25 * channel[keep], (2 * shot - channel + 40)[keep])
    avoinv.write(tmp_path / "in.sgy", Traces(np.ones((keep.sum(), 4)), TIME[:4], geometry))
    survey = open_survey(tmp_path / "in.sgy")
    gathers = [g for g in survey.geometry.gathers() if len(g) >= 8]
    batches = plan_batches(survey, gathers)
    assert sum(len(b.cdp) for b in batches if len(b.cdp) == 16) > 0.85 * len(gathers)
    used = np.concatenate([b.traces[b.traces >= 0] for b in batches])
    np.testing.assert_array_equal(np.sort(used), np.sort(np.concatenate(gathers)))


def test_the_mobil_gather_gives_up_its_three_primaries(run, public_data):
    source = public_data / "field" / "viking_cmp807.sgy"
    run("velocity", source, "picks.csv")
    times, velocities = [1.84, 2.1, 2.55], [2010, 2100, 2390]
    assert avoinv.read_velocity("picks.csv").rms(times) == pytest.approx(velocities, rel=0.02)
    run("demultiple", source, "out.sgy", "--velocity", "picks.csv")
    before, after = (
        semblance(d.traces, d.time, d.offset, [1650, *velocities])
        for d in map(avoinv.read, (source, "out.sgy"))
    )
    at = [1, 2, 3], np.rint(np.divide(times, 0.004)).astype(int)
    assert (after[at] > 1.3 * before[at]).all()
    assert after[0, 350:850].mean() < 0.2 * before[0, 350:850].mean()
