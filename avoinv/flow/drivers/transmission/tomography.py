"""Transmission tomography, from a table of picks to a table of corrected picks."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.flow.drivers.titles import name_of
from avoinv.flow.drivers.transmission.errors import error_table
from avoinv.flow.runners.local import LOCAL, Result, Runner
from avoinv.io import (
    Outputs,
    PathLike,
    ReadOptions,
    VelocitySource,
    read_velocity,
    write_table,
)
from avoinv.io.paths import blaming
from avoinv.io.text.picks import PICK_COLUMNS, read_paths, read_pick_table
from avoinv.steps.shared.statistics import robust_deviation
from avoinv.steps.transmission.options import TransmissionOptions
from avoinv.steps.transmission.overburden import Overburden
from avoinv.steps.transmission.picks import Picks, profile, trace_paths
from avoinv.steps.transmission.tomography import Anomalies, Transmission, invert_transmission
from avoinv.velocity import VelocityField


@dataclass(frozen=True)
class TransmissionSummary:
    """What `transmission_file` found."""

    picks: int
    missing: int
    zero: int
    flipped: int
    scatter: tuple[float, float]
    """Robust standard deviation of log amplitude about the reference, and about the fit."""
    correction: tuple[float, float]
    """The smallest and largest factor applied."""
    damping: tuple[float, ...]
    """In m, for each field."""
    strongest: tuple[tuple[float, float, float], ...]
    """For each field, x and z in m of its largest value, and that value in 1/m."""
    explained: tuple[float, ...]
    """For each field, the share of the picks' misfit that it removes. NaN for `harlan`."""

    def lines(self) -> list[str]:
        return [
            f"{self.picks} picks; left out of the fit: {self.missing} missing, {self.zero} zero, "
            f"{self.flipped} sign-flipped",
            f"scatter: {self.scatter[0]:.1%} about each midpoint's median, "
            f"{self.scatter[1]:.1%} about the fit",
            f"corrections from x{self.correction[0]:.2f} to x{self.correction[1]:.2f}",
            *(
                f"strongest anomaly: {t:+.2e} per m at x = {x:.0f} m, z = {z:.0f} m "
                f"(damping {damping:.3g} m)"
                + (f"; the field removes {share:.0%} of the misfit" if share > 0 else "")
                if share != 0
                else "no body stands clear of the picks' noise, so nothing is corrected"
                for damping, (x, z, t), share in zip(
                    self.damping, self.strongest, self.explained, strict=True
                )
            ),
        ]


def transmission_file(
    source: PathLike,
    output: PathLike,
    options: TransmissionOptions = TransmissionOptions(),
    *,
    velocity: VelocitySource | None = None,
    paths: PathLike | None = None,
    anomalies: PathLike | None = None,
    errors: PathLike | None = None,
    reading: ReadOptions = ReadOptions(),
    plot: PathLike | None = None,
    overwrite: bool = False,
    runner: Runner = LOCAL,
) -> TransmissionSummary:
    """Write the rows of `midpoint,offset,time,amplitude` again, with `modelled` and `corrected`.

    paths: a table `pick,x,z` of each ray's corners, in place of `velocity`. Picks count from 1.
    anomalies: write the field t as a table `x,z,anomaly`, for `transmission_apply_file`.
    errors: write what the picks could not resolve, for the standard errors of `avo_file`.
    """
    if (velocity is None) == (paths is None):
        raise InputError("rays need either --velocity V or --paths FILE: give one of them")
    if errors is not None and options.method == "harlan":
        raise InputError("--method harlan states no --errors: leave out one of the two")
    inputs = [source, velocity, paths]
    with Outputs(output, anomalies, errors, plot, inputs=inputs, overwrite=overwrite) as outputs:
        picks, table = read_picks(source)
        if anomalies is not None and len(picks.reflectors()) > 1 and not options.together:
            raise InputError(f"{source}: has several horizons: --anomalies needs one field")
        if errors is not None and picks.cdp is None:
            raise InputError(f"{source}: needs a column `cdp`, to place the --errors")
        rays = read_velocity(velocity, reading) if velocity is not None else Path(paths or "")
        (result,) = runner.map("invert", partial(_invert, options, rays), [Path(source)])
        fit = _unpacked(result)
        write_table(outputs[output], table | {"modelled": fit.modelled, "corrected": fit.corrected})
        if anomalies is not None:
            write_table(outputs[anomalies], _anomaly_table(fit.anomalies[0], picks))
        if errors is not None:
            write_table(outputs[errors], error_table(picks, fit))
        if plot is not None:
            from avoinv.report.figures.transmission import transmission_figure
            from avoinv.report.panels import save

            save(transmission_figure(picks, fit, name_of(source)), outputs[plot])

    amplitude = picks.amplitude[fit.used]
    factor = fit.corrected[fit.used] / amplitude
    before, after = (
        robust_deviation(np.log(np.abs(amplitude / model[fit.used])))
        for model in (picks.reference(), fit.modelled)
    )
    missing, zero = int(np.sum(~np.isfinite(picks.amplitude))), int(np.sum(picks.amplitude == 0))
    return TransmissionSummary(
        picks=len(picks),
        missing=missing,
        zero=zero,
        flipped=len(picks) - len(amplitude) - missing - zero,
        scatter=(before, after),
        correction=(float(factor.min()), float(factor.max())),
        damping=tuple(field.damping for field in fit.anomalies),
        strongest=tuple(field.strongest() for field in fit.anomalies),
        explained=tuple(field.explained for field in fit.anomalies),
    )


def read_picks(path: PathLike, *also: str) -> tuple[Picks, dict[str, Array]]:
    """The picks, and every column of their table. `also` names further numeric columns."""
    table = read_pick_table(path, *also)
    with blaming(path):
        columns = (table[name] for name in PICK_COLUMNS)
        return Picks(*columns, horizon=table.get("horizon"), cdp=table.get("cdp")), table


def _anomaly_table(field: Anomalies, picks: Picks) -> dict[str, Array]:
    """`cdp` ties x to the traces. It stays at the first and the last beyond the picks."""
    table = Overburden.of(field).rows()
    if picks.cdp is not None:
        table["cdp"] = np.interp(table["x"], *profile(picks.midpoint, picks.cdp, picks.point))
        table["cdp"] = table["cdp"].round(2)
    return table


def _invert(options: TransmissionOptions, rays: VelocityField | Path, source: Path) -> Result:
    picks = read_picks(source)[0]
    paths = read_paths(rays, len(picks)) if isinstance(rays, Path) else None
    with blaming(source):
        if isinstance(rays, VelocityField):
            paths = trace_paths(picks, rays, straight=options.rays == "straight")
        fit = invert_transmission(picks, np.asarray(paths), options)
    result = {"modelled": fit.modelled, "corrected": fit.corrected, "used": fit.used}
    for k, field in enumerate(fit.anomalies):
        result |= {f"{name}_{k}": np.asarray(value) for name, value in vars(field).items()}
    return result | {
        "reflection": fit.reflection,
        "errors": fit.errors,
        "fields": np.asarray(len(fit.anomalies)),
    }


def _unpacked(result: Result) -> Transmission:
    arrays = "picks", "x", "z", "coefficients", "coverage", "base"
    anomalies = [
        Anomalies(
            **{n: result[f"{n}_{k}"] for n in arrays},
            damping=float(result[f"damping_{k}"]),
            explained=float(result[f"explained_{k}"]),
        )
        for k in range(int(result["fields"]))
    ]
    modelled, corrected, used = result["modelled"], result["corrected"], result["used"]
    return Transmission(
        modelled, corrected, used, result["reflection"], anomalies, result["errors"]
    )
