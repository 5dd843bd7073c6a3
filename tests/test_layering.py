"""Each layer imports only from those below it, wherever in a file the import stands."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SELF_CONTAINED = ["operators", "solvers"]
# From the bottom. "base" is the modules directly in avoinv/, and "package" is avoinv/__init__.py.
LAYERS = ["base", "io", "synthetic", "steps", "report", "flow", "package", "cli"]


def layer_of(module):
    """By its dotted name. A name that `from avoinv import` finds in no file is the package's."""
    second = [*module.split("."), "__init__"][1]
    if second in SELF_CONTAINED or (ROOT / "avoinv" / second).is_dir():
        return second
    is_base = second != "__init__" and (ROOT / "avoinv" / f"{second}.py").is_file()
    return "base" if is_base else "package"


def imported_names(source, package):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def forbidden_imports(source, module):
    layer = layer_of(module)
    if layer in SELF_CONTAINED:
        allowed = [layer]
    else:
        allowed = SELF_CONTAINED + LAYERS[: LAYERS.index(layer) + 1]
    return [
        name
        for name in imported_names(source, module.rpartition(".")[0])
        # The two top-level folders are not installed under their own names.
        if name.split(".")[0] in SELF_CONTAINED
        or (name.split(".")[0] == "avoinv" and layer_of(name) not in allowed)
    ]


def modules():
    for folder in "avoinv", *SELF_CONTAINED:
        for path in (ROOT / folder).rglob("*.py"):
            name = ".".join(path.relative_to(ROOT).with_suffix("").parts)
            yield path, name if folder == "avoinv" else f"avoinv.{name}"


def test_imports_go_only_downward():
    found = {name: forbidden_imports(path.read_text("utf-8"), name) for path, name in modules()}
    assert {layer_of(name) for name in found} == {*LAYERS, *SELF_CONTAINED}
    assert {name: imports for name, imports in found.items() if imports} == {}


@pytest.mark.parametrize(
    ("module", "source", "allowed"),
    [
        ("avoinv.steps.x", "from avoinv.operators import Axis; from ..io import y", True),
        ("avoinv.solvers.x", "from .vectors import dot", True),
        ("avoinv.solvers.x", "from ..operators import Axis", False),
        ("avoinv.operators.x", "from avoinv.errors import InputError", False),
        ("avoinv.io.x", "def late():\n    import avoinv.steps.coverage", False),
        ("avoinv.steps.x", "from avoinv import InputError", False),
        ("avoinv.steps.x", "from solvers import cgls", False),
        ("avoinv.errors", "from avoinv import io", False),
    ],
)
def test_the_check_itself(module, source, allowed):
    assert (not forbidden_imports(source, module)) == allowed
