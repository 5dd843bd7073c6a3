"""`avoinv demultiple` with no options, on 300 shots of the demo's line at the Mobil size."""

import tempfile
from dataclasses import replace
from pathlib import Path

from bench_radon import pair, peer
from timing import Row, command, race

from avoinv.synthetic.demo.line import MOBIL_SIZE


def rows():
    with tempfile.TemporaryDirectory() as name:
        line, small, big = replace(MOBIL_SIZE, shots=300), Path(name, "a.sgy"), Path(name, "b.sgy")
        replace(line, shots=12, samples=400).write(small)
        line.write(big)
        command("demultiple", small, Path(name, "warm.sgy"))  # compiles
        arguments = "demultiple", big, Path(name, "out.sgy"), "--overwrite"
        two, one = (command(*arguments, NUMBA_NUM_THREADS=threads) for threads in "21")
    # The short gathers at the ends count as the share of a full one that they are.
    gathers = line.shots * line.channels / 60
    (theirs,) = race(pair(peer), repeats=25)
    yield Row("`avoinv demultiple`, a gather", two.per(gathers), "A PyLops Radon pair", theirs)
    yield Row("The whole command, two threads", two, "one thread", one)
