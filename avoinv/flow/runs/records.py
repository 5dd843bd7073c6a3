"""What a step is to be made from, the record of what made it, and whether the two agree."""

import json
from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias

import pydantic

from avoinv.flow.runners.local import Runner
from avoinv.flow.runners.stamps import Stamp
from avoinv.flow.table.declaration import Revision
from avoinv.options import flag


class Record(pydantic.BaseModel):
    """What made a step's outputs. Their paths are relative to the step's folder."""

    format: Literal[1] = 1
    step: str
    version: str
    revisions: list[str] = []
    """The corrections that its method had had."""
    options: dict[str, Any]
    inputs: dict[str, Stamp]
    outputs: list[Stamp]
    summary: list[str]
    reported: dict[str, bool | float] = {}
    """Values that later steps take as options."""
    seconds: float


class Made(NamedTuple):
    """What making a step gives, beside its files."""

    summary: list[str]
    reported: dict[str, bool | float]


Make: TypeAlias = Callable[[Path, Runner], list[str] | Made]
"""Writes a step's files in a folder, and returns at least its summary's lines."""


@dataclass(frozen=True)
class Recipe:
    """All that a step's outputs depend on. `given` names the options that the user has set."""

    inputs: Mapping[str, Path] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    defaults: Mapping[str, Any] = field(default_factory=dict)
    given: Set[str] = frozenset()
    revisions: tuple[Revision, ...] = ()

    def made(self, record: Record, inputs: Mapping[str, Stamp]) -> bool:
        """Whether the record is of these inputs and options, by whatever version.

        An option that the record lacks was added later, and counts as having had its default.
        """
        stored = dict(record.options)
        for revision in self.missing_from(record, every=True):
            for key, former in as_stored(revision.former_defaults).items():
                if key not in self.given and stored.get(key) == former:
                    del stored[key]
        same_options = as_stored({**self.defaults, **stored}) == as_stored(self.options)
        return same_options and contents(record.inputs) == contents(inputs)

    def missing_from(self, record: Record, *, every: bool = False) -> list[Revision]:
        """The corrections that came after the record: `every` one, or those that concern it."""
        return [
            revision
            for revision in self.revisions
            if revision.name not in record.revisions
            and (
                every
                or revision.only_with in ("", *self.inputs)
                or self.options.get(flag(revision.only_with))
            )
        ]


def as_stored(options: Mapping[str, Any]) -> dict[str, Any]:
    """As they come back from JSON, in which tuples are lists."""
    return dict(json.loads(json.dumps(options)))


def contents(inputs: Mapping[str, Stamp]) -> dict[str, str]:
    return {role: stamp.sha256 for role, stamp in inputs.items()}
