"""The demo's final errors with one kind of trouble at a time, and with all on several seeds.

It takes about ten minutes.
"""

import tempfile
from dataclasses import replace

from avoinv.flow import run_demo
from avoinv.synthetic import DemoLine

QUIET = DemoLine(source_scatter=0, channel_scatter=0, bounces=0, gas_pocket=False)
LINES = {
    "Noise and dead shots only": QUIET,
    "With uneven shots and channels": DemoLine(bounces=0, gas_pocket=False),
    "With the gas pocket": replace(QUIET, gas_pocket=True),
    "With multiples": replace(QUIET, bounces=4),
    **{f"With all, seed {seed}": DemoLine(seed=seed) for seed in range(4)},
}

if __name__ == "__main__":
    for name, line in LINES.items():
        with tempfile.TemporaryDirectory() as folder:
            print("|", " | ".join([name, *run_demo(folder, line).table()[-1][1:]]), "|", flush=True)
