"""The same results inside other people's programs and installations."""

import multiprocessing
import os
import shutil
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import avoinv
from avoinv.flow import avo_file, balance_file, demultiple_file, dmo_file, migrate_file

STEPS = {
    "balance.sgy": balance_file,
    "dmo.sgy": partial(dmo_file, velocity=2000.0),
    "demultiple.sgy": partial(demultiple_file, velocity=2000.0),
    "migrate.sgy": partial(migrate_file, velocity=2000.0),
    "avo": partial(avo_file, velocity=2000.0),
}


def result(folder, name):
    return avoinv.read(folder / name / "gradient.sgy" if name == "avo" else folder / name).traces


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    """A small line, and beside it the output of each step when run alone."""
    path = tmp_path_factory.mktemp("hosts") / "line.sgy"
    shot, channel = np.divmod(np.arange(24 * 12), 12)
    source = 1000 + 12.5 * shot
    geometry = avoinv.Geometry.from_coordinates(
        source, source + 50 + 25 * channel, shot=shot + 1, channel=channel + 1
    )
    samples = np.random.default_rng(0).normal(size=(len(shot), 150))
    avoinv.write(path, avoinv.Traces(samples, 0.004 * np.arange(150), geometry))
    for name, step in STEPS.items():
        step(path, path.with_name(name))
    return path


def check_in(pool, line, folders):
    with pool:
        jobs = [pool.submit(STEPS[n], line, folder / n) for folder in folders for n in STEPS]
        for job in jobs:
            job.result(timeout=300)
    for folder in folders:
        for name in STEPS:
            assert_array_equal(result(folder, name), result(line.parent, name))


def test_several_threads_at_once(line, tmp_path_factory):
    check_in(ThreadPoolExecutor(6), line, [tmp_path_factory.mktemp("thread") for _ in range(2)])


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_worker_processes(line, tmp_path, method):
    if method not in multiprocessing.get_all_start_methods():
        pytest.skip(f"this system cannot {method}")
    check_in(ProcessPoolExecutor(1, multiprocessing.get_context(method)), line, [tmp_path])


def test_a_read_only_install_and_home(line, tmp_path):
    install, blocked = tmp_path / "install", tmp_path / "a-file"
    package = Path(avoinv.__file__).parent
    shutil.copytree(package, install / "avoinv", ignore=shutil.ignore_patterns("__pycache__"))
    # Permissions do not stop root. A file in a folder's place stops everyone.
    for module in install.rglob("__init__.py"):
        module.with_name("__pycache__").touch()
    blocked.touch()
    before = sorted(install.rglob("*"))
    homes = "HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "NUMBA_CACHE_DIR"
    environment = os.environ | dict.fromkeys(homes, str(blocked / "home"))
    program = "import avoinv.cli as c; assert 'install' in c.__file__; c.main()"
    arguments = ["avo", line, tmp_path / "avo", "--velocity", "2000"]
    subprocess.run(
        [sys.executable, "-c", program, *arguments], cwd=install, env=environment, check=True
    )
    assert_array_equal(result(tmp_path, "avo"), result(line.parent, "avo"))
    assert sorted(install.rglob("*")) == before
