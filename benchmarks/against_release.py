"""The demo, and its flow on a line of the Mobil size, beside an earlier commit's.

Give the commit, or none for release 0.1.0. The two take turns, and the shorter of two runs counts.
It takes about a quarter of an hour, and 5 GB in the temporary folder.
"""

from timing import HEADING, Row, command  # isort: skip

import json
import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from survey_scale import STEPS

from avoinv.flow.demo.run import FLOW
from avoinv.synthetic.demo.line import MOBIL_SIZE

FIRST_RELEASE = "dd845b9"


def write_flow(folder, line):
    """One file for both sides, with the reflector that the first release must be given."""
    cdp, time = line.marker()
    numbers, fold = np.unique(line.geometry().cdp, return_counts=True)
    full = numbers[fold > 0.6 * fold.max()][[0, -1]].tolist()
    given = f'start-at = [{cdp}, {time:.2f}]\ncdps = {full}\npolarity = "peak"\nspreading = true\n'
    (folder / "line").mkdir()
    line.write(folder / "line" / "line.sgy")
    flow = FLOW.replace("[transmission]\n", f"[transmission]\n{given}")
    (folder / "flow.toml").write_text(flow, encoding="utf-8")


def demo(folder, source):
    cost = command("demo", folder / "demo", PYTHONPATH=source)
    shutil.rmtree(folder / "demo")
    return cost, []


def flow(folder, source):
    cost = command("run", folder / "flow.toml", PYTHONPATH=source)
    records = [json.loads((folder / "run" / step / "step.json").read_text()) for step in STEPS]
    shutil.rmtree(folder / "run")
    return cost, [f"{record['seconds']:.0f}" for record in records]


def compare(name, work, folder, sources):
    rounds = [[work(folder, source) for source in sources] for _ in range(2)]
    (ours, our_steps), (theirs, their_steps) = map(min, zip(*rounds, strict=True))
    print(Row(name, ours, "The earlier commit", theirs), flush=True)
    return zip(STEPS, our_steps, their_steps, strict=False)


if __name__ == "__main__":
    here, commit = Path(__file__).resolve().parents[1], (sys.argv[1:] or [FIRST_RELEASE])[0]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        archive = subprocess.check_output(["git", "archive", commit], cwd=here)
        (folder / "earlier").mkdir()
        subprocess.run(["tar", "-x"], input=archive, cwd=folder / "earlier", check=True)
        sources = str(here), str(folder / "earlier")
        print(HEADING)
        compare("The demo", demo, folder, sources)  # its first round compiles
        write_flow(folder, replace(MOBIL_SIZE, shots=1001))
        for step, ours, theirs in compare("The flow on 120,000 traces", flow, folder, sources):
            print(f"{step}: {ours} s, and earlier {theirs} s")
