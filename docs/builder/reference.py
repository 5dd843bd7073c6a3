"""Writes the reference into docs/reference, and links the manual's names to it."""

import importlib
import inspect
import re
from pathlib import Path

from docutils import nodes
from navigation import menu
from reference_pages import COMMANDS, PACKAGES, command_page, flow_page, package_page
from sphinx import addnodes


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
    """What a name in code type links to, as (domain, role, target)."""
    found = {
        f"avoinv {name}": ("std", "doc", f"/docs/reference/command-{name}") for name in COMMANDS
    }
    for package in PACKAGES:
        found[package] = "std", "doc", f"/docs/reference/{package}"
        for name in importlib.import_module(package).__all__:
            full = f"{package}.{name}"
            found[full] = found[full.removeprefix("avoinv.")] = "py", "obj", full
            if name in COMMANDS or name in ("read", "write", "create"):
                found.pop(name, None)  # on its own, the word may mean something else
            else:
                found[name] = found[full]
    del found["avoinv"]
    return found


def link_names(app, tree):
    known = targets()
    for literal in list(tree.findall(nodes.literal)):
        name = re.sub(r"\([^()]*\)$", "", literal.astext())
        taken = nodes.reference, nodes.title, addnodes.pending_xref
        if name in known and not isinstance(literal.parent, taken):
            if isinstance(literal.parent.parent, taken):
                continue
            domain, role, target = known[name]
            link = addnodes.pending_xref(
                refdoc=app.env.docname, refdomain=domain, reftype=role, reftarget=target
            )
            link["refexplicit"] = link["refwarn"] = True
            literal.replace_self(link)
            link += nodes.inline("", "", literal)


def setup(app):
    app.connect("builder-inited", write_pages)
    app.connect("source-read", list_pages)
    app.connect("doctree-read", link_names)
    return {"parallel_read_safe": True}
