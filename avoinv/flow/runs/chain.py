"""The steps of a flow: what each reads, what it writes, and what it hands to the next."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypedDict

from avoinv.flow.drivers.avo.attributes import avo_file
from avoinv.flow.drivers.avo.gathers import AngleGathers
from avoinv.flow.drivers.balance import balance_file
from avoinv.flow.drivers.demultiple import demultiple_file
from avoinv.flow.drivers.dmo import dmo_file
from avoinv.flow.drivers.info import info_file
from avoinv.flow.drivers.migrate import migrate_file
from avoinv.flow.drivers.transmission.apply import transmission_apply_file
from avoinv.flow.drivers.transmission.tomography import transmission_file
from avoinv.flow.drivers.transmission.track import track_file
from avoinv.flow.drivers.velocity import velocity_file
from avoinv.flow.flow_files.parsing import Flow, Table, flag
from avoinv.flow.runners.local import Runner
from avoinv.flow.runs.folder import Finished, RunFolder
from avoinv.flow.runs.stages import compare_stages
from avoinv.io import ReadOptions, read_velocity
from avoinv.steps.avo.options import AvoOptions
from avoinv.steps.balance.factors import BalanceOptions
from avoinv.steps.dmo.zero_offset import DmoOptions
from avoinv.steps.migration.summation import MigrateOptions
from avoinv.steps.multiples.separation import DemultipleOptions
from avoinv.steps.transmission.gain import TransmissionApplyOptions
from avoinv.steps.transmission.tomography import TransmissionOptions
from avoinv.steps.transmission.track import TrackOptions
from avoinv.steps.velocity.picking import PickingOptions

_GATHERS = "gathers.sgy"


@dataclass(frozen=True)
class _Gathers:
    """Traces on disk, and what has been done to them."""

    path: Path
    reading: ReadOptions
    flat: bool = False
    angles: Path | None = None


class _Common(TypedDict):
    reading: ReadOptions
    plot: Path
    runner: Runner


class Chain:
    """Runs a flow's steps in order in a run folder, skipping those that it already holds."""

    def __init__(self, flow: Flow, run: RunFolder) -> None:
        self._flow, self._run = flow, run
        self._velocity = flow.velocity
        self._gathers = _Gathers(flow.source, flow.reading)
        self._stages = {"input": self._gathers}
        self._finished: dict[str, Finished] = {}

    def run(self) -> dict[str, Finished]:
        flow = self._flow

        def describe(folder: Path, runner: Runner) -> list[str]:
            return info_file(flow.source, reading=flow.reading).lines()[1:]

        self._step("input", Table((), {}), describe)
        steps = {
            "balance": self._balance,
            "velocity": self._pick,
            "demultiple": self._demultiple,
            "transmission": self._transmission,
            "dmo": self._dmo,
            "migrate": self._migrate,
            "avo": self._avo,
        }
        for name, table in flow.steps.items():
            steps[name](table)
        if self._velocity is not None and len(self._stages) > 1:
            self._compare()
        self._run.set_aside(all_but=self._finished)
        return self._finished

    def _balance(self, table: Table) -> None:
        def make(folder: Path, runner: Runner) -> list[str]:
            return balance_file(
                self._gathers.path,
                folder / _GATHERS,
                table[BalanceOptions],
                velocity=table.files.get("velocity"),
                keys=table.files.get("keys"),
                apply_factors=table.files.get("apply_factors"),
                factors=folder / "factors.csv",
                **self._common(folder, runner),
            ).lines()

        self._pass_on(self._step("balance", table, make))

    def _pick(self, table: Table) -> None:
        def make(folder: Path, runner: Runner) -> list[str]:
            source, options = self._gathers.path, table[PickingOptions]
            common = self._common(folder, runner)
            return velocity_file(source, folder / "picks.csv", options, **common).lines()

        self._velocity = self._step("velocity", table, make).folder / "picks.csv"

    def _demultiple(self, table: Table) -> None:
        options = table[DemultipleOptions]
        velocity = None if options.moveout_corrected else self._velocity

        def make(folder: Path, runner: Runner) -> list[str]:
            files, common = (self._gathers.path, folder / _GATHERS), self._common(folder, runner)
            return demultiple_file(
                *files, options, velocity=self._field(velocity), **common
            ).lines()

        self._pass_on(self._step("demultiple", table, make, velocity))

    def _transmission(self, table: Table) -> None:
        def make(folder: Path, runner: Runner) -> list[str]:
            source, velocity = self._gathers.path, self._field(self._velocity)
            picks, anomalies = folder / "picks.csv", folder / "anomalies.csv"
            tracked = track_file(
                source,
                picks,
                table[TrackOptions],
                velocity=velocity,
                horizon=table.files.get("horizon"),
                **self._common(folder, runner, "horizon"),
            )
            inverted = transmission_file(
                picks,
                folder / "corrected.csv",
                table[TransmissionOptions],
                anomalies=anomalies,
                velocity=velocity,
                **self._common(folder, runner),
            )
            applied = transmission_apply_file(
                source,
                folder / _GATHERS,
                TransmissionApplyOptions(moveout_corrected=table[TrackOptions].moveout_corrected),
                anomalies=anomalies,
                velocity=velocity,
                **self._common(folder, runner, "gather"),
            )
            return [*tracked.lines(), *inverted.lines(), *applied.lines()]

        self._pass_on(self._step("transmission", table, make, self._velocity))

    def _dmo(self, table: Table) -> None:
        def make(folder: Path, runner: Runner) -> list[str]:
            files, common = (self._gathers.path, folder / _GATHERS), self._common(folder, runner)
            velocity = self._field(self._velocity)
            return dmo_file(*files, table[DmoOptions], velocity=velocity, **common).lines()

        self._pass_on(self._step("dmo", table, make, self._velocity), flat=True)

    def _migrate(self, table: Table) -> None:
        depth_model = table.files.get("depth_model")
        velocity = None if depth_model else self._velocity

        def make(folder: Path, runner: Runner) -> list[str]:
            return migrate_file(
                self._gathers.path,
                folder / _GATHERS,
                table[MigrateOptions],
                velocity=self._field(velocity),
                depth_model=depth_model,
                angles=folder / "angles.sgy",
                stack=folder / "stack.sgy",
                fold=folder / "fold.csv",
                **self._common(folder, runner),
            ).lines()

        step = self._step("migrate", table, make, velocity)
        self._pass_on(step, angles=step.folder / "angles.sgy")

    def _avo(self, table: Table) -> None:
        gathers = self._gathers
        options = _for_gathers(table[AvoOptions], gathers)
        velocity = None if gathers.angles else self._velocity

        def make(folder: Path, runner: Runner) -> list[str]:
            return avo_file(
                gathers.path,
                folder,
                options,
                velocity=self._field(velocity),
                angles=gathers.angles,
                **self._common(folder, runner),
            ).lines()

        files = {"angles": gathers.angles} if gathers.angles else {}
        self._step("avo", Table((options,), files), make, velocity)

    def _compare(self) -> None:
        steps, defaults = self._flow.steps, AvoOptions()
        options = steps["avo"][AvoOptions] if "avo" in steps else defaults
        if "dmo" in steps or "migrate" in steps:
            options = replace(options, fully_corrected=False)
        elif any(table.takes_flat_gathers() for table in steps.values()):
            options = replace(options, moveout_corrected=not options.fully_corrected)
        # These options do not reach the sections, so changing them must not make them again.
        idle = "plot_cdp", "plot_time", "trend_slope", "trend_window", "threshold", "vs_vp"
        options = replace(options, **{name: getattr(defaults, name) for name in idle})

        def make(folder: Path, runner: Runner) -> list[str]:
            readers = {
                stage: AngleGathers.open(
                    gathers.path,
                    None if gathers.angles else self._field(self._velocity),
                    gathers.angles,
                    _for_gathers(options, gathers),
                    gathers.reading,
                )
                for stage, gathers in self._stages.items()
            }
            in_depth = "migrate" in steps and "depth_model" in steps["migrate"].files
            return compare_stages(readers, folder, runner, in_depth=in_depth)

        files = {stage: gathers.path for stage, gathers in self._stages.items()}
        files |= {"angles": self._gathers.angles} if self._gathers.angles else {}
        self._step("stages", Table((options,), files), make, self._velocity)

    def _step(
        self,
        name: str,
        table: Table,
        make: Callable[[Path, Runner], list[str]],
        velocity: Path | float | None = None,
    ) -> Finished:
        """Everything that `make` depends on must be named here, or a change would go unseen."""
        inputs, options = {"gathers": self._gathers.path, **table.files}, table.values()
        reading = self._gathers.reading if name != "stages" else self._flow.reading
        options |= _given(vars(reading))
        if isinstance(velocity, Path):
            inputs["velocity"] = velocity
        elif velocity is not None:
            options["velocity"] = velocity
        self._finished[name] = self._run.step(name, inputs, options, make)
        return self._finished[name]

    def _pass_on(self, step: Finished, *, flat: bool = False, angles: Path | None = None) -> None:
        reading = self._flow.reading.for_outputs()
        self._gathers = _Gathers(step.folder / _GATHERS, reading, flat, angles)
        self._stages[step.record.step] = self._gathers

    def _common(self, folder: Path, runner: Runner, plot: str = "plot") -> _Common:
        return {"reading": self._gathers.reading, "plot": folder / f"{plot}.png", "runner": runner}

    def _field(self, velocity: Path | float | None) -> Any:
        """The user's units hold for the user's velocity only: our own picks are in m/s."""
        reading = self._flow.reading if self._flow.velocity is not None else ReadOptions()
        return None if velocity is None else read_velocity(velocity, reading)


def _for_gathers(options: AvoOptions, gathers: _Gathers) -> AvoOptions:
    return replace(options, fully_corrected=True) if gathers.flat else options


def _given(values: Mapping[str, Any]) -> dict[str, Any]:
    return {flag(name): value for name, value in values.items() if value is not None}
