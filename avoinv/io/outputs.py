"""Outputs that appear all together and whole, or not at all."""

import errno
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import Self

from avoinv.errors import InputError
from avoinv.io.paths import PathLike, blaming
from avoinv.io.temporaries import Temporaries

_NO_ROOM = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG}


class Outputs:
    """Checks every output before work starts, and renames them into place when it succeeds.

        with Outputs(output, plot, inputs=[source, velocity], overwrite=overwrite) as outputs:
            figure.savefig(outputs[plot])

    `outputs[path]` is a temporary file beside `path`, with the same suffix. Outputs that are None
    and inputs that are not paths are ignored. A temporary file left empty is not an output.
    `make_folders` creates missing folders, and removes them again on failure.
    """

    def __init__(
        self,
        *paths: PathLike | None,
        inputs: Iterable[object] = (),
        overwrite: bool = False,
        make_folders: bool = False,
    ) -> None:
        self._paths = [Path(path) for path in paths if path is not None]
        self._inputs = [Path(path) for path in inputs if isinstance(path, str | os.PathLike)]
        self._overwrite, self._make_folders = overwrite, make_folders
        self._temporary: dict[Path, Path] = {}
        self._folders: dict[Path, Temporaries] = {}
        self._made: list[Path] = []

    def __enter__(self) -> Self:
        try:
            for position, path in enumerate(self._paths):
                with blaming(path, "written"):
                    self._check(path, self._paths[:position])
                    self._reserve(path)
        except BaseException:
            self._discard()
            raise
        return self

    def __getitem__(self, path: PathLike) -> Path:
        return self._temporary[Path(path)]

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        try:
            if error is None:
                self._commit()
        finally:
            self._discard()
        if isinstance(error, OSError) and error.errno in _NO_ROOM:
            raise InputError(
                f"{', '.join(map(str, self._paths))}: cannot be written: {error.strerror}: "
                "free some space, or write elsewhere"
            ) from None
        if isinstance(error, InputError):
            message = str(error)
            for path, temporary in self._temporary.items():
                message = message.replace(str(temporary), str(path))
            error.args = (message,)

    def _check(self, path: Path, earlier: list[Path]) -> None:
        if any(_same_file(path, source) for source in self._inputs):
            raise InputError("is also an input, and inputs are never changed: choose another name")
        if any(_same_file(path, other) for other in earlier):
            raise InputError("is named for two outputs: give each its own name")
        if path.is_dir():
            raise InputError("is a folder: name a file in it")
        if not path.exists():
            return
        if not path.is_file():
            raise InputError("is a pipe or a device: name a regular file")
        if not self._overwrite:
            raise InputError("exists: add --overwrite to replace it, or choose another name")
        if not os.access(path, os.W_OK):
            raise InputError("is read-only: make it writable, or choose another name")

    def _reserve(self, path: Path) -> None:
        folder = _real(path).parent
        if not folder.exists() and not self._make_folders:
            raise InputError(f"the folder {path.parent} does not exist: make it first")
        for parent in reversed([folder, *folder.parents]):
            if not parent.exists():
                parent.mkdir()
                self._made.append(parent)
        if folder not in self._folders:
            self._folders[folder] = Temporaries(folder)
        self._temporary[path] = self._folders[folder].new(path)

    def _commit(self) -> None:
        written = {p: t for p, t in self._temporary.items() if t.exists() and t.stat().st_size}
        for path in written:  # again, as long work gives others time to take the name
            with blaming(path, "written"):
                self._check(path, [])
        for path, temporary in written.items():
            with blaming(path, "written"):
                temporary.replace(_real(path))
        self._made.clear()

    def _discard(self) -> None:
        for temporaries in self._folders.values():
            temporaries.remove()
        for folder in reversed(self._made):
            with suppress(OSError):
                folder.rmdir()


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _same_file(first: Path, second: Path) -> bool:
    with suppress(OSError):
        return first.samefile(second)
    return _real(first) == _real(second)
