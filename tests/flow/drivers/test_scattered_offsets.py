"""Offsets from navigation share their batches, and lose no accuracy by it."""

import numpy as np
import pytest

import avoinv
from avoinv import Geometry, Traces
from avoinv.flow import demultiple_file
from avoinv.flow.drivers.batches import merge_scattered, plan_batches
from avoinv.io import open_survey
from avoinv.steps import DemultipleOptions, demultiple
from avoinv.synthetic import ricker
from tests.steps import marine_case
from tests.steps.marine_case import OFFSET, TIME, marine_gather, rms_velocity


def batches_of(path, offsets, traces=None):
    cdp = np.repeat(np.arange(len(offsets)), [len(offset) for offset in offsets])
    traces = np.ones((len(cdp), 4)) if traces is None else traces
    geometry = Geometry.from_offsets(np.concatenate(offsets), cdp)
    avoinv.write(path, Traces(traces, TIME[: traces.shape[1]], geometry))
    survey = open_survey(path)
    return survey, merge_scattered(survey, plan_batches(survey, survey.geometry.gathers()))


def test_a_scattered_line_with_dead_traces_fills_its_batches(tmp_path):
    rng = np.random.default_rng(0)
    nominal = [OFFSET[rng.random(36) > 0.05] + 25 * (k % 2) for k in range(128)]
    offsets = [np.rint(rng.normal(offset, 3)) for offset in nominal]
    survey, batches = batches_of(tmp_path / "in.sgy", offsets)
    assert sum(len(b.cdp) for b in batches if len(b.cdp) == 16) >= 0.75 * len(offsets)
    used = np.concatenate([b.traces[b.traces >= 0] for b in batches])
    np.testing.assert_array_equal(np.sort(used), np.arange(sum(map(len, offsets))))
    for batch in batches:
        own, there = (
            batch.offset[None] if batch.scattered is None else batch.scattered,
            batch.traces >= 0,
        )
        np.testing.assert_array_equal(own[there], survey.geometry.offset[batch.traces[there]])


def test_land_gathers_with_nothing_in_common_stay_apart(tmp_path):
    offsets = np.sort(np.rint(np.random.default_rng(1).uniform(50, 3000, (40, 24))))
    assert {len(batch.cdp) for batch in batches_of(tmp_path / "in.sgy", offsets)[1]} == {1}


@pytest.mark.parametrize(("hertz", "method"), [(25, "auto"), (50, "sparse")])
def test_scattered_gathers_come_out_as_well_together_as_alone(monkeypatch, tmp_path, hertz, method):
    """At 50 Hz, some steps on the shared offsets would run away if they were not taken again."""
    monkeypatch.setattr(marine_case, "ricker", lambda time: ricker(time, hertz))
    offsets = np.rint(np.random.default_rng(2).normal(OFFSET, 4, (8, 36)))
    gathers = [marine_gather(k, offset=offset) for k, offset in enumerate(offsets)]
    source, table = tmp_path / "in.sgy", tmp_path / "v.csv"
    _, batches = batches_of(source, offsets, np.vstack([gather.recorded for gather in gathers]))
    assert [len(batch.cdp) for batch in batches] == [8]
    picks = np.c_[TIME, rms_velocity(TIME)]
    np.savetxt(table, picks, "%.6f", ",", header="time,velocity", comments="")

    options = DemultipleOptions(method=method)
    demultiple_file(source, tmp_path / "out.sgy", options, velocity=table)
    together = avoinv.read(tmp_path / "out.sgy").traces.reshape(8, 36, -1)
    for gather, offset, cleaned in zip(gathers, offsets, together, strict=True):
        alone = demultiple(gather.recorded, TIME, offset, rms_velocity(TIME), options).primaries
        assert gather.left(cleaned) < gather.left(alone) + 1
        assert gather.target_error(cleaned) < gather.target_error(alone) + 0.01
