"""`avoinv demultiple` on 300 shots of the demo's line at the Mobil size.

The whole line runs with no options. Then 96 of its gathers run with a given velocity: as they
are, with the scatter of offsets from navigation, and on offsets of their own as on land.
"""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from bench_radon import pair, peer
from timing import Row, command, race

import avoinv
from avoinv.operators import Axis
from avoinv.operators.water_layer.dense import AlongMoveout
from avoinv.synthetic.demo.line import MOBIL_SIZE

GATHERS = 96
OFFSETS = {
    "regular offsets": lambda rng, offset: offset,
    "offsets scattered by 3 m": lambda rng, offset: rng.normal(offset, 3),
    "random offsets, as on land": lambda rng, offset: rng.uniform(offset[0], offset[-1], 60),
}


def write_moved(path, line, velocity, move):
    """Full gathers of the line, interpolated to other offsets."""
    rng, axis, rows = np.random.default_rng(0), Axis("time", line.time, "s"), []
    for indices in [g for g in line.geometry.gathers() if len(g) > 55][:GATHERS]:
        offset, cdp = np.abs(line.offset[indices]), line.geometry.cdp[indices[0]]
        wanted = np.rint(move(rng, offset))
        moved = AlongMoveout(axis, offset, wanted, velocity.rms(line.time, cdp))
        rows.append((moved @ line.traces[indices], wanted, np.full(len(wanted), cdp)))
    traces, offset, cdp = map(np.concatenate, zip(*rows, strict=True))
    geometry = avoinv.Geometry.from_offsets(offset, cdp)
    avoinv.write(path, avoinv.Traces(traces, line.time, geometry), overwrite=True)


def rows():
    with tempfile.TemporaryDirectory() as name:
        line, small, big = replace(MOBIL_SIZE, shots=300), Path(name, "a.sgy"), Path(name, "b.sgy")
        replace(line, shots=12, samples=400).write(small)
        line.write(big)
        command("demultiple", small, Path(name, "warm.sgy"))  # compiles
        arguments = "demultiple", big, Path(name, "out.sgy"), "--overwrite"
        two, one = (command(*arguments, NUMBA_NUM_THREADS=threads) for threads in "21")
        command("velocity", big, picks := Path(name, "picks.csv"))
        recorded, costs = avoinv.read(big), {}
        for kind, move in OFFSETS.items():
            write_moved(small, recorded, avoinv.read_velocity(picks), move)
            costs[kind] = command("demultiple", small, *arguments[2:], "--velocity", picks)
    # The short gathers at the ends count as the share of a full one that they are.
    gathers = line.shots * line.channels / 60
    (theirs,) = race(pair(peer), repeats=25)
    yield Row("`avoinv demultiple`, a gather", two.per(gathers), "A PyLops Radon pair", theirs)
    yield Row("The whole command, two threads", two, "one thread", one)
    for kind, cost in costs.items():
        work = f"With `--velocity`, one of {GATHERS} gathers: {kind}"
        yield Row(work, cost.per(GATHERS), "A PyLops Radon pair", theirs)
