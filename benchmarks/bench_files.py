"""Reading and writing SEG-Y, beside segyio and a plain copy of the file."""

import shutil
import tempfile
from pathlib import Path

import numpy as np
import segyio
from timing import Row, race, ready

from avoinv import Geometry
from avoinv.io import create, open_survey, write_like

SHOTS, CHANNELS, SAMPLES = 200, 120, 1500
FIELDS = 9, 13, 21, 29, 37, 71, 73, 77, 81, 85


def write_line(path):
    shot, channel = np.divmod(np.arange(SHOTS * CHANNELS), CHANNELS)
    source = 5000 + 25.0 * shot
    geometry = Geometry.from_coordinates(source, source - 262 - 25 * channel, shot=shot + 1)
    record = np.random.default_rng(0).normal(size=(CHANNELS, SAMPLES))
    with create(path, 0.004 * np.arange(SAMPLES), geometry) as writer:
        for k in range(SHOTS):
            writer.write(shot == k, record)


def contests_in(folder):
    path, out = folder / "line.sgy", folder / "out.sgy"
    write_line(path)
    survey = open_survey(path)
    blocks = np.array_split(np.arange(len(survey)), len(survey) // 500)
    gathers = survey.geometry.gathers()

    def rewrite():
        with write_like(survey, out, overwrite=True) as writer:
            for block in blocks:
                writer.write(block, survey.read(block))

    def each(read, parts):
        for part in parts:
            read(part)

    with segyio.open(path, ignore_geometry=True) as peer:
        contests = {
            ("Headers and geometry", "segyio, ten fields"): (
                lambda: open_survey(path),
                lambda: [peer.attributes(field)[:] for field in FIELDS],
            ),
            ("Samples in order", "segyio"): (
                lambda: each(survey.read, blocks),
                lambda: each(lambda b: peer.trace.raw[b[0] : b[-1] + 1], blocks),
            ),
            ("Samples by CDP", "segyio"): (
                lambda: each(survey.read, gathers),
                lambda: each(lambda g: np.array([peer.trace.raw[k] for k in g.tolist()]), gathers),
            ),
            ("Read and rewrite", "Copying the file"): (rewrite, lambda: shutil.copyfile(path, out)),
        }
        for (work, baseline), contest in contests.items():
            ours, theirs = race(*map(ready, contest))
            yield Row(f"{work}, 150 MB", ours, baseline, theirs)


def rows():
    with tempfile.TemporaryDirectory() as scratch:
        yield from contests_in(Path(scratch))
