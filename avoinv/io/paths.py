"""Turning a path into a readable file, or into the reason why not."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from avoinv.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]


@contextmanager
def blaming(path: PathLike, action: str = "read") -> Iterator[None]:
    """Put the file's name on every refusal, and make the system's errors refusals."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be {action}: {error.strerror or error}") from None
    except InputError as error:
        if str(error).startswith(f"{path}: "):
            raise
        raise InputError(f"{path}: {error}") from None


def size_of(path: Path) -> int:
    """The size in bytes of a regular file that is not empty."""
    status = path.stat()
    if stat.S_ISDIR(status.st_mode):
        raise InputError("is a folder: name a file in it")
    if not stat.S_ISREG(status.st_mode):
        raise InputError("is a pipe or a device: save it as a file first")
    if not status.st_size:
        raise InputError("is empty: copy or export it again")
    return status.st_size
