"""`avoinv balance` beside copying the file, and the solve's growth with the number of traces.

python benchmarks/bench_balance.py [SHOTS]    (of 120 channels by 1500 samples; default 1001)
"""

import shutil
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

from avoinv import Geometry
from avoinv.flow.balance import balance_file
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


def solve(shots):
    g, amplitude = streamer(shots)

    def work():
        layout = Layout(g.source, g.receiver, shot=g.shot, channel=g.channel, cdp=g.cdp)
        balance_amplitudes(amplitude, layout)

    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    start = time.perf_counter()
    work()
    print(
        f"solve for {len(g):9,} traces: {time.perf_counter() - start:5.2f} s, {peak / 1e6:4.0f} MB"
    )


def whole_file(shots, folder):
    geometry, amplitude = streamer(shots)
    source, output = folder / "in.sgy", folder / "out.sgy"
    noise = np.random.default_rng(1).normal(size=(CHANNELS, len(TIME))).astype(np.float32)
    with create(source, TIME, geometry) as writer:
        for traces in np.arange(len(geometry)).reshape(shots, CHANNELS):
            writer.write(traces, amplitude[traces, None].astype(np.float32) * noise)

    def afresh(work):
        times = []
        for _ in range(2):
            output.unlink(missing_ok=True)
            start = time.perf_counter()
            work()
            times.append(time.perf_counter() - start)
        return min(times)

    command = [Path(sys.executable).with_name("avoinv"), "balance", source, output]
    copy = afresh(lambda: shutil.copyfile(source, output))
    print(f"copy {source.stat().st_size / 1e6:.0f} MB, in the page cache: {copy:5.2f} s")
    for name, work in {
        "balance_file": lambda: balance_file(source, output),
        "avoinv balance": lambda: subprocess.run(command, check=True, stdout=subprocess.DEVNULL),
    }.items():
        seconds = afresh(work)
        print(f"{name:30} {seconds:5.2f} s, {seconds / copy:4.1f} times as long")
    start_up = [sys.executable, "-c", "import avoinv.flow.balance"]
    print(f"{'of which imports':30} {afresh(lambda: subprocess.run(start_up, check=True)):5.2f} s")


if __name__ == "__main__":
    g, amplitude = streamer(10)
    balance_amplitudes(amplitude, Layout(g.source, g.receiver))  # compiles
    solve(834)
    solve(8340)
    with tempfile.TemporaryDirectory() as folder:
        whole_file(int(sys.argv[1]) if len(sys.argv) > 1 else 1001, Path(folder))
