"""Elastic logs from LAS files, in SI units."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.io.paths import PathLike, blaming
from avoinv.io.text.columns import LENGTH, SPEED, squash
from avoinv.io.text.las import Curve, LasFile, read_las
from avoinv.read_options import FOOT


@dataclass(frozen=True, eq=False)
class Well:
    """Logs in m, m/s and kg/m³, by increasing depth, NaN where missing.

    `notes` says what was assumed or left out in reading them.
    """

    depth: Array
    vp: Array
    vs: Array
    density: Array
    name: str = ""
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Log:
    """How to find a log, and the SI range that rocks and their fluids allow."""

    mnemonics: str
    description: str
    units: Mapping[str, tuple[float, int]]  # SI = factor * value ** power
    usual_units: tuple[str, ...]
    low: float
    high: float

    def convert(self, values: Array, unit: str) -> Array:
        factor, power = self.units[squash(unit)]
        with np.errstate(over="ignore"):
            return np.asarray(factor * np.where(values > 0, values, np.nan) ** power)

    def allows(self, values: Array, unit: str) -> bool:
        return bool(self.low <= np.nanmedian(self.convert(values, unit)) <= self.high)


_SONIC = {unit: (scale, 1) for unit, scale in SPEED.items()} | {
    micro + per + length: (1e6 * scale, -1)
    for micro in ("us", "usec", "microsec", "microseconds")
    for per in ("", "p", "per")
    for length, scale in LENGTH.items()
}
_DENSITY = dict.fromkeys(["gcc", "gc3", "gcm3", "gmcc", "grcc", "gmcm3", "grcm3", "gml"], (1e3, 1))
_DENSITY |= dict.fromkeys(["kgm3", "km3"], (1.0, 1)) | {"lbft3": (0.45359237 / FOOT**3, 1)}
_SONIC_UNITS = "m/s", "km/s", "ft/s", "us/ft", "us/m"
_LOGS = {
    "vp": _Log(
        "vp pvel velp pwave vpwave dt dtc dtco dtp dt4p dtcomp ac sonic dtln dtl dt24 vel hdt hdtc",
        r"^(?!.*(shear|stoneley|s.?wave|integrated|porosity)).*"
        r"(sonic|compressional|\bp.?(wave|velocity)|transit time)",
        _SONIC,
        _SONIC_UNITS,
        300,
        9000,
    ),
    "vs": _Log(
        "vs svel vels swave vswave dts dtsm dtsh dt4s dtshear acs dtsd hdts",
        r"shear|\bs.?(wave|velocity)",
        _SONIC,
        _SONIC_UNITS,
        50,
        5500,
    ),
    "density": _Log(
        "rhob rhoz rho den dens density zden zdnc denb rhom hrhob hrho hden",
        r"^(?!.*(correction|porosity)).*bulk density",
        _DENSITY,
        ("g/cc", "kg/m3"),
        800,
        6000,
    ),
}


def read_well(
    path: PathLike,
    *,
    vp: str | None = None,
    vs: str | None = None,
    density: str | None = None,
    depth: str | None = None,
) -> Well:
    """Read velocities, or slownesses, and density from LAS 1.2, 2.0 or 3.0.

    Curves are found by their usual mnemonics. A keyword names another curve, and after a colon
    corrects its unit: `vp="DTCO"`, `vp="Vp:us/ft"`, `depth=":ft"`.
    """
    with blaming(path):
        las, notes = read_las(Path(path)), list[str]()
        depths = _depth(las, depth, notes)
        choices = {"vp": vp, "vs": vs, "density": density}
        logs = {name: _log(las, name, choice, notes) for name, choice in choices.items()}
        if np.isnan(list(logs.values())).all():
            raise InputError(
                f"has no sonic or density values among its curves ({_names(las)}): "
                "name the curves to use as vp, vs and density"
            )
        _drop_impossible_ratios(logs["vp"], logs["vs"], notes)
        if las.merged:  # other sections' rows are no gaps in these curves
            held = np.isfinite(list(logs.values())).any(axis=0)
            depths, logs = depths[held], {name: log[held] for name, log in logs.items()}
        known = np.flatnonzero(np.isfinite(depths))
        rows = known[np.unique(depths[known], return_index=True)[1]]
        if len(rows) < len(depths):
            notes.append(f"{len(depths) - len(rows)} rows with a null or repeated depth left out")
        name = las.well.get("WELL", ("",))[0]
        kept = {key: log[rows] for key, log in logs.items()}
        return Well(depths[rows], name=name, notes=tuple(notes), **kept)


def _names(las: LasFile) -> str:
    return ", ".join(curve.mnemonic for curve in las.curves)[:300]


def _chosen(las: LasFile, choice: str | None, usual: list[Curve]) -> Curve | None:
    """The curve that "MNEMONIC:UNIT" names, where either part may be left to the usual curve."""
    mnemonic, _, unit = (choice or "").partition(":")
    curves = (
        [c for c in las.curves if c.mnemonic.upper() == mnemonic.upper()] if mnemonic else usual
    )
    if mnemonic and not curves:
        raise InputError(f"has no curve {mnemonic!r}: choose among {_names(las)}")
    filled = next((c for c in curves if np.isfinite(las.values(c)).any()), None)
    return replace(filled, unit=unit) if filled and unit else filled


def _depth(las: LasFile, choice: str | None, notes: list[str]) -> Array:
    curve = _chosen(las, choice, las.curves[:1])
    if curve is None:
        raise InputError("its depth curve holds only nulls: export it again")
    stated = las.well.get("STRT", ("", ""))[1]
    units = LENGTH | {"1in": FOOT / 120, "01in": FOOT / 120, "cm": 0.01}
    scale = units.get(squash(curve.unit or stated))
    if scale is None or (choice is None and units.get(squash(stated), scale) != scale):
        raise InputError(
            f"{curve.mnemonic} is in {curve.unit!r} and STRT in {stated!r}, which is not one unit "
            "of depth: correct the file, or give depth as :m or :ft"
        )
    values = las.values(curve)
    low, high, stop = np.nanmin(values), np.nanmax(values), las.number("STOP")
    if choice is None and max(stop - high, low - stop) > max(0.02 * (high - low), 1):
        notes.append(f"the rows end before the STOP depth of {stop:g}: the file may be cut short")
    return scale * values


def _log(las: LasFile, name: str, choice: str | None, notes: list[str]) -> Array:
    log = _LOGS[name]
    usual = [
        curve
        for mnemonic in log.mnemonics.split()
        for curve in las.curves[1:]
        if squash(curve.mnemonic) == mnemonic
    ]
    # Failing those: a usual mnemonic with a suffix, as DT_EDIT, or a telling description.
    usual += [
        curve
        for curve in las.curves[1:]
        if squash(curve.unit) in log.units
        and (
            re.fullmatch(
                rf"({log.mnemonics.replace(' ', '|')})[_-]?(\d|log|edit|ed|raw|final|corr)",
                curve.mnemonic,
                re.I,
            )
            or re.search(log.description, curve.description, re.I)
        )
    ]
    curve = _chosen(las, choice, usual)
    values = las.values(curve) if curve else np.full(len(las.lines), np.nan)
    if curve is None or not (values > 0).any():
        notes.append(f"no {name} values")
        return np.full(len(values), np.nan)

    unit = _unit(curve, values, name)
    converted = log.convert(values, unit)
    possible = (converted >= log.low) & (converted <= log.high)
    impossible = np.count_nonzero(np.isfinite(values) & ~possible)
    notes.append(
        f"{name} from {curve.mnemonic} in {unit}"
        + f", less {impossible} impossible values" * bool(impossible)
    )
    return np.where(possible, converted, np.nan)


def _unit(curve: Curve, values: Array, name: str) -> str:
    """The curve's unit if its values allow it, or the only possible one where none is stated."""
    log = _LOGS[name]
    if squash(curve.unit) in log.units and log.allows(values, curve.unit):
        return curve.unit
    possible = [unit for unit in log.usual_units if log.allows(values, unit)]
    if not curve.unit and len(possible) == 1:
        return possible[0]
    typical = np.median(values[values > 0])
    fault = "in no unit that is known"
    if squash(curve.unit) in log.units:
        fault = f"labelled {curve.unit}, which is impossible"
    options = " or ".join(f"{curve.mnemonic}:{unit}" for unit in possible) or "another curve"
    raise InputError(
        f"{curve.mnemonic} holds values near {typical:.4g} {fault}: "
        f"correct the file, or give {name} as {options}"
    )


def _drop_impossible_ratios(vp: Array, vs: Array, notes: list[str]) -> None:
    """A positive bulk modulus needs Vs < Vp √3 / 2."""
    impossible = vs >= vp * np.sqrt(3) / 2
    if impossible.sum() > np.isfinite(vp + vs).sum() / 2:
        raise InputError("Vs is too high for Vp at most depths: check both curves and their units")
    if impossible.any():
        vp[impossible] = vs[impossible] = np.nan
        notes.append(
            f"vp and vs left out at {impossible.sum()} depths where no solid has their ratio"
        )
