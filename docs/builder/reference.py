"""Writes the reference into docs/reference, and links the manual's names to it."""

import importlib
import inspect
import re
from pathlib import Path

from docutils import nodes
from navigation import menu
from reference_pages import COMMANDS, PACKAGES, command_page, flow_page, package_page


def write_pages(app):
    pages = {f"command-{name}": command_page(name) for name in COMMANDS}
    pages |= {package: package_page(package) for package in PACKAGES}
    pages["flow-keys"] = flow_page()
    rows = [
        f"| [`{name}`](command-{name}.md) | {inspect.cleandoc(command.help).splitlines()[0]} |"
        for name, command in COMMANDS.items()
    ]
    table = "\n".join(["# Commands", "", "| Command | What it does |", "|---|---|", *rows, ""])
    pages["commands"] = table + menu(f"{name} <command-{name}>" for name in COMMANDS)

    folder = Path(app.srcdir, "docs", "reference")
    folder.mkdir(exist_ok=True)
    for old in folder.glob("*.md"):
        old.unlink()
    for name, text in pages.items():
        (folder / f"{name}.md").write_text(text, encoding="utf-8")


def list_pages(app, name, source):
    if name == "docs/reference":
        pages = [f"reference/{page}" for page in ("commands", "flow-keys", *PACKAGES)]
        source[0] += menu(pages).replace(":hidden:", ":maxdepth: 1")


def targets():
    """The page and the anchor that each name in code type links to."""
    found = {f"avoinv {name}": (f"command-{name}", "") for name in COMMANDS}
    for package in PACKAGES:
        for name in importlib.import_module(package).__all__:
            full = f"{package}.{name}"
            found[full] = package, f"#{full}"
            if package != "avoinv":
                found[package], found[full.removeprefix("avoinv.")] = (package, ""), found[full]
            if name not in (*COMMANDS, "read", "write", "create"):  # alone, these are ambiguous
                found[name] = found[full]
    return found


def link_names(app, tree, page):
    known = targets()
    for literal in list(tree.findall(nodes.literal)):
        name = re.sub(r"\([^()]*\)$", "", literal.astext())
        around = literal.parent, literal.parent.parent
        if name in known and not any(isinstance(n, nodes.reference | nodes.title) for n in around):
            target, anchor = known[name]
            address = app.builder.get_relative_uri(page, f"docs/reference/{target}") + anchor
            literal.replace_self(
                nodes.reference("", "", literal.deepcopy(), refuri=address, internal=True)
            )


def setup(app):
    app.connect("builder-inited", write_pages)
    app.connect("source-read", list_pages)
    app.connect("doctree-resolved", link_names)
    return {"parallel_read_safe": True}
