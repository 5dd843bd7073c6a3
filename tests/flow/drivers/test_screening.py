"""One wild trace leaves the others as they would be without it, in every step."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import avoinv
from avoinv import Geometry, Traces, flow
from avoinv.steps.shared.strays import stray_traces
from avoinv.synthetic import ricker

SHOT, CHANNEL = np.indices((40, 12)).reshape(2, -1)
TIME, STRAY = 0.008 * np.arange(140), 245
ONE = np.arange(len(SHOT)) == STRAY


def geometry(source=0.0, receiver=0.0, offset=0.0):
    x = 5000 + 25.0 * SHOT
    right = Geometry.from_coordinates(x, x + 100 + 50 * CHANNEL, shot=SHOT + 1, channel=CHANNEL + 1)
    ends = right.source + np.outer(ONE, [source, 0]), right.receiver + np.outer(ONE, [receiver, 0])
    return replace(
        right,
        source=ends[0],
        receiver=ends[1],
        midpoint=sum(ends) / 2,
        offset=right.offset + ONE * offset,
    )


def traces(spike=0.0):
    path = np.hypot(1200, geometry().offset)[:, None]
    samples = np.exp(0.1 * (-1) ** CHANNEL)[:, None] * ricker(TIME - path / 2000, 15) / path
    samples[STRAY, 50] += spike
    return samples.astype(np.float32)


FAULTS = {
    "offset": (geometry(-3000, 3000, 6000), traces()),
    "offset header": (geometry(offset=300), traces()),
    "source": (geometry(source=900), traces()),
    "both ends": (geometry(9e5, 9e5), traces()),
    "sample": (geometry(), traces(1e20)),
}
STEPS = {
    "balance": flow.balance_file,
    "dmo": partial(flow.dmo_file, velocity=2000.0),
    "migrate": partial(flow.migrate_file, velocity=2000.0),
    "avo": partial(flow.avo_file, velocity=2000.0),
}


def result(step, folder, places, samples):
    folder.mkdir(exist_ok=True)
    avoinv.write(folder / "in.sgy", Traces(samples, TIME, places))
    said = "\n".join(STEPS[step](folder / "in.sgy", folder / "out").lines())
    found = avoinv.read(folder / ("out/gradient.sgy" if step == "avo" else "out")).traces
    return said, found[~ONE] if len(found) == len(ONE) else found


@pytest.mark.parametrize("step", STEPS)
def test_a_stray_is_named_and_changes_nothing(step, tmp_path):
    without = result(step, tmp_path, replace(geometry(), live=~ONE), traces())[1]
    for name, fault in FAULTS.items():
        said, found = result(step, tmp_path / name, *fault)
        assert f"trace {STRAY + 1} is left out" in said, name
        np.testing.assert_allclose(found, without, atol=1e-4 * np.abs(without).max(), err_msg=name)


def test_a_stray_does_not_renumber_the_cdps_of_a_file_that_has_none(tmp_path):
    numbers = []
    for name, places in ("without", replace(geometry(), live=~ONE)), ("with", geometry(-9e4, -9e4)):
        result("avo", tmp_path / name, replace(places, cdp=0 * places.cdp), traces())
        numbers.append(avoinv.read(tmp_path / name / "out/gradient.sgy").geometry.cdp.tolist())
    assert numbers[0] == numbers[1]


def test_ordinary_irregularity_makes_no_strays(public_data):
    for path in sorted((public_data / "field").iterdir()):
        data = avoinv.read(path)
        assert stray_traces(data.geometry, np.abs(data.traces).max(axis=1)) == {}, path.name
