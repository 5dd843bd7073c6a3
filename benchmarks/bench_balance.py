"""`avoinv balance` beside copying the file, and the solve's growth with the number of traces."""

import shutil
import tempfile
from pathlib import Path

import numpy as np
from timing import Cost, Row, command, race, ready, seconds

from avoinv import Geometry
from avoinv.io import create
from avoinv.steps import Layout, balance_amplitudes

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
    balance_amplitudes(amplitude, Layout.from_geometry(geometry))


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
        copies, runs = [], []
        for _ in range(4):
            output.unlink(missing_ok=True)
            copies.append(Cost(seconds(lambda: shutil.copyfile(source, output))))
            output.unlink()
            runs.append(command("balance", source, output))
    yield Row("`avoinv balance`, 750 MB", min(runs), "Copying the file", min(copies))
    yield Row("Balancing's solve, a million traces", large, "A tenth as many", small)
