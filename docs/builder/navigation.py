"""Builds the site's menu, so that the pages need no directives and stay plain Markdown."""

import re
from pathlib import Path

LISTED = re.compile(r"^\| \[[^]]+\]\(([^)#]+)\.md\) \|", re.MULTILINE)


def menu(pages, caption=""):
    options = [":hidden:", *([f":caption: {caption}"] if caption else [])]
    return "\n".join(["", "```{toctree}", *options, "", *pages, "```", ""])


def add_menus(app, name, source):
    if name == app.config.root_doc:
        # Each section of the first page is a part of the menu, with the pages in its table.
        for section in re.split(r"^## ", source[0], flags=re.MULTILINE)[1:]:
            if pages := LISTED.findall(section):
                source[0] += menu(pages, caption=section.splitlines()[0])
    elif name == "notebooks/README":
        lessons = [path.stem for path in Path(app.srcdir, "notebooks").glob("*.ipynb")]
        source[0] += menu(sorted(lessons, key=lambda stem: int(stem.split("-")[0])))


def setup(app):
    app.connect("source-read", add_menus)
    return {"parallel_read_safe": True}
