"""Reading and writing SEG-Y, beside segyio and a plain copy of the file."""

import shutil
import tempfile
from pathlib import Path

import numpy as np
import segyio
from timing import best_time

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


def main(folder):
    path, out = folder / "line.sgy", folder / "out.sgy"
    write_line(path)
    survey = open_survey(path)
    blocks = np.array_split(np.arange(len(survey)), len(survey) // 500)
    gathers = survey.geometry.gathers()

    def rewrite():
        with write_like(survey, out) as writer:
            for block in blocks:
                writer.write(block, survey.read(block))

    def each(read, parts):
        for part in parts:
            read(part)

    with segyio.open(path, ignore_geometry=True) as peer:
        contests = {
            "headers and geometry, against segyio's ten fields": (
                lambda: open_survey(path),
                lambda: [peer.attributes(field)[:] for field in FIELDS],
            ),
            "samples in order, against segyio": (
                lambda: each(survey.read, blocks),
                lambda: each(lambda b: peer.trace.raw[b[0] : b[-1] + 1], blocks),
            ),
            "samples by CDP, against segyio": (
                lambda: each(survey.read, gathers),
                lambda: each(lambda g: np.array([peer.trace.raw[k] for k in g.tolist()]), gathers),
            ),
            "read and rewrite, against a plain copy": (rewrite, lambda: shutil.copyfile(path, out)),
        }
        print(f"{len(survey)} traces, {path.stat().st_size / 1e6:.0f} MB, in the page cache")
        for name, contest in contests.items():
            ours, theirs = map(best_time, contest)
            print(
                f"{name:<52}{1e3 * ours:6.0f} ms{1e3 * theirs:6.0f} ms  ratio {theirs / ours:.2f}"
            )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
