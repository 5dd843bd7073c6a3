"""`avoinv balance` beside copying the file, and the solve's growth with the number of traces."""

import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
from timing import Cost, Row, command, race, ready, seconds

from avoinv import Geometry
from avoinv.flow import balance_file
from avoinv.io import create
from avoinv.steps import BalanceLayout, balance_amplitudes

CHANNELS, TIME = 120, 0.004 * np.arange(1500)


def streamer(shots):
    """Geometry and trace amplitudes, with 8% and 15% stripes."""
    rng = np.random.default_rng(0)
    shot, channel = np.mgrid[:shots, :CHANNELS].reshape(2, -1)
    source, offset = 25.0 * shot, 262 + 25.0 * channel
    stripes = rng.normal(0, 0.08, shots)[shot] + rng.normal(0, 0.15, CHANNELS)[channel]
    earth = 0.2 * np.sin((source - offset / 2) / 2000) - offset / 3000
    geometry = Geometry.from_coordinates(
        source,
        source - offset,
        offset=-offset,
        cdp=200 + 2 * shot - channel,
        shot=shot + 1,
        channel=channel + 1,
    )
    return geometry, np.exp(stripes + earth + rng.normal(0, 0.03, len(shot)))


def solve(geometry, amplitude):
    balance_amplitudes(amplitude, BalanceLayout.from_geometry(geometry))


def write_line(path, shots):
    geometry, amplitude = streamer(shots)
    noise = np.random.default_rng(1).normal(size=(CHANNELS, len(TIME))).astype(np.float32)
    with create(path, TIME, geometry) as writer:
        for traces in np.arange(len(geometry)).reshape(shots, CHANNELS):
            writer.write(traces, amplitude[traces, None].astype(np.float32) * noise)


def rows():
    large, small = race(*(ready(solve, *streamer(shots)) for shots in (8340, 834)), repeats=2)
    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(folder, "in.sgy"), Path(folder, "out.sgy")
        write_line(source, 1001)

        def afresh(measure):
            output.unlink(missing_ok=True)
            os.sync()
            cost = measure()
            return cost, Cost(cost.seconds + seconds(os.sync), cost.memory)

        contestants = (
            lambda: Cost(seconds(lambda: shutil.copyfile(source, output))),
            lambda: Cost(seconds(lambda: balance_file(source, output))),
            lambda: command("balance", source, output),
        )
        rounds = [[cost for work in contestants for cost in afresh(work)] for _ in range(4)]
    copy, flushed_copy, function, _, whole, flushed = map(min, zip(*rounds, strict=True))
    yield Row("`avoinv balance`, 750 MB", whole, "A copy in the page cache", copy)
    yield Row("The same, without start-up", function, "A copy in the page cache", copy)
    yield Row("The command, flushed to disk", flushed, "A flushed copy", flushed_copy)
    yield Row("Balancing's solve, a million traces", large, "A tenth as many", small)
