"""Temporary files that the next writer removes, if their owner was killed.

An owner holds a lock beside its files for as long as it lives. The system frees it however the
owner ends, so files whose lock can be taken are no one's.
"""

import glob
import re
import secrets
import socket
import time
import zlib
from contextlib import suppress
from pathlib import Path

import filelock

_HOST = f"{zlib.crc32(socket.gethostname().encode(errors='replace')):08x}"
_ABANDONED = 24 * 3600  # s without a write, after which a file needs no lock to vouch for it


class Temporaries:
    """Hidden files in one folder."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._token = folder, _HOST + secrets.token_hex(4)
        for lock in folder.glob(".avoinv-*.lock"):
            with suppress(OSError, NotImplementedError):
                _sweep(lock)
        self._lock = filelock.FileLock(folder / f".avoinv-{self._token}.lock", thread_local=False)
        self._count = 0
        try:
            self._lock.acquire(timeout=10)
        except (OSError, NotImplementedError):  # no locks here, so none may say that we are gone
            with suppress(OSError):
                Path(self._lock.lock_file).unlink()

    def new(self, like: Path) -> Path:
        """An empty file with the suffix of `like`."""
        stem, self._count = like.stem[:40], self._count + 1
        # Version 0.1 took no locks.
        for old in self._folder.glob(f".{glob.escape(stem)}.{'[0-9a-f]' * 8}.part*"):
            with suppress(OSError):
                if _idle(old):
                    old.unlink()
        path = self._folder / f".{stem}.{self._count}.{self._token}.part{like.suffix}"
        path.touch(exist_ok=False)
        return path

    def remove(self) -> None:
        with suppress(OSError):
            for path in _owned(self._folder, self._token):
                path.unlink()
        _free(self._lock)


def _sweep(path: Path) -> None:
    token = path.stem.removeprefix(".avoinv-")
    if not re.fullmatch("[0-9a-f]{16}", token):
        return
    files = _owned(path.parent, token)
    # Some network file systems keep each machine's locks to itself.
    if token.startswith(_HOST) or all(map(_idle, (path, *files))):
        lock = filelock.FileLock(path, timeout=0)
        lock.acquire()
        try:
            for orphan in files:
                orphan.unlink()
        finally:
            _free(lock)


def _owned(folder: Path, token: str) -> list[Path]:
    return list(folder.glob(f".*.{token}.part*"))


def _idle(path: Path) -> bool:
    return time.time() - path.stat().st_mtime > _ABANDONED


def _free(lock: filelock.BaseFileLock) -> None:
    lock.release()
    with suppress(OSError):
        Path(lock.lock_file).unlink()
