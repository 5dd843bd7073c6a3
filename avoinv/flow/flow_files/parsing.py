"""Flow files: TOML with a table for each step, whose keys are the step's command-line flags."""

import codecs
import difflib
import re
import tomllib
import unicodedata
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from avoinv.errors import InputError
from avoinv.flow.table.declaration import Step
from avoinv.flow.table.steps import STEPS, flow_steps
from avoinv.io import PathLike, ReadOptions
from avoinv.io.paths import blaming
from avoinv.options import declared, flag

FORMAT = 1
Options = TypeVar("Options")

_TOP_LEVEL = "format", "input", "output"
_LONGEST = 1 << 20  # bytes


@dataclass(frozen=True)
class Table:
    """One step's options, and the further files that it reads."""

    options: tuple[Any, ...]
    files: Mapping[str, Path]
    given: frozenset[str] = frozenset()
    """The keys that the flow file sets."""

    def __getitem__(self, kind: type[Options]) -> Options:
        return next(options for options in self.options if isinstance(options, kind))

    def listed(self, name: str) -> list[Path]:
        """The files of a key that takes several, which are kept as "name", "name 2" and so on."""
        return [path for key, path in self.files.items() if key.split()[0] == name]

    def values(self) -> dict[str, Any]:
        """Every option by its name in a flow file, defaults included."""
        return {flag(k): v for options in self.options for k, v in vars(options).items()}

    def defaults(self) -> dict[str, Any]:
        kinds = map(type, self.options)
        return {flag(name): o.default for kind in kinds for name, o in declared(kind).items()}

    def takes_velocity(self, step: Step, handed_on: Container[str]) -> bool:
        """Whether the flow's velocity goes to this table's step, given what earlier ones give."""
        inputs, stage = [file.name for file in step.inputs], step.stage
        spared = any(
            name in self.files or name in handed_on or self.values().get(flag(name))
            for name in stage.no_velocity_with
        )
        return "velocity" in inputs and "velocity" not in stage.keys and not spared

    def takes_flat_gathers(self) -> bool:
        return any(self.values().get(key) for key in ("moveout-corrected", "fully-corrected"))


@dataclass(frozen=True)
class Flow:
    """A checked flow file. Paths are absolute, and `steps` is in running order.

    `velocity` is the user's own: a file, or a constant in m/s.
    """

    sources: tuple[Path, ...]
    output: Path
    reading: ReadOptions
    velocity: Path | float | None
    steps: Mapping[str, Table]
    text: str

    @property
    def source(self) -> Path:
        return self.sources[0]


def check_utf8(*paths: PathLike | None) -> None:
    """Flow files and step records are UTF-8, and hold paths."""
    for path in filter(None, paths):
        name = str(Path(path).absolute())
        if (printable := name.encode(errors="replace").decode()) != name:
            raise InputError(f"{printable}: has a name that is not UTF-8: rename it")


def read_flow(path: PathLike) -> Flow:
    """Read and check a flow file. Paths in it are relative to its own folder."""
    check_utf8(path)
    with blaming(path):
        with Path(path).open("rb") as file:
            raw = file.read(_LONGEST + 1)
        # Windows' editors and shells often save UTF-16, which they mark.
        marked = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        if b"\0" in raw and not marked:
            raise InputError("is not a flow file, which is UTF-8 text: `avoinv init` writes one")
        if len(raw) > _LONGEST:
            raise InputError("is over 1 MB, which no flow file needs: `avoinv init` writes one")
        try:
            text = raw.decode("utf-16" if marked else "utf-8").lstrip("\ufeff")
        except UnicodeDecodeError as error:
            line = raw.count(b"\n", 0, error.start) + 1
            raise InputError(f"line {line} is not UTF-8 text: save the file as that") from None
        text = re.sub(r"\r+\n?", "\n", text).rstrip("\x1a")
        return parse_flow(text, Path(path).absolute())


def parse_flow(text: str, path: Path) -> Flow:
    """The flow that `text` describes, if it were the file at the absolute `path`."""
    document = _toml(text)
    found, names = document.get("format", FORMAT), ("reading", *flow_steps())
    if not isinstance(found, int | float):
        raise InputError(f"has format = {found!r:.80}: write a number, without quotes")
    if found != FORMAT:
        raise InputError(f"has format = {found!r:.80}, and this avoinv reads format {FORMAT}")
    for key, value in document.items():
        if key not in (*_TOP_LEVEL, *names):
            raise InputError(_unknown(key, None, (*_TOP_LEVEL, *names)))
        if key in names and key != "velocity" and not isinstance(value, dict):
            raise InputError(f"{key} must be a table: write [{key}] on a line of its own")
    if "input" not in document:
        raise InputError('names no input: put input = "FILE.sgy" above the first table')

    velocity = (
        None if isinstance(document.get("velocity"), dict) else document.pop("velocity", None)
    )
    if isinstance(velocity, int | float) and not isinstance(velocity, bool):
        velocity = float(velocity)
    elif velocity is not None:
        velocity = _file("velocity", velocity, path.parent)
    document.setdefault("reading", {})
    tables = {n: _table(n, document[n], path.parent) for n in names if n in document}
    sources = document["input"]
    sources = sources if isinstance(sources, list) and sources else [sources]
    flow = Flow(
        sources=tuple(_file("input", name, path.parent) for name in sources),
        output=_path("output", document.get("output", f"{path.stem}-run"), path.parent),
        reading=tables.pop("reading")[ReadOptions],
        velocity=velocity,
        steps=tables,
        text=text,
    )
    _check_chain(flow)
    _check_moveout(flow.steps)
    return flow


def _toml(text: str) -> dict[str, Any]:
    try:
        document = tomllib.loads(text)
        _check_sizes(document)
        return document
    except tomllib.TOMLDecodeError as error:
        place, lines = re.search(r"line (\d+)", str(error)), text.split("\n")
        line = lines[int(place[1]) - 1].strip() if place else ""
        if line == "[velocity]":
            raise InputError(
                "gives the velocity twice: keep velocity = FILE, or [velocity] to pick it"
            ) from None
        if odd := re.search("[\u00a0\u2018\u2019\u201c\u201d\u2212]", line):
            name = unicodedata.name(odd[0]).lower()
            raise InputError(f"has a {name} in {line[:80]!r}: type a plain one") from None
        if "\\" in line:
            raise InputError(f"has a backslash in {line[:80]}: write paths with /") from None
        raise InputError(
            f"is not TOML: {error}{line and f': {line[:80]!r}'}. Write name = value, with text "
            "in quotes, lists in brackets, and true or false"
        ) from None
    except RecursionError:
        raise InputError(
            "nests its brackets or names far too deeply: a list needs one pair"
        ) from None
    except ValueError:  # from the check, or from Python's own limit on digits
        raise InputError("holds a number with far too many digits") from None


def _check_sizes(value: Any, depth: int = 0) -> None:
    """Python's TOML is more generous than the standard, and than a float or a message can be."""
    if depth > 8:
        raise RecursionError
    if isinstance(value, int) and value.bit_length() > 128:
        raise ValueError
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            _check_sizes(item, depth + 1)


def _table(name: str, given: dict[str, Any], folder: Path) -> Table:
    values = {key.replace("-", "_"): value for key, value in given.items()}
    if len(values) < len(given):
        raise InputError(f"[{name}] gives an option twice, with - and with _: keep one")
    for key in given:
        if flag(key) not in _keys(name):
            raise InputError(_unknown(key, name, _keys(name)))
    if isinstance(values.get("velocity"), int | float):
        raise InputError(f"[{name}] velocity takes a file: write the constant in a table")
    kinds, inputs = _contents(name)
    several, files = [file.name for step in STEPS for file in step.inputs if file.many], {}
    for key in (key for key in inputs if key in values):
        paths = values[key] if key in several and isinstance(values[key], list) else [values[key]]
        for k, path in enumerate(paths, 1):
            files[key if k == 1 else f"{key} {k}"] = _file(f"[{name}] {flag(key)}", path, folder)
    try:
        options = tuple(
            kind(**{k: o.parse(values[k]) for k, o in declared(kind).items() if k in values})
            for kind in kinds
        )
    except InputError as error:
        raise InputError(f"[{name}] {re.sub(r'--(?=[a-z])', '', str(error))}") from None
    return Table(options, files, frozenset(map(flag, values)))


def _contents(table: str) -> tuple[tuple[type, ...], tuple[str, ...]]:
    """The dataclasses behind a table, and the further inputs that it may name."""
    step = flow_steps().get(table)
    return (step.options, step.stage.keys) if step else ((ReadOptions,), ())


def _keys(table: str) -> list[str]:
    kinds, inputs = _contents(table)
    return [flag(name) for name in (*(n for kind in kinds for n in declared(kind)), *inputs)]


def _unknown(key: str, table: str | None, valid: Iterable[str]) -> str:
    key, tables = key[:80], ("reading", *flow_steps())
    name, valid = flag(key).lower().lstrip("-"), list(valid)
    outputs = [flag(file.name) for step in STEPS for file in step.outputs]
    problem = f"[{table}] has no option {key!r}" if table else f"has no step or setting {key!r}"
    homes = [f"[{other}]" for other in tables if other != table and name in _keys(other)]
    if table and name in (*_TOP_LEVEL, "velocity"):
        return f"{problem}: move it above the first table"
    if (table, name) == ("transmission", "paths"):
        return f"{problem}: a flow makes its own picks, so it traces their rays too"
    if table and name in (*outputs, "overwrite"):
        return f"{problem}: a flow names its own outputs and plots, so leave it out"
    if not valid:
        return f"{problem}: it takes none"
    (nearest,) = difflib.get_close_matches(name, valid, n=1, cutoff=0)
    if homes and name not in valid:
        return f"{problem}, which belongs in {' or '.join(homes)}. The nearest here is {nearest!r}"
    return f"{problem}: did you mean {nearest!r}?"


def _path(name: str, value: Any, folder: Path) -> Path:
    if not (isinstance(value, str) and value) or "\0" in value:
        raise InputError(f"{name} must be a path in quotes, not {value!r:.80}")
    return (folder / (Path.home() / value[2:] if value.startswith("~/") else value)).resolve()


def _file(name: str, value: Any, folder: Path) -> Path:
    path = _path(name, value, folder)
    if not path.is_file():
        raise InputError(f"{name}: there is no file {path}. Paths start at the flow file's folder")
    return path


def _check_chain(flow: Flow) -> None:
    """Refuse steps that do not fit together, which would otherwise fail hours into a run."""
    steps = flow.steps
    if not steps:
        raise InputError("has no steps: add a table such as [balance] or [demultiple]")
    if (len(flow.sources) > 1) != flow_steps()[next(iter(steps))].source.many:
        raise InputError(
            'a list such as input = ["near.sgy", "far.sgy"] and [merge-stacks] go together'
        )
    handed_on = set() if flow.velocity is None else {"velocity"}
    for name, table in steps.items():
        step = flow_steps()[name]
        if (other := step.stage.instead_of) in steps:
            raise InputError(
                f"has both [{name}] and [{other}], which each take raw gathers: keep one"
            )
        needy = "velocity" in step.stage.needs and table.takes_velocity(step, handed_on)
        if needy and "velocity" not in handed_on:
            raise InputError(
                f'[{name}] needs a velocity: add [velocity] to pick it, or velocity = "FILE" '
                "above the first table"
            )
        if step.stage.check:
            step.stage.check(steps)
        handed_on |= {file.gives for file in (step.output, *step.outputs)}
        handed_on |= {"angle_gathers"} if step.stage.by_angle else set()
    read = [*flow.sources, flow.velocity, *(p for t in steps.values() for p in t.files.values())]
    for path in read:
        if isinstance(path, Path) and path.is_relative_to(flow.output):
            raise InputError(f"{path} lies in the output folder, which runs rewrite: move it out")


def _check_moveout(steps: Mapping[str, Table]) -> None:
    """The steps that read the input's gathers must agree on whether these are flat."""
    flat = {}
    for name, table in steps.items():
        stage = flow_steps()[name].stage
        if not stage.any_moveout:
            flat[name] = table.takes_flat_gathers()
        if stage.flattens:
            break
    if len(set(flat.values())) > 1:
        corrected, raw = (next(n for n in flat if flat[n] is state) for state in (True, False))
        can_say = "moveout-corrected" in _keys(raw)
        raise InputError(
            f"[{corrected}] says that the gathers are moveout-corrected, and [{raw}] takes them "
            f"with their moveout: {'say it in both' if can_say else 'leave one of the two out'}"
        )
