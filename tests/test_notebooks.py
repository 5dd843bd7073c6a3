"""What can be seen without running the lessons. `make notebooks` runs them."""

import ast
import importlib
import json
import re
from pathlib import Path

import pytest

from notebooks.check_answers import ANSWER_CODE, cells, programs

FOLDER = Path(__file__).parents[1] / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))
each = pytest.mark.parametrize("notebook", NOTEBOOKS, ids=lambda path: path.stem)


def is_public(path):
    """Whether a dotted name is in its module's `__all__`, or is a package that has one."""
    module, _, name = path.rpartition(".")
    if module and name in getattr(importlib.import_module(module), "__all__", []):
        return True
    try:
        return hasattr(importlib.import_module(path), "__all__")
    except ImportError:
        return False


def names_used(code):
    """What is imported from avoinv, what is taken from that, and every private attribute."""
    nodes, imported = list(ast.walk(ast.parse(code))), {}
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            imported |= {a.asname or a.name: prefix + a.name for a in node.names}
    ours = {name: path for name, path in imported.items() if path.startswith("avoinv")}
    used = set(ours.values())
    for node in (node for node in nodes if isinstance(node, ast.Attribute)):
        owner = ours.get(getattr(node.value, "id", ""), "")
        if owner in ("avoinv", "avoinv.solvers", "avoinv.operators", "avoinv.steps"):
            used.add(f"{owner}.{node.attr}")
        elif re.match("_[a-z]", node.attr):
            used.add(f"avoinv.{node.attr}")
    return used


@pytest.mark.parametrize(
    "code",
    [
        "from avoinv.operators.algebra.twin import Twin",
        "import avoinv.report.panels",
        "from avoinv import solvers; solvers.bidiagonal",
        "op._curves",
    ],
)
def test_a_private_name_would_be_noticed(code):
    assert not all(map(is_public, names_used(code)))


@each
def test_only_public_names_are_used(notebook):
    used = names_used("\n".join(programs(notebook)))
    assert used
    assert [name for name in used if not is_public(name)] == []


@each
def test_outputs_are_stripped(notebook):
    for cell in json.loads(notebook.read_text("utf-8"))["cells"]:
        assert (cell.get("outputs", []), cell.get("execution_count")) == ([], None)


@each
def test_each_exercise_has_a_folded_answer_that_checks_itself(notebook):
    exercises = [text for text in cells(notebook, "markdown") if text.startswith("**Exercise")]
    assert len(exercises) >= 3
    for text in exercises:
        answer = re.search(r"<details>\n<summary>Answer</summary>\n\n(.*)\n</details>", text, re.S)
        assert "assert " in ANSWER_CODE.search(answer[1])[1]


@each
def test_there_is_one_title_and_no_level_is_skipped(notebook):
    text = ANSWER_CODE.sub("", "\n".join(cells(notebook, "markdown")))
    first, *others = re.findall(r"^(#+) ", text, re.MULTILINE)
    assert (first, set(others)) == ("#", {"##"})


@each
def test_it_is_in_the_list_and_its_links_lead_somewhere(notebook):
    links = re.findall(r"\]\(([^)#]+)", "\n".join(cells(notebook, "markdown")))
    assert links
    assert [link for link in links if not (FOLDER / link).exists()] == []
    assert f"]({notebook.name})" in (FOLDER / "README.md").read_text("utf-8")
