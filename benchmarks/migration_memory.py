"""The peak memory of `avoinv migrate` on ever longer lines of the Mobil geometry.

It takes a few minutes, and 3 GB in the temporary folder.
"""

from timing import command  # isort: skip

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import avoinv
from avoinv.synthetic.demo.line import MOBIL_SIZE

OPTIONS = "--velocity", 2000, "--offset-bins", "225,3225,200", "--aperture", 2000, "--max-dip", 30

if __name__ == "__main__":
    print("| Traces | Seconds | Peak MB |\n|---:|---:|---:|")
    for shots in 50, 500, 1000, 2000:
        line = replace(MOBIL_SIZE, shots=shots)
        geometry = line.geometry()
        noise = np.random.default_rng(0).standard_normal((len(geometry), line.samples), np.float32)
        with tempfile.TemporaryDirectory() as name:
            source, image, angles = (Path(name, f"{file}.sgy") for file in ("in", "out", "angles"))
            avoinv.write(source, avoinv.Traces(noise, line.time, geometry))
            cost = command("migrate", source, image, "--angles", angles, *OPTIONS)
        print(f"| {len(geometry):,} | {cost.seconds:.0f} | {cost.memory / 1e6:.0f} |", flush=True)
