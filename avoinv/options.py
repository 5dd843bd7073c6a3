"""Options that are declared once.

An option's Python argument, flag, flow key, help and check all come from its declaration. Modules
that declare options import no numerical library, so that `avoinv --help` answers at once.
"""

import dataclasses
import inspect
import math
import textwrap
import typing
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, cast

from avoinv.errors import InputError

Value = TypeVar("Value")
_LISTING = "\n\nOptions:\n"


def option(
    default: Value,
    help: str,
    *,
    unit: str = "",
    least: float | None = None,
    above: float | None = None,
    most: float | None = None,
    below: float | None = None,
    form: str = "",
    unset: str = "",
    group: str = "",
) -> Value:
    """Declare a field of an `Options` dataclass. Its annotation gives its type, or its choices.

    least, most: bounds that a number may reach. above, below: bounds that it may not.
    form: how a value is written, such as START,END.
    unset: what happens by default, if the default is no value.
    group: the heading under which a command's help lists it.
    """
    bounds = {"least": least, "above": above, "most": most, "below": below}
    words = {"help": help, "unit": unit, "form": form, "unset": unset, "group": group}
    return dataclasses.field(default=default, metadata={"option": words | bounds})


def flag(name: str) -> str:
    """An option's name on the command line and in flow files."""
    return name.replace("_", "-")


@dataclass(frozen=True)
class Option:
    """One declaration, as `option` describes it."""

    name: str
    annotation: Any
    default: Any
    help: str
    unit: str = ""
    least: float | None = None
    above: float | None = None
    most: float | None = None
    below: float | None = None
    form: str = ""
    unset: str = ""
    group: str = ""

    @property
    def choices(self) -> tuple[Any, ...]:
        return typing.get_args(self._given) if typing.get_origin(self._given) is Literal else ()

    @property
    def kind(self) -> type:
        """The type of a value: bool, int, float, str or tuple."""
        if self.choices:
            return type(self.choices[0])
        return cast(type, typing.get_origin(self._given) or self._given)

    @property
    def limits(self) -> str:
        """What it must be, in words, or nothing if any value of its type will do."""
        if self.choices:
            *others, last = map(str, self.choices)
            return f"{', '.join(others)} or {last}"
        if self.least is not None and self.most is not None:
            return f"from {self.least:g} to {self.most:g} {self.unit}".strip()
        bounds = {
            "at least": self.least,
            "above": self.above,
            "at most": self.most,
            "under": self.below,
        }
        said = " and ".join(f"{word} {n:g}" for word, n in bounds.items() if n is not None)
        return said and f"{said} {self.unit}".strip()

    def described(self) -> str:
        """Its help, with its range and unit."""
        limits = "" if self.choices else self.limits or (self.unit and f"in {self.unit}")
        return f"{self.help} {limits[0].upper()}{limits[1:]}." if limits else self.help

    def check(self, value: Any) -> None:
        if value is None and self.default is None:
            return
        try:
            if self._allows(value):
                return
        except TypeError:
            pass
        rule = self.limits or (self.form if self.kind is tuple else "a finite number")
        raise InputError(f"--{flag(self.name)} must be {rule}, not {written(value)}")

    def parse(self, value: Any) -> Any:
        """A flag's text or a flow file's value, as its type. A list may be written "1,2"."""
        import pydantic  # a tenth of a second, which most commands do not need

        name, items, kind = f"--{flag(self.name)}", value, self._given
        if isinstance(value, bool) and self.kind is not bool:
            raise InputError(f"{name} takes a value, not true or false")
        if self.kind is tuple and isinstance(value, str):
            items = [item.strip() for item in value.split(",") if item.strip()]
            if not items:
                return self.default
        if self.kind is tuple and not self._length and isinstance(value, int | float):
            items = [value]
        try:
            return pydantic.TypeAdapter(self.kind if self.choices else kind).validate_python(items)
        except pydantic.ValidationError as error:
            cause = error.errors()[0]["msg"].replace("Input should", "should").split(", unable")[0]
            if self.kind is tuple:
                count = f" of {self._length} numbers" if self._length else ""
                cause = f"should be a list{count}, {self.form}"
            raise InputError(f"{name} {cause}, not {value!r:.80}") from None

    @property
    def _given(self) -> Any:
        """The annotation without None."""
        if typing.get_origin(self.annotation) in (typing.Union, UnionType):
            return next(a for a in typing.get_args(self.annotation) if a is not NoneType)
        return self.annotation

    @property
    def _length(self) -> int:
        """How many numbers a list holds, or 0 if it may hold any number of items."""
        return 0 if self.form.endswith("...") else self.form.count(",") + 1

    def _allows(self, value: Any) -> bool:
        if self.choices:
            return value in self.choices
        if self.kind is tuple and self._length:
            return len(value) == self._length and not any(map(math.isnan, value))
        if self.kind not in (int, float):
            return True
        return bool(
            -math.inf < value < math.inf
            and (self.least is None or value >= self.least)
            and (self.above is None or value > self.above)
            and (self.most is None or value <= self.most)
            and (self.below is None or value < self.below)
        )


class Options:
    """The base of a frozen dataclass whose fields come from `option`.

    Each value is checked against its declaration. A subclass extends `__post_init__` with the
    rules that tie options together. Its docstring is its command's help, and gains a list of them.
    """

    def __init_subclass__(cls) -> None:
        fields = {n: f for n, f in vars(cls).items() if isinstance(f, dataclasses.Field)}
        lines = [
            f"{o.name}: {o.described()}{o.unset and f' Default: {o.unset}.'}"
            for o in _declarations(fields, inspect.get_annotations(cls))
        ]
        if lines:
            listing = "\n".join(textwrap.fill(line, 92, subsequent_indent="    ") for line in lines)
            about = inspect.cleandoc(cls.__doc__ or "")
            cls.__doc__ = about + _LISTING + textwrap.indent(listing, "    ")

    def __post_init__(self) -> None:
        for name, declaration in declared(type(self)).items():
            declaration.check(getattr(self, name))


def declared(kind: type) -> dict[str, Option]:
    """The options of an `Options` dataclass, by name."""
    fields = {field.name: field for field in dataclasses.fields(kind)}
    return {o.name: o for o in _declarations(fields, {n: f.type for n, f in fields.items()})}


def description(kind: type) -> str:
    """The docstring of an `Options` dataclass, as it was written."""
    return inspect.cleandoc((kind.__doc__ or "").split(_LISTING)[0])


def written(value: Any) -> str:
    """A value as on a command line."""
    if isinstance(value, tuple | list):
        return ",".join(map(written, value))
    return f"{value:.10g}" if isinstance(value, float) else f"{value!s:.80}"


def _declarations(fields: dict[str, Any], annotations: dict[str, Any]) -> list[Option]:
    return [
        Option(name, annotations[name], field.default, **field.metadata["option"])
        for name, field in fields.items()
        if "option" in field.metadata
    ]
