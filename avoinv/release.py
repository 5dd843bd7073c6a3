"""Which avoinv this is."""

import functools
import hashlib
import importlib.util
import os
from pathlib import Path

VERSION = "0.3.0.dev0"
"""Each release has a number of its own, and the work between two releases ends in .dev0."""


@functools.cache
def code_identity() -> str:
    """The version and a digest of the source, which tells apart two installs of one version."""
    digest, sources = hashlib.sha256(), {}
    # In a checkout, the last two lie beside the package and are linked into it.
    for package in "avoinv", "avoinv.operators", "avoinv.solvers":
        spec = importlib.util.find_spec(package)
        root = Path((spec and spec.origin) or "").parent
        for folder, _, names in os.walk(root):
            for path in (Path(folder, name) for name in names if name.endswith(".py")):
                sources[(*package.split("."), *path.relative_to(root).parts)] = path
    for name in sorted(sources):
        digest.update(sources[name].read_bytes().replace(b"\r\n", b"\n"))
    return f"{VERSION}+{digest.hexdigest()[:8]}"
