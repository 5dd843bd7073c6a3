"""What can be seen without running the lessons. `make notebooks` runs them."""

import ast
import importlib
import json
from pathlib import Path

import pytest

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
pytestmark = pytest.mark.parametrize("notebook", NOTEBOOKS, ids=lambda path: path.stem)


def code_cells(notebook):
    cells = json.loads(notebook.read_text("utf-8"))["cells"]
    return [cell for cell in cells if cell["cell_type"] == "code"]


def test_outputs_are_stripped(notebook):
    for cell in code_cells(notebook):
        assert (cell["outputs"], cell["execution_count"]) == ([], None)


def test_only_public_names_are_imported(notebook):
    tree = ast.parse("\n".join("".join(cell["source"]) for cell in code_cells(notebook)))
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
    ours = [node for node in imports if node.module.startswith("avoinv")]
    assert ours
    for node in ours:
        public = getattr(importlib.import_module(node.module), "__all__", [])
        for name in (alias.name for alias in node.names):
            assert name in public or (node.module, name) == ("avoinv", "solvers")
