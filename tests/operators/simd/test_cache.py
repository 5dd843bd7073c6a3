"""Machine code on disk is used again only while every source of it is the same."""

import errno
import importlib
import os
import sys
from pathlib import Path

import numba.core.caching
import numpy as np
import pytest

from avoinv.operators.simd import cache
from avoinv.solvers import vectors

FILES = {
    "__init__.py": "",
    "sizes.py": "FACTOR = 2\n",
    "helper.py": "from avoinv.operators.simd.compiled import inlined\n"
    "from .sizes import (\n    FACTOR,\n)\n"
    "@inlined\ndef scaled(x):\n    return FACTOR * x\n",
    "loop.py": "from avoinv.operators.simd.compiled import kernel\n"
    "from .helper import scaled\n"
    "@kernel\ndef apply(x):\n    return scaled(x)\n",
}


@pytest.fixture
def package(tmp_path, monkeypatch):
    (tmp_path / "toy").mkdir()
    for name, text in FILES.items():
        (tmp_path / "toy" / name).write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    return tmp_path / "toy"


def as_a_new_process():
    """The kernel's answer for 5, and whether it came from the disk."""
    for name in [name for name in sys.modules if name.split(".")[0] == "toy"]:
        del sys.modules[name]
    cache.source_digest.cache_clear(), cache._read.cache_clear()
    kernel = importlib.import_module("toy.loop").apply
    return kernel(5), bool(kernel.stats.cache_hits)


def test_a_constant_two_imports_away_is_seen_to_change(package):
    assert as_a_new_process() == (10, False)
    assert as_a_new_process() == (10, True)
    stored, before = len(list(package.rglob("*.nb?"))), (package / "sizes.py").stat()
    (package / "sizes.py").write_text("FACTOR = 3\n")
    os.utime(package / "sizes.py", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert as_a_new_process() == (15, False)
    assert len(list(package.rglob("*.nb?"))) == stored == 2


@pytest.mark.parametrize("kind", ["nbi", "nbc"])
def test_a_damaged_cache_is_made_again(package, kind):
    as_a_new_process()
    next(package.rglob(f"*.{kind}")).write_bytes(b"half a fi")
    assert as_a_new_process() == (10, False)
    assert as_a_new_process() == (10, True)


def test_a_full_disk_costs_only_the_cache(package, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(numba.core.caching.IndexDataCacheFile, "_save_data", full)
    assert as_a_new_process() == as_a_new_process() == (10, False)

    (package / "sums.py").write_text(Path(vectors.__file__).read_text("utf-8"), "utf-8")
    ones = np.ones((1, 1, 4))
    assert importlib.import_module("toy.sums").dot(ones, ones) == 4
