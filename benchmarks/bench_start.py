"""Start-up, and the cache of compiled kernels."""

import sys
import tempfile
from pathlib import Path

from timing import Row, command, process

from avoinv.synthetic import DemoLine


def rows():
    pylops = process(sys.executable, "-c", "import pylops", repeats=5)
    yield Row("`avoinv --help`", command("--help", repeats=9), "Importing PyLops", pylops)
    with tempfile.TemporaryDirectory() as name:
        line, cache = Path(name, "in.sgy"), Path(name, "cache")
        DemoLine(shots=12, samples=400).write(line)
        yield Row("`avoinv info`", command("info", line, repeats=5), "Importing PyLops", pylops)
        arguments = "demultiple", line, Path(name, "out.sgy"), "--overwrite"

        def compiled():
            return {(path, path.stat().st_mtime_ns) for path in cache.rglob("*.nbc")}

        first, before = command(*arguments, NUMBA_CACHE_DIR=str(cache)), compiled()
        second = command(*arguments, NUMBA_CACHE_DIR=str(cache))
        work = f"A small demultiple again ({len(compiled() - before)} kernels compiled)"
    yield Row(work, second, f"Its first run ({len(before)} compiled)", first)
