"""The steps of a flow in order: what each is given, and what it hands to the next."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from avoinv.flow.drivers.avo.gathers import AngleGathers
from avoinv.flow.drivers.info import info_file
from avoinv.flow.flow_files.parsing import Flow, Table
from avoinv.flow.runners.local import Runner
from avoinv.flow.runs.folder import ANSWER, Finished, RunFolder
from avoinv.flow.runs.records import Made, Make, Recipe
from avoinv.flow.runs.stages import compare_stages
from avoinv.flow.table.declaration import Revision, Step
from avoinv.flow.table.steps import READING_REVISIONS, flow_steps
from avoinv.io import ReadOptions, read_velocity
from avoinv.options import flag
from avoinv.steps.avo.options import AvoOptions


@dataclass(frozen=True)
class _Gathers:
    """Traces on disk, and what has been done to them."""

    path: Path
    reading: ReadOptions
    corrected: bool = False
    twins: Mapping[str, Path] = field(default_factory=dict)
    """Files that belong to these traces, such as their angles."""
    by_angle: bool = False

    def suited(self, options: Any) -> Any:
        """The options, told what these gathers are unless their angles say so."""
        name = "angle_gathers" if self.by_angle else "fully_corrected"
        must_say = self.corrected and "angles" not in self.twins and hasattr(options, name)
        return replace(options, **{name: True}) if must_say else options


class Chain:
    """Runs a flow's steps in order in a run folder, skipping those that it already holds."""

    def __init__(self, flow: Flow, run: RunFolder) -> None:
        self._flow, self._run = flow, run
        self._velocity = flow.velocity
        self._gathers = _Gathers(flow.source, flow.reading)
        self._further = {f"input {k}": path for k, path in enumerate(flow.sources[1:], 2)}
        self._stages = {"input": self._gathers}
        self._handed: dict[str, Path] = {}
        self._finished: dict[str, Finished] = {}

    def run(self) -> dict[str, Finished]:
        flow = self._flow

        def describe(folder: Path, runner: Runner) -> list[str]:
            lines = [
                line for p in flow.sources for line in info_file(p, reading=flow.reading).lines()
            ]
            return lines if self._further else lines[1:]

        self._record("input", Table((), self._further), describe)
        for name, table in flow.steps.items():
            self._step(flow_steps()[name], table)
        if self._velocity is not None and not self._gathers.by_angle and len(self._stages) > 1:
            self._compare()
        self._run.set_aside(all_but={*self._finished, ANSWER})
        return self._finished

    def _step(self, step: Step, table: Table) -> None:
        gathers = self._gathers
        handed = {**self._handed, **gathers.twins}
        twins = {f.name: handed[f.name] for f in step.inputs if f.name in handed}
        options = tuple(self._informed(gathers.suited(o)) for o in table.options)
        table = replace(table, options=options, files={**table.files, **twins})
        velocity = self._velocity if table.takes_velocity(step, twins) else None

        source = self._flow.sources if step.source.many else gathers.path

        def make(folder: Path, runner: Runner) -> Made:
            files: dict[str, Any] = {f.name: folder / f.kept_as for f in step.outputs if f.kept_as}
            files |= {} if velocity is None else {"velocity": self._field()}
            for file in (file for file in step.inputs if file.name in table.files):
                files[file.name] = table.listed(file.name) if file.many else table.files[file.name]
            summary = step.driver(
                *(source, folder / step.output.kept_as, *options),
                **files,
                reading=gathers.reading,
                runner=runner,
            )
            numbers = {name: getattr(summary, name) for name in step.stage.reports}
            # Rounded, so that a change in the last digit does not make later steps again.
            reported = {
                name: n if isinstance(n, bool) else float(f"{n:.2g}")
                for name, n in numbers.items()
                if n is not None
            }
            return Made(list(summary.lines()), reported)

        recorded = (
            replace(table, files={**table.files, **self._further}) if step.source.many else table
        )
        folder = self._record(step.name, recorded, make, velocity, step.stage.revisions).folder
        if step.stage.check_result:
            step.stage.check_result(self._flow.steps, folder)
        # An earlier version may not have written them all.
        paths = {f.gives: folder / f.kept_as / f.index for f in (step.output, *step.outputs)}
        given = {name: path for name, path in paths.items() if name and path.exists()}
        self._velocity = given.pop("velocity", self._velocity)
        if path := given.pop("gathers", None):
            corrected = gathers.corrected or step.stage.flattens
            own = {f.gives: given.pop(f.gives) for f in step.outputs if f.twin and f.gives in given}
            self._gathers = _Gathers(
                path, self._flow.reading.for_outputs(), corrected, own, step.stage.by_angle
            )
            self._stages[step.name] = self._gathers
        self._handed |= given

    def _informed(self, options: Any) -> Any:
        """The options, with what earlier steps have reported wherever the user has set nothing."""
        reported = {
            k: v for step in self._finished.values() for k, v in step.record.reported.items()
        }
        unset = {name for name, value in vars(options).items() if value is None}
        return replace(options, **{k: v for k, v in reported.items() if k in unset})

    def _compare(self) -> None:
        steps, defaults = self._flow.steps, AvoOptions()
        table = steps.get("avo", Table((defaults,), {}))
        options = table[AvoOptions]
        if self._gathers.corrected:
            options = replace(options, fully_corrected=False)
        elif any(other.takes_flat_gathers() for other in steps.values()):
            options = replace(options, moveout_corrected=not options.fully_corrected)
        # These options do not reach the sections, so changing them must not make them again.
        idle = "plot_cdp", "plot_time", "trend_slope", "trend_window", "threshold", "vs_vp"
        errors = "cable_error", "shot_error", "velocity_error", "multiples_left"
        options = replace(options, **{name: getattr(defaults, name) for name in idle + errors})

        def make(folder: Path, runner: Runner) -> list[str]:
            readers = {
                stage: AngleGathers.open(
                    gathers.path,
                    gathers.suited(options),
                    gathers.reading,
                    runner,
                    velocity=None if "angles" in gathers.twins else self._field(),
                    **gathers.twins,
                )
                for stage, gathers in self._stages.items()
            }
            in_depth = "migrate" in steps and "depth_model" in steps["migrate"].files
            return compare_stages(readers, folder, runner, in_depth=in_depth)

        files = {stage: gathers.path for stage, gathers in self._stages.items()}
        table = replace(table, options=(options,), files={**files, **self._gathers.twins})
        self._record("stages", table, make, self._velocity, flow_steps()["avo"].stage.revisions)

    def _record(
        self,
        name: str,
        table: Table,
        make: Make,
        velocity: Path | float | None = None,
        revisions: tuple[Revision, ...] = (),
    ) -> Finished:
        """Everything that `make` depends on must be named here, or a change would go unseen."""
        inputs, options = {"gathers": self._gathers.path, **table.files}, table.values()
        reading = self._gathers.reading if name != "stages" else self._flow.reading
        options |= {flag(key): value for key, value in vars(reading).items() if value is not None}
        if isinstance(velocity, Path):
            inputs["velocity"] = velocity
        elif velocity is not None:
            options["velocity"] = velocity
        if not all(path.is_relative_to(self._run.path) for path in inputs.values()):
            revisions += READING_REVISIONS
        recipe = Recipe(inputs, options, table.defaults(), table.given, revisions)
        self._finished[name] = self._run.step(name, recipe, make)
        return self._finished[name]

    def _field(self) -> Any:
        """The user's units hold for the user's velocity only: our own picks are in m/s."""
        reading = self._flow.reading if self._flow.velocity is not None else ReadOptions()
        return None if self._velocity is None else read_velocity(self._velocity, reading)
