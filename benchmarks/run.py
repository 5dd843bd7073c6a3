"""Print the table of docs/performance.md. Give names, such as `radon`, for only some of it."""

from timing import HEADING  # isort: skip

import importlib
import sys

ALL = "radon", "demultiple", "deabsorb", "kirchhoff", "dmo", "balance", "transmission", "avo"
ALL += "elastic", "files", "start"

if __name__ == "__main__":
    print(HEADING)
    for name in sys.argv[1:] or ALL:
        for row in importlib.import_module(f"bench_{name}").rows():
            print(row, flush=True)
