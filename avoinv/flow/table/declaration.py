"""What an entry in the table of steps says. Nothing here imports a numerical library."""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from avoinv.options import Option, declared
from avoinv.read_options import ReadOptions

Need = Literal["coordinates", "shots", "line", "width", "offsets", "fold", "velocity"]
"""What a step asks of a survey or a flow. `avoinv init` turns off a step that lacks one."""


@dataclass(frozen=True)
class File:
    """An argument of a driver that names a file, and its flag."""

    name: str
    help: str
    form: str = "FILE"
    required: bool = False
    many: bool = False
    """It is a list of files."""
    positional: bool = False
    """An input that a command takes between its source and its output, with no flag."""
    kept_as: str = ""
    """An output's name in a run folder. Without one, a flow does not ask for a further output."""
    gives: str = ""
    """The name under which later steps of a flow take this output."""
    twin: bool = False
    """It has a trace for each of the step's own, and so is of no use to those of a later step."""
    index: str = ""
    """The file that later steps take, of an output that is a folder."""


@dataclass(frozen=True)
class Revision:
    """A correction of a step's method. Results that were made without it are out of date."""

    name: str
    """Stored in run folders, so it never changes."""
    reason: str
    """What is wrong with the earlier results."""
    only_with: str = ""
    """An option or input without which the earlier results are right."""
    former_defaults: Mapping[str, Any] = field(default_factory=dict)
    """By flow key. A flow that gives no value has not changed just because the default has."""


@dataclass(frozen=True, kw_only=True)
class Stage:
    """A step's part in a flow."""

    title: str
    """The heading of its chapter in the report."""
    figures: Mapping[str, str] = field(default_factory=dict)
    """What to look for in each figure that it draws, by the name of its PNG file."""
    after: str = ""
    """What the report calls its gathers, when it compares the stages."""
    subtle: bool = False
    """It changes a section too little to earn a panel in that comparison."""
    keys: tuple[str, ...] = ()
    """The inputs that its table may name. Earlier steps hand on the others."""
    needs: tuple[Need, ...] = ()
    no_velocity_with: tuple[str, ...] = ()
    """Options and inputs with which it takes no velocity."""
    any_moveout: bool = False
    """It takes raw and flat gathers alike."""
    flattens: bool = False
    """Its gathers are fully corrected: flat, and without spreading."""
    by_angle: bool = False
    """Its gathers have a trace for each angle."""
    offered: bool = True
    """Whether `init` writes a table for it."""
    off: str = ""
    """Why `init` writes that table commented out, whatever the survey."""
    instead_of: str = ""
    """A step that it takes the place of, so that a flow cannot have both."""
    reports: tuple[str, ...] = ()
    """Values in its summary that become later steps' options of those names, if unset."""
    advice: str = ""
    """What `init` says of it, after the first line of its description."""
    suggested: tuple[str, ...] = ()
    """The options that `init` shows, commented out."""
    turned_on: tuple[str, ...] = ()
    """The switches that `init` sets."""
    check: Callable[..., None] | None = None
    """Refuses, before any work, a flow whose tables do not suit it. It gets them by name."""
    check_survey: Callable[..., None] | None = None
    """The same, once the survey is open, which is its second argument."""
    check_result: Callable[..., None] | None = None
    """Stops a flow that must not go on from this step. It gets the tables and the step's folder."""
    revisions: tuple[Revision, ...] = ()


TRACES = File("source", "SEG-Y or SU file.", "IN")
NEW_TRACES = File(
    "output",
    "SEG-Y file to write, or SU if it ends in .su.",
    "OUT",
    kept_as="gathers.sgy",
    gives="gathers",
)
VELOCITY = File(
    "velocity",
    "Rms velocities: a table of cdp,time,velocity, a Seismic Unix parameter file, HANDVEL cards "
    "or a SEG-Y section. A number is a constant velocity in m/s.",
    "V",
)
PLOT = File("plot", "Draw what the step did in this file.", "FILE.png", kept_as="plot.png")


@dataclass(frozen=True, kw_only=True)
class Step:
    """A function from files to files, as a command, as a stage of flows, or as both.

        driver(source, output, *options, **inputs, **outputs, reading=, overwrite=, runner=)

    returns a summary with `lines()`. The docstring of its last options is its description.
    """

    name: str
    driver: Callable[..., Any]
    options: tuple[type, ...]
    purpose: str = ""
    """The heading of its command in `avoinv --help`. Without one it has no command."""
    source: File = TRACES
    output: File = NEW_TRACES
    inputs: tuple[File, ...] = ()
    outputs: tuple[File, ...] = (PLOT,)
    reads_traces: bool = True
    stage: Stage = field(default_factory=lambda: Stage(title=""))
    """Without a title it is no part of flows."""

    def declared(self) -> dict[str, Option]:
        return {name: o for kind in self.options for name, o in declared(kind).items()}

    def reading(self) -> list[Option]:
        """The overrides that have a meaning for its inputs."""
        return reading_options(self.reads_traces, any(f.name == "velocity" for f in self.inputs))


def reading_options(traces: bool, velocity: bool) -> list[Option]:
    options = declared(ReadOptions).values()
    return [o for o in options if (velocity if o.name.startswith("velocity") else traces)]


@dataclass(frozen=True)
class Later:
    """A function in `avoinv.flow.drivers`, imported when it is called."""

    module: str
    name: str

    def load(self) -> Any:
        return getattr(importlib.import_module(f"avoinv.flow.drivers.{self.module}"), self.name)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.load()(*arguments, **keywords)
