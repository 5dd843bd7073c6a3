"""Where the image columns stand: on a line's CDPs, or on a rectangular grid in 3-D."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from avoinv.arrays import Array, Indices
from avoinv.binning import bin_area
from avoinv.errors import InputError
from avoinv.geometry import Geometry
from avoinv.steps.shared.cdp_line import CdpLine

_MOST_COLUMNS = 20_000_000


@dataclass(frozen=True, eq=False)
class ImageGrid:
    """Columns in rows of `shape[1]`. A line has one row, and zero for inline and crossline.

    `coordinates` are x and y as in the file. `position` is what the operators take: the same in
    3-D, and the distance along a line. `cell` is the length or area that a column stands for.
    """

    shape: tuple[int, int]
    coordinates: Array
    position: Array
    cell: float
    cdp: Indices
    inline: Indices
    crossline: Indices

    @classmethod
    def of_survey(cls, geometry: Geometry) -> tuple[Self, Array, Array]:
        """The survey's own bins, and each source's and receiver's position among them."""
        if not geometry.has_coordinates:
            raise InputError(
                "migration needs source and receiver coordinates, and the traces have none: give "
                "their place with --header-bytes, or for a line the CDP interval with --bin-size"
            )
        if geometry.is_3d:
            return cls._fitted(geometry), geometry.source, geometry.receiver
        line = CdpLine.of(geometry)
        distance = np.hypot(*(geometry.receiver - geometry.source).T)
        ahead = geometry.line(geometry.receiver) >= geometry.line(geometry.source)
        first, last = geometry.line(line.coordinates[[0, -1]])
        offset = np.where(ahead == (last > first), distance, -distance)
        half = (offset if distance.any() else geometry.offset) / 2
        none = np.zeros_like(line.cdp)
        grid = cls(
            (1, len(none)), line.coordinates, line.position, line.spacing, line.cdp, none, none
        )
        return grid, line.trace_position - half, line.trace_position + half

    @classmethod
    def _fitted(cls, geometry: Geometry) -> Self:
        """The lattice of the inline and crossline numbers, or of bins along the receiver lines."""
        numbers = np.c_[geometry.inline, geometry.crossline]
        if not np.ptp(numbers, axis=0).all():
            bins = bin_area(geometry.midpoint, geometry.source, geometry.receiver, None)
            numbers = np.column_stack(bins)
        first = numbers.min(axis=0)
        step = np.maximum(np.gcd.reduce(numbers - first), 1)
        index = (numbers - first) // step
        terms = np.c_[index, np.ones(len(index))]
        fit = np.linalg.lstsq(terms, np.c_[geometry.midpoint, geometry.cdp])[0]
        cell = abs(float(np.linalg.det(fit[:2, :2])))
        scatter = np.median(np.hypot(*(terms @ fit[:, :2] - geometry.midpoint).T))
        if not scatter < 2 * np.sqrt(cell):
            raise InputError(
                "the inline and crossline numbers do not follow the midpoints: check them with "
                "`avoinv info`, or bin afresh with --bin-size"
            )
        rows, columns = _checked_shape(*(index.max(axis=0) + 1))
        lattice = np.indices((rows, columns)).reshape(2, -1).T
        values = lattice @ fit[:2] + fit[2]
        cdp = np.rint(values[:, 2]).astype(np.int64)
        regular = np.abs(terms @ fit[:, 2] - geometry.cdp).max() < 0.01
        if not (regular and cdp.min() > 0 and len(np.unique(cdp)) == len(cdp)):
            cdp = np.arange(1, len(cdp) + 1)
        inline, crossline = (first + step * lattice).T
        return cls((rows, columns), values[:, :2], values[:, :2], cell, cdp, inline, crossline)

    def regridded(self, grid: tuple[float, ...], rotation: float) -> Self:
        """X0,X1,DX,Y0,Y1,DY, turned by `rotation` degrees anticlockwise about (X0, Y0).

        On a line it must be one row or column, and picks the places with those x, or those y.
        """
        (x0, x1, dx), (y0, y1, dy) = grid[:3], grid[3:]
        rows, columns = _checked_shape((y1 - y0) / dy + 1.001, (x1 - x0) / dx + 1.001)
        row, column = np.indices((rows, columns)).reshape(2, -1)
        turned = (dx * column + 1j * dy * row) * np.exp(1j * np.radians(rotation))
        points = np.c_[x0 + turned.real, y0 + turned.imag]
        if self.is_line:
            if min(rows, columns) > 1:
                raise InputError("is a 2-D line, so --grid needs X0 = X1 or Y0 = Y1")
            return self._along_line(points, dy if rows > 1 else dx)
        cdp = np.arange(1, len(points) + 1)
        return type(self)((rows, columns), points, points, dx * dy, cdp, row + 1, column + 1)

    def _along_line(self, points: Array, step: float) -> Self:
        axis = np.argmax(np.ptp(points if len(points) > 1 else self.coordinates, axis=0))
        order = np.argsort(self.coordinates[:, axis])
        known, wanted = self.coordinates[order, axis], points[:, axis]
        wanted = wanted[(wanted > known[0] - self.cell / 2) & (wanted < known[-1] + self.cell / 2)]
        position = np.unique(np.interp(wanted, known, self.position[order]))
        if not position.size:
            raise InputError(self.outside(points))
        coordinates = np.column_stack(
            [np.interp(position, self.position, v) for v in self.coordinates.T]
        )
        cdp = self.cdp[self.nearest(position)]
        if (np.diff(cdp) == 0).any():
            cdp = np.arange(1, len(cdp) + 1)
        none = np.zeros_like(cdp)
        return type(self)((1, len(cdp)), coordinates, position, step, cdp, none, none)

    def outside(self, points: Array) -> str:
        """The message for image points that miss this grid."""

        def extent(of: Array) -> str:
            (x0, y0), (x1, y1) = of.min(axis=0), of.max(axis=0)
            return f"x {x0:.0f} to {x1:.0f}, y {y0:.0f} to {y1:.0f}"

        return (
            f"the grid ({extent(points)}) lies outside the survey ({extent(self.coordinates)}): "
            "give --grid in the file's coordinates, in metres"
        )

    @property
    def is_line(self) -> bool:
        return self.position.ndim == 1

    def __len__(self) -> int:
        return len(self.cdp)

    def nearest(self, points: Array) -> Indices:
        """The column nearest to each point, given like `position`."""
        tree = KDTree(self.position.reshape(len(self), -1))
        return np.asarray(tree.query(points.reshape(len(points), -1))[1])

    def tiles(self, most: int) -> list[Indices]:
        """The columns in rectangles of about equal size, with at most `most` in each."""
        rows, columns = self.shape
        across = -(-columns // max(int(np.sqrt(most)), most // rows, 1))
        down = -(-rows // max(most // -(-columns // across), 1))
        bands = np.array_split(np.arange(len(self)).reshape(self.shape), down)
        return [tile.ravel() for band in bands for tile in np.array_split(band, across, axis=1)]

    def gathers(self, offset: Array) -> Geometry:
        """A trace for each of these offsets in each column: trace i * len(offset) + k."""
        column = np.repeat(np.arange(len(self)), len(offset))
        geometry = Geometry.from_midpoints(
            self.coordinates[column], np.tile(offset, len(self)), cdp=self.cdp[column]
        )
        return replace(geometry, inline=self.inline[column], crossline=self.crossline[column])


def _checked_shape(rows: float, columns: float) -> tuple[int, int]:
    if float(rows) * float(columns) > _MOST_COLUMNS:
        raise InputError(
            f"an image of {rows:.0f} by {columns:.0f} columns is more than {_MOST_COLUMNS:,}: "
            "give a coarser or smaller --grid"
        )
    return int(rows), int(columns)
