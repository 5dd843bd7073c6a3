"""The reference's pages as Markdown, from the docstrings and the declarations of options."""

import dataclasses
import importlib
import inspect
import re
import sys
from functools import cached_property

import typer.main
from sphinx.pycode import ModuleAnalyzer

from avoinv.cli import build_app
from avoinv.flow.table.steps import flow_steps
from avoinv.io import ReadOptions
from avoinv.options import Options, declared, description, flag, written

COMMANDS = typer.main.get_command(build_app()).commands
PACKAGES = [
    "avoinv",
    *(f"avoinv.{name}" for name in ("io", "operators", "solvers", "steps", "flow", "synthetic")),
]
ARGUMENT = re.compile(r"(?:^|(?<=[.:]\n))([a-z_]\w*(?:, \w+)*): ")
MARKED = re.compile(r"(`[^`]*`|\*\*[A-Z][\w ]+:\*\*|\*[a-z]+\*|(?<!\w)--[a-z][\w-]*)")


def command_page(name):
    command, groups, usage = COMMANDS[name], {}, [f"avoinv {name}"]
    for p in command.params:
        if p.param_type_name == "argument":
            usage.append(p.metavar if p.required else f"[{p.metavar}]")
            group, term, default = "Arguments", p.metavar, None
        else:
            group = p.rich_help_panel or "Options"
            term = f"{', '.join([*p.opts, *p.secondary_opts])} {p.metavar or ''}".strip()
            usage += [term] if p.required else []
            default = None if p.is_flag else p.default
        groups.setdefault(group, []).append(_entry(term, p.help, default))
    parts = [f"# avoinv {name}", f"```text\n{' '.join(usage)} [OPTIONS]\n```"]
    parts.append(_prose(command.help))
    for group, entries in groups.items():
        parts += [f"## {group}", *entries]
    return "\n\n".join(parts)


def flow_page():
    parts = [
        "# Keys of flow files",
        "These are the tables that a [flow file](../flows.md#flow-files) may have. The steps are "
        "listed in the order in which they run.",
        "## `[reading]`",
        *_options(declared(ReadOptions), flag),
    ]
    for name, step in flow_steps().items():
        files = [_entry(flag(f.name), f.help) for f in step.inputs if f.name in step.stage.keys]
        parts += [f"## `[{name}]`", *files, *_options(step.declared(), flag)]
    return "\n\n".join(parts)


def package_page(package):
    module = importlib.import_module(package)
    public = {name: getattr(module, name) for name in sorted(module.__all__, key=str.lower)}
    parts = [f"# {package}", f"```{{py:module}} {package}\n```", _prose(module.__doc__)]
    parts += [_described(name, thing) for name, thing in public.items()]
    results = {kind.__name__: kind for kind in map(_result, public.values()) if kind}
    if results:
        parts += [
            "## What these return",
            "You may rely on each attribute that the manual describes. The other attributes may "
            "change, as may the constructors of these results and where they are defined.",
            *(_described(name, kind, constructor=False) for name, kind in sorted(results.items())),
        ]
    return "\n\n".join(parts)


def _described(name, thing, constructor=True):
    if not inspect.isclass(thing):
        return _directive("function", name + _signature(thing), [_prose(thing.__doc__)], 5)
    if issubclass(thing, Options):
        body = [_prose(description(thing)), *_options(declared(thing), str)]
        return _directive("class", f"{name}(...)", body, 5)
    constructor &= not issubclass(thing, Exception)
    title = name + (_signature(thing) if constructor else "")
    about = "" if (thing.__doc__ or "").startswith(f"{name}(") else thing.__doc__
    return _directive("class", title, [_prose(about), *_members(thing)], 5)


def _members(kind):
    """Its documented attributes and methods, but for those that a public base class lists."""
    bases = [b for b in kind.__mro__[1:] if b.__module__.startswith("avoinv")]
    listed = {name for base in bases if _is_public(base) for name in dir(base)}
    for owner in kind, *bases:
        notes = ModuleAnalyzer.for_module(owner.__module__).find_attr_docs()
        members = {n: "\n".join(text) for (c, n), text in notes.items() if c == owner.__name__}
        if dataclasses.is_dataclass(owner) and not _is_public(kind):
            members = {field.name: "" for field in dataclasses.fields(owner)} | members
        for name, text in members.items():
            if name not in listed and not name.startswith("_"):
                listed.add(name)
                yield _directive("attribute", name, [_prose(text)], 4)
        for name, member in vars(owner).items():
            if name in listed or name == "examples" or (name[0] == "_" and name != "__call__"):
                continue
            if isinstance(member, property | cached_property):
                yield _directive("property", name, [_prose(member.__doc__)], 4)
            elif inspect.isroutine(member) and (member.__doc__ or _is_public(kind)):
                method = getattr(kind, name)
                role = "classmethod" if isinstance(member, classmethod) else "method"
                yield _directive(role, name + _signature(method), [_prose(method.__doc__)], 4)
            listed.add(name)


def _is_public(kind):
    modules = map(importlib.import_module, PACKAGES)
    return any(kind.__name__ in m.__all__ and getattr(m, kind.__name__) is kind for m in modules)


def _result(function):
    """The class of ours that a function returns, unless that is public and so listed anyway."""
    if not inspect.isfunction(function):
        return None
    kind = function.__annotations__.get("return")
    if isinstance(kind, str):
        kind = getattr(sys.modules[function.__module__], kind, None)
    ours = inspect.isclass(kind) and kind.__module__.startswith("avoinv")
    return kind if ours and not _is_public(kind) else None


class _Shown(str):
    __repr__ = str.__str__


def _signature(function):
    """Without the arguments' types, which mostly say at great length that they are arrays."""

    def short(default):
        if dataclasses.is_dataclass(default):
            return _Shown(f"{type(default).__name__}()")
        if default is not inspect.Parameter.empty and callable(default):
            return _Shown(default.__name__.replace("<lambda>", "..."))
        return default

    given = inspect.signature(function).parameters.values()
    kept = [
        p.replace(annotation=p.empty, default=short(p.default)) for p in given if p.name != "self"
    ]
    result = _result(function)
    return str(inspect.Signature(kept)) + (f" -> {result.__name__}" if result else "")


def _prose(docstring):
    """A docstring as Markdown. Indented blocks are equations, and `name: text` is an argument."""
    blocks = []
    for block in inspect.cleandoc(docstring or "").split("\n\n"):
        if block.startswith("    "):
            blocks.append(block)
            continue
        before, *arguments = ARGUMENT.split(block)
        blocks.append(_escaped(before))
        blocks += map(_entry, arguments[::2], arguments[1::2])
    return "\n\n".join(filter(None, blocks))


def _escaped(text):
    """On one line, with flags as code, and with no markup but code and emphasis."""
    pieces = MARKED.split(" ".join(text.split()))
    pieces[::2] = (re.sub(r"([*_<$\[])", r"\\\1", piece) for piece in pieces[::2])
    pieces[1::2] = (f"`{piece}`" if piece[0] == "-" else piece for piece in pieces[1::2])
    return "".join(pieces)


def _options(options, spelt):
    for name, option in options.items():
        choices = f" It is {option.limits}." if option.choices else ""
        default = option.unset or (None if option.default == () else option.default)
        yield _entry(spelt(name), option.described() + choices, default)


def _entry(term, text, default=None):
    if isinstance(default, bool):
        default = "on" if default else "off"
    shown = default if isinstance(default, str) else written(default)
    return f"`{term}`\n: {_escaped(text if default is None else f'{text} Default: {shown}.')}"


def _directive(role, title, body, depth):
    fence = "`" * depth
    return "\n\n".join([f"{fence}{{py:{role}}} {title}", *filter(None, body), fence])
