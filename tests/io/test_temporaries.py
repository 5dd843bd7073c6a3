import os
import signal
import subprocess
import sys

import pytest

from avoinv.io import Outputs

SCRIPT = """
import os, sys
from avoinv.cli.terminal import stopping_cleanly
from avoinv.io import Outputs
with stopping_cleanly(), Outputs("out.sgy", "plot.png") as outputs:
    outputs["out.sgy"].write_text("half")
    os.kill(os.getpid(), int(sys.argv[1]))
    sys.stdin.read()
"""


def write(path):
    with Outputs(path, overwrite=True) as outputs:
        outputs[path].write_text("whole")


def names(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such signals")
def test_a_stopped_command_cleans_up_and_a_killed_one_is_cleaned_up_after(tmp_path):
    def ended_by(number):
        command = [sys.executable, "-c", SCRIPT, str(int(number))]
        return subprocess.run(command, cwd=tmp_path, input=b"", check=False).returncode

    assert (ended_by(signal.SIGTERM), names(tmp_path)) == (143, [])
    ended_by(signal.SIGKILL)
    assert len(names(tmp_path)) == 3
    write(tmp_path / "another.csv")
    assert names(tmp_path) == ["another.csv"]


def test_the_files_of_a_living_writer_and_of_the_user_are_left(tmp_path):
    (tmp_path / ".out.mine.part.sgy").touch()
    with Outputs(tmp_path / "out.sgy", overwrite=True) as outputs:
        outputs[tmp_path / "out.sgy"].write_text("slow")
        write(tmp_path / "out.sgy")
    assert (tmp_path / "out.sgy").read_text() == "slow"
    assert names(tmp_path) == [".out.mine.part.sgy", "out.sgy"]


def test_files_that_no_lock_here_vouches_for_are_removed_after_a_day(tmp_path):
    elsewhere = "0123456789abcdef"
    left = ".out.0a1b2c3d.part.sgy", f".avoinv-{elsewhere}.lock", f".x.1.{elsewhere}.part.sgy"
    for name in left:
        (tmp_path / name).touch()
    write(tmp_path / "out.sgy")
    assert len(names(tmp_path)) == 4
    for name in left:
        os.utime(tmp_path / name, (0, 0))
    write(tmp_path / "out.sgy")
    assert names(tmp_path) == ["out.sgy"]
