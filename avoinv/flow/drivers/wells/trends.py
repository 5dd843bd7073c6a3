"""Where each gather lies from the wells, and how much later a horizon is there."""

from pathlib import Path

import numpy as np
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import KDTree, QhullError
from scipy.spatial.distance import cdist

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.io import PathLike
from avoinv.io.text.horizons import read_horizon, read_surface

CDP, LINES, XY = slice(0, 1), slice(1, 3), slice(3, 5)


def distances(places: Array, wells: Array) -> Array:
    """On (place, well), in units of the usual distance from a well to the nearest other."""
    usable = (c for c in (XY, LINES) if np.ptp(places[:, c], axis=0).any() and wells[:, c].any())
    columns = next(usable, CDP)
    apart = cdist(wells[:, columns], wells[:, columns])
    nearest = np.where(apart > 0, apart, np.inf).min(axis=1)
    return np.asarray(cdist(places[:, columns], wells[:, columns]) / np.median(nearest))


def horizon_times(
    path: PathLike, name: str | None, places: Array, wells: Array, is_cube: bool
) -> tuple[Array, Array, list[str]]:
    """The horizon's time at the places and at the wells, and notes. Past its edges it is level."""
    points = np.vstack([places, wells])
    surface = read_surface(Path(path), name) if is_cube else None
    if surface is None:
        horizon = read_horizon(path, name)
        notes, known, times = list(horizon.notes), horizon.place[:, None], horizon.time
        found = horizon.at(points[:, 0], points[:, 3])
        wanted = points[:, [0 if horizon.along == "cdp" else 3]]
    else:
        notes, known, times = list(surface.notes), surface.place, surface.time
        wanted = points[:, LINES if surface.along == "inline" else XY]
        found = _across(known, times, wanted)
    outside = np.isnan(found)
    if outside[len(places) :].any():
        cdp = wells[outside[len(places) :].argmax(), 0]
        raise InputError(f"{path}: does not reach the well at CDP {cdp:.0f}: pick it that far")
    if outside.any():
        found[outside] = times[KDTree(known).query(wanted[outside])[1]]
        notes.append(f"the horizon misses {outside.sum()} CDPs, which take its nearest time")
    return found[: len(places)], found[len(places) :], notes


def _across(known: Array, times: Array, wanted: Array) -> Array:
    """Linear between the picks, which are triangulated only if some place has none of its own."""
    apart, nearest = KDTree(known).query(wanted)
    found = np.where(apart < 1e-3, times[nearest], np.nan)
    if (missing := np.isnan(found)).any():
        try:
            found[missing] = LinearNDInterpolator(known - known[0], times)(
                wanted[missing] - known[0]
            )
        except QhullError:  # the picks lie on one line, and so say nothing of other places
            return found
    return found
