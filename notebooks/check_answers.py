"""Run each lesson, and then the code in its answers. Name notebooks to run only those."""

import json
import re
import sys
import types
from pathlib import Path

ANSWER_CODE = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)


def cells(notebook: Path, kind: str) -> list[str]:
    """The text of each cell that is "code" or "markdown"."""
    stored = json.loads(notebook.read_text("utf-8"))["cells"]
    return ["".join(cell["source"]) for cell in stored if cell["cell_type"] == kind]


def programs(notebook: Path) -> list[str]:
    """The lesson's cells, and then its answers."""
    answers = [code for text in cells(notebook, "markdown") for code in ANSWER_CODE.findall(text)]
    return [*cells(notebook, "code"), *answers]


def run(notebook: Path) -> None:
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    lesson = sys.modules["lesson"] = types.ModuleType("lesson")  # so that its classes pickle
    for number, code in enumerate(programs(notebook), 1):
        code = code.replace("plt.show()", "plt.close()")
        exec(compile(code, f"{notebook.name}, part {number}", "exec"), vars(lesson))


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:] or sorted(Path(__file__).parent.glob("*.ipynb"))):
        run(path)
        print(f"{path.name}: the lesson and its answers hold")
