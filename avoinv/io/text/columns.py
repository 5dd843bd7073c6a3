"""What a column's title means: which quantity, and in which unit."""

import re
import unicodedata
from collections.abc import Mapping

import numpy as np

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.read_options import FOOT
from avoinv.velocity import FASTEST, SLOWEST


def _spellings(scales: Mapping[str, float]) -> dict[str, float]:
    return {word: scale for words, scale in scales.items() for word in words.split()}


LENGTH = _spellings({"m metre metres meter meters": 1.0, "f ft feet foot": FOOT, "km": 1e3})
TIME = _spellings(
    {"s sec secs second seconds": 1.0, "ms msec millisecond milliseconds": 1e-3, "us": 1e-6}
)
SPEED = {
    length + per: scale
    for length, scale in (LENGTH | {"kft": 1e3 * FOOT}).items()
    for per in ("s", "sec", "ps", "pers", "persec", "persecond", "s1")
}
_COUNT = _spellings({"no nr num number id index": 1.0})
_EARLIEST = 0.01  # s: the last time in a table is later than this

_COLUMNS: dict[str, tuple[str, Mapping[str, float]]] = {
    "cdp": ("cmp ensemble cdpcmp cmpcdp", _COUNT),
    "inline": ("il iline inl inline3d iline3d", _COUNT),
    "crossline": ("xl xline xln crl crossline3d xline3d", _COUNT),
    "shot": ("ffid fldr fieldrecord shotpoint sp", _COUNT),
    "channel": ("chan tracf", _COUNT),
    "time": ("t t0 twt twtt tnmo times time0 twowaytime twttime twowaytraveltime", TIME),
    "velocity": (
        "v vel vrms vnmo vstack vstk velocities rmsvel rmsvelocity velrms velocityrms "
        "nmovel nmovelocity stackvel stackvelocity stackingvelocity",
        SPEED,
    ),
    "offset": ("offsets off offs fulloffset", LENGTH),
    "midpoint": ("midpoints mid midpointx cmpx cdpx position", LENGTH),
    "amplitude": ("amp ampl amplitudes", {}),
    "horizon": ("horizonname surface surfacename reflector", {}),
    "factor": ("factors scale scalar scalefactor", {}),
    "x": ("easting east xcoord xcoordinate utmx cdpx cmpx binx", LENGTH),
    "y": ("northing north ycoord ycoordinate utmy cdpy cmpy biny", LENGTH),
    "z": ("depth", LENGTH),
    "depth": ("z dept md measureddepth tvd", LENGTH),
}
_UNITS_OF = {name: units for name, (_, units) in _COLUMNS.items()}


def squash(text: str) -> str:
    """Lower-case letters and digits only, so that "Vrms (m/s)" and "vrms_m_s" are the same."""
    plain = unicodedata.normalize("NFKD", text).lower().replace("μ", "u")
    return re.sub(r"[^a-z0-9]", "", plain)


def unit_in_title(title: str, name: str) -> str | None:
    """The unit that a title gives the column `name`: "" for none, None if it is another column."""
    synonyms, units = _COLUMNS.get(name, ("", {}))
    title = squash(title)
    for word in squash(name), *synonyms.split():
        unit = title[len(word) :]
        unit = unit if unit in units else unit.removeprefix("in")
        if title.startswith(word) and (title == word or unit in units):
            return unit
    return None


def unit_scale(name: str, unit: str) -> float | None:
    """The factor from a unit of the column `name` to SI, if it is one of its units."""
    return _UNITS_OF.get(name, {}).get(squash(unit))


def has_unit(name: str) -> bool:
    return _UNITS_OF.get(name) in (LENGTH, TIME, SPEED)


def is_length(name: str) -> bool:
    return _UNITS_OF.get(name) is LENGTH


def too_small(name: str, unit: str, values: Array) -> bool:
    """Whether the column cannot hold these values in this unit, though it could a thousand times
    as much."""
    if _UNITS_OF.get(name) is _COUNT or name in {"trace", "pick"}:
        return bool((values % 1).any())
    scale, largest = unit_scale(name, unit) or np.inf, float(np.abs(values).max())
    return 0 < largest < {"time": _EARLIEST, "velocity": SLOWEST / 10}.get(name, 0) / scale


def evident_scale(name: str, values: Array) -> float:
    """The factor to SI of values that state no unit. Raises unless only one unit is plausible."""
    if name == "time" and (latest := (values := np.abs(values)).max()) > 20:
        # Medians, here and below, so that one mistyped value cannot change the unit of all.
        if latest < 100 or np.median(values[values > 0]) < 20:
            raise InputError(
                f"times up to {latest:g} could be s or ms: title the column time_s or time_ms, "
                "or for velocities give --velocity-units s or ms"
            )
        return 1e-3
    if name == "velocity":
        low, high = values.min(), values.max()
        if high > FASTEST and low > 800 and np.sort(values)[(len(values) - 1) // 2] > 4500:
            return FOOT
        # No rms velocity of sediments is so high, but in ft/s water is 4900 and sandstone 7000.
        if low > 4500 or high > 7000 or (low > 4.5 and high < 30) or 9 < high < 30:
            units = "km/s or kft/s" if high < 30 else "m/s or ft/s"
            raise InputError(
                f"velocities of {low:g} to {high:g} could be {units}: say which with "
                "--velocity-units, or in the column's title, as velocity_ft_s"
            )
        return 1e3 if high <= 9 else 1.0
    return 1.0
