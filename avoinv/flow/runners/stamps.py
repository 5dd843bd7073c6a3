"""Knowing a file by its content, without reading it each time."""

import functools
import hashlib
import os
import socket
import time
from pathlib import Path

import pydantic

from avoinv.errors import InputError

_CLOCK_TICK = 2_000_000_000  # ns: the coarsest that file systems keep times to

Status = tuple[int, int, int | None, int | None]


class Stamp(pydantic.BaseModel):
    """A file's content, and the status that the file had when it was read.

    Size and modification time can be copied from another file. The time of the last change of
    status cannot be set, and a file that is moved into place has another inode.
    """

    path: str
    size: int
    modified: int
    changed: int | None = None
    """None if the status does not vouch for the content."""
    inode: int | None = None
    sha256: str

    def status(self) -> Status:
        return self.size, self.modified, self.changed, self.inode


def status_of(path: Path) -> Status:
    status = path.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


class Stamps:
    """Makes stamps, reading a file only if no earlier stamp has its status."""

    def __init__(self) -> None:
        self._known: dict[Status, str] = {}

    def remember(self, stamp: Stamp) -> None:
        if stamp.changed is not None:
            self._known[stamp.status()] = stamp.sha256

    def carry(self, stamp: Stamp, path: Path) -> None:
        """Take it that the file still has this content, though we have changed its links."""
        status = status_of(path)
        if (status[0], status[1], status[3]) == (stamp.size, stamp.modified, stamp.inode):
            self._known[status] = stamp.sha256

    def of(self, path: Path, *, ours: bool = False) -> Stamp:
        """`ours`: a file that no one else is about to write."""
        status = size, modified, changed, inode = status_of(path)
        # A second write within one tick of the clock would leave the status as it is. Windows
        # gives the time of creation in place of that of the last change.
        settled = ours or (time.time_ns() - (changed or 0) > _CLOCK_TICK and os.name != "nt")
        if (digest := self._known.get(status)) is None:
            digest = _digest(path)
        elif os.name != "nt":
            settled = True
        stamp = Stamp(
            path=str(path),
            size=size,
            modified=modified,
            changed=changed if settled else None,
            inode=inode,
            sha256=digest,
        )
        self.remember(stamp)
        return stamp


def confirm(stamp: Stamp) -> None:
    """Refuse to go on unless this machine has the stamped content at the stamp's path."""
    path, fix = Path(stamp.path), "every worker must mount the same files at the same paths"
    try:
        status = status_of(path)
        if status == stamp.status() or (
            status[0] == stamp.size and _digest_at(path, status) == stamp.sha256
        ):
            return
    except OSError:
        raise InputError(f"{socket.gethostname()} cannot see {path}: {fix}") from None
    raise InputError(
        f"{path}: on {socket.gethostname()} it is not the file that this step began with: let "
        f"nothing write it during a run, and on a cluster {fix}"
    )


@functools.lru_cache(64)
def _digest_at(path: Path, status: Status) -> str:
    """Some file systems show each machine another status. A worker then reads the file once."""
    return _digest(path)


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
