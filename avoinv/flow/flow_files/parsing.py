"""Flow files: TOML with a table for each step, whose keys are the step's command-line flags."""

import dataclasses
import difflib
import re
import tomllib
import typing
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import pydantic

from avoinv.errors import InputError
from avoinv.io import PathLike, ReadOptions
from avoinv.io.paths import blaming
from avoinv.steps.avo.options import AvoOptions
from avoinv.steps.balance.factors import BalanceOptions
from avoinv.steps.dmo.zero_offset import DmoOptions
from avoinv.steps.migration.summation import MigrateOptions
from avoinv.steps.multiples.separation import DemultipleOptions
from avoinv.steps.transmission.tomography import TransmissionOptions
from avoinv.steps.transmission.track import TrackOptions
from avoinv.steps.velocity.picking import PickingOptions

FORMAT = 1
Options = TypeVar("Options")

OPTIONS: dict[str, tuple[Any, ...]] = {
    "reading": (ReadOptions,),
    "balance": (BalanceOptions,),
    "velocity": (PickingOptions,),
    "demultiple": (DemultipleOptions,),
    "transmission": (TrackOptions, TransmissionOptions),
    "dmo": (DmoOptions,),
    "migrate": (MigrateOptions,),
    "avo": (AvoOptions,),
}
"""The dataclasses behind each table, in the order in which the steps run."""
FILES = {
    "balance": ("velocity", "keys", "apply_factors"),
    "transmission": ("horizon",),
    "migrate": ("depth_model",),
}
"""The further inputs that a table may name."""

_TOP_LEVEL = "format", "input", "output"
_OUTPUT_FLAGS = "plot", "overwrite", "factors", "multiples", "anomalies", "angles", "stack", "fold"
_LONGEST = 1 << 20  # bytes


@dataclass(frozen=True)
class Table:
    """One step's options, and the further files that it reads."""

    options: tuple[Any, ...]
    files: Mapping[str, Path]

    def __getitem__(self, kind: type[Options]) -> Options:
        return next(options for options in self.options if isinstance(options, kind))

    def values(self) -> dict[str, Any]:
        """Every option by its name in a flow file, defaults included."""
        return {flag(k): v for options in self.options for k, v in vars(options).items()}

    def takes_flat_gathers(self) -> bool:
        return any(self.values().get(key) for key in ("moveout-corrected", "fully-corrected"))


@dataclass(frozen=True)
class Flow:
    """A checked flow file. Paths are absolute, and `steps` is in running order.

    `velocity` is the user's own: a file, or a constant in m/s.
    """

    source: Path
    output: Path
    reading: ReadOptions
    velocity: Path | float | None
    steps: Mapping[str, Table]
    text: str


def flag(name: str) -> str:
    return name.replace("_", "-")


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
        if len(raw) > _LONGEST or b"\0" in raw:
            raise InputError("is not a flow file, which is UTF-8 text: `avoinv init` writes one")
        try:
            text = raw.decode("utf-8-sig")
        except UnicodeDecodeError:
            raise InputError("is not UTF-8 text: save it as that") from None
        return parse_flow(text, Path(path).absolute())


def parse_flow(text: str, path: Path) -> Flow:
    """The flow that `text` describes, if it were the file at the absolute `path`."""
    document = _toml(text)
    if (found := document.get("format", FORMAT)) != FORMAT:
        raise InputError(f"has format = {found!r}, and this avoinv reads format {FORMAT}")
    for key, value in document.items():
        if key not in (*_TOP_LEVEL, *OPTIONS):
            raise InputError(_unknown(key, None, (*_TOP_LEVEL, *OPTIONS)))
        if key in OPTIONS and key != "velocity" and not isinstance(value, dict):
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
    tables = {n: _table(n, document[n], path.parent) for n in OPTIONS if n in document}
    flow = Flow(
        source=_file("input", document["input"], path.parent),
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
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place, lines = re.search(r"line (\d+)", str(error)), text.split("\n")
        line = lines[int(place[1]) - 1].strip() if place else ""
        if line == "[velocity]":
            raise InputError(
                "gives the velocity twice: keep velocity = FILE, or [velocity] to pick it"
            ) from None
        if "\\" in line:
            raise InputError(f"has a backslash in {line[:80]}: write paths with /") from None
        raise InputError(
            f"is not TOML: {error}{line and f': {line[:80]!r}'}. Write name = value, with text "
            "in quotes, lists in brackets, and true or false"
        ) from None


def _table(name: str, given: dict[str, Any], folder: Path) -> Table:
    values = {key.replace("-", "_"): value for key, value in given.items()}
    if len(values) < len(given):
        raise InputError(f"[{name}] gives an option twice, with - and with _: keep one")
    for key in given:
        if flag(key) not in _keys(name):
            raise InputError(_unknown(key, name, _keys(name)))
    if isinstance(values.get("velocity"), int | float):
        raise InputError(f"[{name}] velocity takes a file: write the constant in a table")
    files = {
        key: _file(f"[{name}] {flag(key)}", values[key], folder)
        for key in FILES.get(name, ())
        if key in values
    }
    options = []
    try:
        for kind in OPTIONS[name]:
            hints = typing.get_type_hints(kind)
            options.append(
                kind(**{k: _value(k, values[k], hints[k]) for k in hints if k in values})
            )
    except InputError as error:
        raise InputError(f"[{name}] {re.sub(r'--(?=[a-z])', '', str(error))}") from None
    return Table(tuple(options), files)


def _keys(table: str) -> list[str]:
    names = [field.name for kind in OPTIONS[table] for field in dataclasses.fields(kind)]
    return [flag(name) for name in (*names, *FILES.get(table, ()))]


def _value(name: str, value: Any, hint: Any) -> Any:
    """`value` as the type of its option. A list may also be written "1,2", as in a shell."""
    is_list = any(map(_is_tuple, (hint, *typing.get_args(hint))))
    items = value.split(",") if is_list and isinstance(value, str) else value
    try:
        if isinstance(value, bool) and bool not in (hint, *typing.get_args(hint)):
            raise InputError(f"{flag(name)} takes a value, not true or false")
        return pydantic.TypeAdapter(hint).validate_python(items)
    except pydantic.ValidationError as error:
        problem = error.errors()[0]
        cause = problem["msg"].replace("Input should", "should").split(", unable")[0]
        if problem["type"] in ("missing", "too_long", "tuple_type"):
            kinds = next(typing.get_args(h) for h in (hint, *typing.get_args(hint)) if _is_tuple(h))
            cause = f"should be a list{'' if ... in kinds else f' of {len(kinds)} numbers'}"
        raise InputError(f"{flag(name)} {cause}, not {value!r}") from None


def _is_tuple(hint: Any) -> bool:
    return typing.get_origin(hint) is tuple


def _unknown(key: str, table: str | None, valid: Iterable[str]) -> str:
    name, valid = flag(key).lower().lstrip("-"), list(valid)
    problem = f"[{table}] has no option {key!r}" if table else f"has no step or setting {key!r}"
    homes = [f"[{other}]" for other in OPTIONS if other != table and name in _keys(other)]
    if table and name in (*_TOP_LEVEL, "velocity"):
        return f"{problem}: move it above the first table"
    if (table, name) == ("transmission", "paths"):
        return f"{problem}: a flow makes its own picks, so it traces their rays too"
    if table and name in _OUTPUT_FLAGS:
        return f"{problem}: a flow names its own outputs and plots, so leave it out"
    (nearest,) = difflib.get_close_matches(name, valid, n=1, cutoff=0)
    if homes and name not in valid:
        return f"{problem}, which belongs in {' or '.join(homes)}. The nearest here is {nearest!r}"
    return f"{problem}: did you mean {nearest!r}?"


def _path(name: str, value: Any, folder: Path) -> Path:
    if not (isinstance(value, str) and value) or "\0" in value:
        raise InputError(f"{name} must be a path in quotes, not {value!r}")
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
    if "dmo" in steps and "migrate" in steps:
        raise InputError("has both [dmo] and [migrate], which each take raw gathers: keep one")
    needy = [name for name in ("transmission", "dmo", "migrate", "avo") if name in steps]
    if "migrate" in steps and steps["migrate"].files:
        needy = [name for name in needy if name == "transmission"]
    if needy and flow.velocity is None and "velocity" not in steps:
        raise InputError(
            f'[{needy[0]}] needs a velocity: add [velocity] to pick it, or velocity = "FILE" '
            "above the first table"
        )
    if "transmission" in steps:
        table = steps["transmission"]
        if (table[TrackOptions].start_at is None) == ("horizon" not in table.files):
            raise InputError(
                '[transmission] needs either start-at = [CDP, TIME] or horizon = "FILE"'
            )
    if "avo" in steps and ("dmo" in steps or "migrate" in steps):
        avo = steps["avo"][AvoOptions]
        if avo.moveout_corrected:
            raise InputError("[avo] gets fully corrected gathers: leave out moveout-corrected")
        if "migrate" in steps and avo.directivity():
            raise InputError("[avo] gets migrated gathers: move the directivity to [migrate]")
    read = [flow.source, flow.velocity, *(p for t in steps.values() for p in t.files.values())]
    for path in read:
        if isinstance(path, Path) and path.is_relative_to(flow.output):
            raise InputError(f"{path} lies in the output folder, which runs rewrite: move it out")


def _check_moveout(steps: Mapping[str, Table]) -> None:
    """The steps that read the input's gathers must agree on whether these are flat."""
    flat = {name: table.takes_flat_gathers() for name, table in steps.items() if name != "balance"}
    if "dmo" in steps or "migrate" in steps:
        flat.pop("avo", None)
    if len(set(flat.values())) > 1:
        corrected, raw = (next(n for n in flat if flat[n] is state) for state in (True, False))
        can_say = "moveout-corrected" in _keys(raw)
        raise InputError(
            f"[{corrected}] says that the gathers are moveout-corrected, and [{raw}] takes them "
            f"with their moveout: {'say it in both' if can_say else 'leave one of the two out'}"
        )
