"""The whole flow's errors on two earths: with one kind of trouble at a time, and with all.

It takes about a quarter of an hour. Give a folder to keep the runs in, and to resume from.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from avoinv.flow import run_flow
from avoinv.flow.demo.run import FLOW
from avoinv.flow.demo.score import ATTRIBUTES, final_scores
from avoinv.synthetic import DemoLine
from avoinv.synthetic.demo.facies_line import FaciesLine

QUIET = DemoLine(source_scatter=0, channel_scatter=0, bounces=0, gas_pocket=False)
SINGLE = {
    "Graben: noise and dead shots only": QUIET,
    "Graben: all but uneven channels": DemoLine(channel_scatter=0),
    "Facies: all but uneven channels": FaciesLine(channel_scatter=0),
}
WITH_ALL = {
    f"{name}: all, seed {seed}": kind(seed=seed)
    for name, kind in (("Graben", DemoLine), ("Facies", FaciesLine))
    for seed in range(4)
}


def scores_of(line, folder):
    if not (folder / "line/line.sgy").exists():
        (folder / "line").mkdir(parents=True)
        line.write(folder / "line/line.sgy")
    (folder / "flow.toml").write_text(FLOW, encoding="utf-8")
    steps = run_flow(folder / "flow.toml", update=True).steps
    return final_scores(steps["avo"].folder, line.targets())


def error_bars(scores):
    for attribute in ATTRIBUTES:
        covered = np.concatenate([s.covered(attribute) for s in scores]).mean()
        stated = np.concatenate([s.found[f"{attribute}_error"] for s in scores])
        true = np.concatenate([s.found[attribute] - getattr(s.target, attribute) for s in scores])
        ratio = np.linalg.norm(stated) / np.linalg.norm(true)
        print(f"{attribute}: {covered:.0%} within two errors, which are {ratio:.2f} x the true rms")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        troubled = {}
        for k, (name, line) in enumerate((SINGLE | WITH_ALL).items()):
            scores = scores_of(line, Path(sys.argv[1] if sys.argv[1:] else scratch) / str(k))
            cells = (f"{s.mean(a):+.1%} ({s.rms(a):.0%})" for s in scores for a in ATTRIBUTES)
            print("|", " | ".join([name, *cells]), "|", flush=True)
            if name in WITH_ALL:
                troubled.setdefault(name.split(":")[0], []).extend(scores)
        for earth, scores in troubled.items():
            print(earth)
            error_bars(scores)
