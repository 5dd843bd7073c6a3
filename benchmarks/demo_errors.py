"""The whole flow's errors on two earths, and how well its standard errors cover them.

It takes about ten minutes. Give a folder to keep the runs in, and to resume from.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from avoinv.flow import run_flow
from avoinv.flow.demo.run import FLOW
from avoinv.flow.demo.score import ATTRIBUTES, final_scores
from avoinv.flow.demo.well import well_tables
from avoinv.synthetic import DemoLine
from avoinv.synthetic.demo.facies_line import FaciesLine
from avoinv.synthetic.demo.rocks import well_site, write_well

EARTHS = {"Graben": DemoLine, "Facies": FaciesLine}
QUIET = {"source_scatter": 0, "channel_scatter": 0, "bounces": 0, "gas_pocket": False}
TROUBLES = {  # the line's settings, and its seeds
    "Noise and dead shots": (QUIET, [0]),
    "All but the cable's trend": ({"cable_trend": False}, range(3)),
    "All": ({}, range(4)),
}


def scores_of(line, folder, tied=False):
    if not (folder / "line/line.sgy").exists():
        (folder / "line").mkdir(parents=True)
        line.write(folder / "line/line.sgy")
    if tied:
        cdp, x = well_site(line)
        (folder / "well").mkdir(exist_ok=True)
        write_well(line, x, folder / "well/well.las")
    tie = well_tables(cdp).removesuffix("[invert]\n") if tied else ""
    (folder / "flow.toml").write_text(FLOW + tie, encoding="utf-8")
    steps = run_flow(folder / "flow.toml").steps
    return final_scores(steps["avo"].folder, line.targets())


def row(scores):
    """For each attribute: the worst mean, the rms, the share within two errors, and their size."""
    for attribute in ATTRIBUTES:
        miss = np.concatenate([s.errors(attribute) for s in scores])
        stated = np.concatenate(
            [s.found[f"{attribute}_error"] / getattr(s.target, attribute) for s in scores]
        )
        yield f"{max((s.mean(attribute) for s in scores), key=abs):+.1%}"
        yield f"{np.sqrt(np.mean(miss**2)):.1%}"
        yield f"{np.concatenate([s.covered(attribute) for s in scores]).mean():.0%}"
        yield f"{np.linalg.norm(stated) / np.linalg.norm(miss):.1f}"


def runs(root):
    for k, (trouble, (settings, seeds)) in enumerate(TROUBLES.items()):
        for earth, kind in EARTHS.items():
            folders = {seed: Path(root, f"{earth}-{k}-{seed}") for seed in seeds}
            yield trouble, earth, [(kind(seed=s, **settings), f) for s, f in folders.items()]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for trouble, earth, lines in runs(sys.argv[1] if sys.argv[1:] else scratch):
            scores = [score for line in lines for score in scores_of(*line)]
            print("|", " | ".join([trouble, earth, str(len(lines)), *row(scores)]), "|", flush=True)
            if (trouble, earth) == ("All", "Graben"):
                scores = [score for line in lines for score in scores_of(*line, tied=True)]
                cells = "All, tied to the well", earth, str(len(lines)), *row(scores)
                print("|", " | ".join(cells), "|", flush=True)
