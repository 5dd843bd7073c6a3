"""The demo's whole flow on a line of the Mobil size, and on one a tenth as long.

It takes about five minutes, and 5 GB in the temporary folder.
"""

from timing import command  # isort: skip

import json
import tempfile
from dataclasses import replace
from pathlib import Path

from avoinv.flow.demo.run import FLOW
from avoinv.synthetic.demo.line import MOBIL_SIZE

STEPS = "balance", "velocity", "demultiple", "transmission", "migrate", "avo", "stages"


def measure(shots):
    line = replace(MOBIL_SIZE, shots=shots)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "line").mkdir()
        line.write(folder / "line" / "line.sgy")
        (folder / "flow.toml").write_text(FLOW, encoding="utf-8")
        cost = command("run", folder / "flow.toml")
        records = (json.loads((folder / "run" / step / "step.json").read_text()) for step in STEPS)
        steps = [f"{record['seconds']:.0f}" for record in records]
        size = (folder / "line" / "line.sgy").stat().st_size
    return [shots, f"{size / 1e6:.0f}", *steps, f"{cost.seconds:.0f}", f"{cost.memory / 1e6:.0f}"]


if __name__ == "__main__":
    titles = "Shots", "MB", *STEPS, "All, s", "Peak MB"
    print("|", " | ".join(titles), "|\n|" + "---:|" * len(titles))
    for shots in 100, 1001:
        print("|", " | ".join(map(str, measure(shots))), "|", flush=True)
