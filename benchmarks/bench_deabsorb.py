"""`avoinv deabsorb` beside the demultiple, on 300 shots of the demo's line at the Mobil size."""

import tempfile
from dataclasses import replace
from pathlib import Path

from timing import Row, command

from avoinv.synthetic.demo.line import MOBIL_SIZE

_VELOCITY = (
    "cdp,time,velocity\n1,0.5,1500\n1,1.5,1950\n1,4,2700\n700,0.5,1500\n700,1.5,2000\n700,4,2800\n"
)
_Q = "cdp,time,q\n1,0.5,80\n1,3,200\n700,0.5,100\n700,3,250\n"


def rows():
    with tempfile.TemporaryDirectory() as name:
        line, small, big = replace(MOBIL_SIZE, shots=300), Path(name, "a.sgy"), Path(name, "b.sgy")
        replace(line, shots=12, samples=400).write(small)
        line.write(big)
        Path(name, "v.csv").write_text(_VELOCITY, encoding="utf-8")
        Path(name, "q.csv").write_text(_Q, encoding="utf-8")
        common = Path(name, "out.sgy"), "--overwrite", "--velocity", Path(name, "v.csv")
        costs = []
        for step, *flags in ("deabsorb", "--q", Path(name, "q.csv")), ("demultiple",):
            command(step, small, *common, *flags)  # compiles
            costs.append(command(step, big, *common, *flags))
    yield Row("`avoinv deabsorb`, 36,000 traces", costs[0], "`avoinv demultiple`", costs[1])
