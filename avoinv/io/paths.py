"""Turning a path into a readable file, or into the reason why not."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from avoinv.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]


class FileError(InputError):
    """A refusal that already names its file."""


@contextmanager
def blaming(path: PathLike, action: str = "read") -> Iterator[None]:
    """Put the file's name on every refusal, and make the system's errors refusals."""
    try:
        yield
    except OSError as error:
        raise FileError(f"{path}: cannot be {action}: {error.strerror or error}") from None
    except FileError:
        raise
    except InputError as error:
        raise FileError(f"{path}: {error}") from None


def refuse_to_replace(path: PathLike, overwrite: bool) -> None:
    """An empty file, such as one that `Outputs` has reserved, holds nothing to lose."""
    with blaming(path, "written"):
        if not overwrite and Path(path).is_file() and Path(path).stat().st_size:
            raise InputError("exists: pass overwrite=True to replace it, or choose another name")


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


_SIGNATURES = {
    b"\x1f\x8b\x08": "gzip-compressed: unpack it first",
    b"BZh9": "bzip2-compressed: unpack it first",
    b"\xfd7zXZ": "xz-compressed: unpack it first",
    b"PK\x03\x04": "a zip archive or a workbook: unpack it, or export the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Office document: export the sheet as CSV",
    b"%PDF": "a PDF document: name the data file instead",
    b"\x89PNG": "a PNG picture: name the data file instead",
    b"\x89HDF": "an HDF5 file: convert it first",
    b"\x93NUMPY": "a NumPy array: convert it first",
    b"MATLAB ": "a MATLAB file: convert it first",
    b"\x55\x3a\x01\x00": "a SEG-2 record: convert it to SEG-Y first",
    b"LASF": "a lidar point cloud, which shares only its extension with well logs",
    b"version https://git-lfs": "a Git LFS pointer: fetch the data with git lfs pull",
}


def refuse_foreign(head: bytes) -> None:
    """Name a file whose first bytes show it to be of a kind that we do not read."""
    for signature, kind in _SIGNATURES.items():
        if head.startswith(signature):
            raise InputError(f"is {kind}")
