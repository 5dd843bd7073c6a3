"""Compiled kernels on disk, known by all the source that went into them.

Numba looks at the kernel's own file alone, and pip leaves cache files behind. After an upgrade
that changed a helper or a constant in another file, the old machine code would run.
"""

import contextlib
import functools
import hashlib
import re
import sys
from collections.abc import Callable
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile

_IMPORT = re.compile(r"^(?:from (\S+) )?import (\([^)]*\)|.*)", re.MULTILINE)


class SourceCache(FunctionCache):  # type: ignore[misc]
    """Names its files by a digest of the sources. A disk that fails only costs a compilation."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._stem = f"{self._impl.filename_base}.{source_digest(function.__module__)}"
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = IndexDataCacheFile(self.cache_path, self._stem, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a damaged file can fail to unpickle in any way
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):
            name, python = re.split(r"-[^-]*(?=\.py\d)", self._impl.filename_base)
            for path in Path(self.cache_path).glob(f"{name}-*{python}.*nb[ic]"):
                if not path.name.startswith(self._stem):
                    path.unlink()
            super().save_overload(signature, compiled)


@functools.cache
def source_digest(module: str) -> str:
    """Of a module, and all that it imports from its own package or avoinv, however indirectly."""
    ours, seen, waiting = {module.split(".")[0], "avoinv"}, set(), {module}
    while waiting:
        seen |= waiting
        imported = {name for one in waiting for name in _read(one)[1]}
        waiting = {name for name in imported - seen if name.split(".")[0] in ours}
    return hashlib.sha256(b"".join(_read(name)[0] for name in sorted(seen))).hexdigest()[:12]


@functools.cache
def _read(module: str) -> tuple[bytes, frozenset[str]]:
    """A module's source, and the modules that it imports at its top level.

    It is read as its first kernel is defined, so that it is the source which this process runs.
    """
    try:
        source = Path(sys.modules[module].__file__ or "").read_bytes()
    except (KeyError, AttributeError, OSError):
        return b"", frozenset()
    names: set[str] = set()
    for origin, listed in _IMPORT.findall(source.decode(errors="replace")):
        words = re.findall(r"[\w.]+", listed)
        with contextlib.suppress(ImportError):  # a line of a docstring that only looks like one
            base = origin and resolve_name(origin, sys.modules[module].__package__)
            names.update([base, *(f"{base}.{word}" for word in words)] if base else words)
    return source, frozenset(name for name in names if name in sys.modules)
