"""The places of a 3-D survey as a full grid, which other programs can open as a cube."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from avoinv.arrays import Array, Indices
from avoinv.binning import Lattice, bin_area
from avoinv.geometry import Geometry

_EMPTIEST = 50  # nodes for each place: a sparser grid would be a file of little but zeros


def as_cube(places: Geometry) -> tuple[Geometry, Indices]:
    """A place at every inline and crossline, and the row of each of `places` among them.

    `places` has one trace for each. The added ones are dead, and a dead place without numbers is
    left out, with a row of -1. The order is that of the CDP numbers, if these run along the grid.
    A line, and places that fit no grid, come back as they are.
    """
    if len(places) > 2 and places.live.any() and places.is_3d:
        for kept, lines in _numberings(places):
            axes = [_axis(numbers) for numbers in lines.T]
            distinct = len(np.unique(lines @ [1, 1j])) == len(lines)
            if distinct and len(axes[0]) * len(axes[1]) <= _EMPTIEST * len(lines):
                rows = np.full(len(places), -1)
                cube, rows[kept] = _filled(places[kept], lines, axes)
                return cube, rows
    return places, np.arange(len(places))


def _numberings(places: Geometry) -> Iterator[tuple[Indices, Indices]]:
    """Some places and their inline and crossline: their own, or from CDPs, or from bins."""
    lines, live = np.c_[places.inline, places.crossline], np.flatnonzero(places.live)
    if np.ptp(lines[live], axis=0).all():
        for kept in np.flatnonzero(places.live | lines.all(axis=1)), live:
            yield kept, lines[kept]
    if places.has_coordinates:
        live = live[np.argsort(places.cdp[live])]
        xy = places.midpoint[live]
        if (lines := _rows_of_cdps(places.cdp[live], xy)).size and Lattice.fit(lines, xy):
            yield live, lines
        yield live, np.column_stack(bin_area(xy, xy, xy, None))


def _rows_of_cdps(cdp: Indices, xy: Array) -> Indices:
    """Row and column from 1, if the increasing numbers are (row × a constant) + column."""
    steps = np.diff(cdp)
    step = np.median(np.diff(xy, axis=0)[steps == steps.min()], axis=0) / max(steps.min(), 1)
    # What the distance along the row does not explain of a number is a multiple of the constant.
    rest = steps - np.diff(xy, axis=0) @ step / max(step @ step, 1e-9)
    jumps = rest[rest > 1.5 * steps.min()]
    if not jumps.size or not (width := round(float(np.median(jumps)))):
        return np.zeros((0, 2), np.int64)
    row = np.cumsum(np.r_[0, np.rint(rest / width)]).astype(np.int64)
    lines = np.c_[row, cdp - width * row]
    return np.asarray(lines - lines.min(axis=0) + 1)


def _axis(numbers: Indices) -> Indices:
    """Evenly spaced, unless most lines would then be empty."""
    held = np.unique(numbers)
    step = max(int(np.gcd.reduce(np.diff(held))), 1)
    return np.arange(held[0], held[-1] + 1, step) if np.ptp(held) < 2 * step * len(held) else held


def _filled(places: Geometry, lines: Indices, axes: list[Indices]) -> tuple[Geometry, Indices]:
    node = np.searchsorted(axes[0], lines[:, 0]), np.searchsorted(axes[1], lines[:, 1])
    shape, order = (len(axes[0]), len(axes[1])), np.argsort(places.cdp, kind="stable")
    count = np.arange(shape[0] * shape[1])
    majors = count.reshape(shape), count.reshape(shape[::-1]).T
    layouts = (major[::down, ::across] for major, down, across in product(majors, (1, -1), (1, -1)))
    first = next(layouts)
    in_order = (rows for rows in (first, *layouts) if (np.diff(rows[node][order]) > 0).all())
    layout = next(in_order, first)
    rows, grid = layout[node], np.empty((layout.size, 2), np.int64)
    grid[layout] = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)

    # The added places continue the coordinates, and the CDP numbers where these are regular.
    live, centre = places.live, lines[0]
    terms, known = np.c_[grid - centre, np.ones(len(grid))], np.c_[places.midpoint, places.cdp]
    values = terms @ np.linalg.lstsq(terms[rows[live]], known[live])[0]
    cdp = np.rint(values[:, 2]).astype(np.int64)
    regular = np.array_equal(cdp[rows], places.cdp) and len(np.unique(cdp)) == len(cdp)
    cdp *= regular and cdp.min() > 0
    cdp[rows], values[rows[live]] = places.cdp, known[live]
    filled = np.zeros(len(grid), bool)
    filled[rows] = live
    cube = Geometry.from_offsets(0 * cdp, cdp, inline=grid[:, 0], crossline=grid[:, 1], live=filled)
    if places.has_coordinates:
        xy = values[:, :2]
        cube = replace(cube, source=xy, receiver=xy, midpoint=xy, has_coordinates=True)
    return cube, rows
