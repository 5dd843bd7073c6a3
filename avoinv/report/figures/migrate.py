"""The figure of a migration: its stack, a gather with its angles, and fold maps."""

from pathlib import Path

import numpy as np
from matplotlib.ticker import MaxNLocator

from avoinv.arrays import Array, Indices, Mask
from avoinv.report.figures.angles import draw_angles
from avoinv.report.layout import Sheet, colour_bar
from avoinv.report.panels import CURVES, clip_level, draw_cells, draw_section, save
from avoinv.report.sea_floor import below_sea_floor
from avoinv.steps.migration.image_velocity import InDepth
from avoinv.steps.migration.plan import MigrationPlan

_MOST_TRACES, _MOST_MAPS = 1200, 4


class MigrationPicture:
    """Keeps the middle row of the stack, and one gather in it, as the gathers stream by."""

    def __init__(self, plan: MigrationPlan) -> None:
        self._plan, (rows, columns) = plan, plan.grid.shape
        lines = np.arange(len(plan.grid)).reshape(rows, columns)
        line = lines[rows // 2] if columns > 1 else lines[:, 0]
        self._shown = line[:: -(-len(line) // _MOST_TRACES)]
        self._middle = self._shown[len(self._shown) // 2]
        self._stack = np.zeros((len(self._shown), len(plan.velocity.vertical)), np.float32)
        self._gather, self._angles = np.zeros((2, len(plan.offset), self._stack.shape[1]))

    def wanted(self, columns: Indices) -> tuple[Indices, Indices]:
        """Which of a tile's columns it needs the stack of, and which the gather of."""
        return np.flatnonzero(np.isin(columns, self._shown)), np.flatnonzero(
            columns == self._middle
        )

    def add(self, columns: Indices, stack: Array, gather: Array) -> None:
        """What was `wanted`. `gather` is (image or angles, column, class, sample)."""
        self._stack[np.searchsorted(self._shown, columns[self.wanted(columns)[0]])] = stack
        if gather.size:
            self._gather[:], self._angles[:] = gather[:, 0]

    def draw(self, path: Path, name: str) -> None:
        plan, vertical = self._plan, self._plan.velocity.vertical
        sheet = Sheet([5.6, 2.4], f"Migration of {name}, with {plan.options.weighting} weighting")
        left, right = sheet.row(3, 1, bars=[1])
        label = "depth (m)" if isinstance(plan.velocity, InDepth) else "time (s)"
        clip, cdp = clip_level(self._stack[below_sea_floor(self._stack)]), plan.grid.cdp
        row = "" if plan.grid.is_line else ", through the middle of the grid"
        draw_section(
            *(left, self._stack, cdp[self._shown], vertical),
            clip=clip,
            title=f"Stack to {plan.options.stack_angle:g}°{row}",
            xlabel="CDP",
            ylabel=label,
        )
        widest = plan.options.stack_angle
        image = draw_section(
            *(right, np.where(muted(self._angles, widest), np.nan, self._gather)),
            *(plan.offset, vertical),
            clip=clip,
            title=f"CDP {cdp[self._middle]}, muted at {widest:g}°",
            xlabel="offset (m)",
        )
        draw_angles(
            right, self._angles, plan.offset, vertical, range(10, int(widest), 10), CURVES[1]
        )
        colour_bar(image, right, "reflectivity × wavelet")
        self._draw_fold(sheet)
        save(sheet.figure, path)

    def _draw_fold(self, sheet: Sheet) -> None:
        plan, fold = self._plan, self._plan.normalisation.fold
        most = max(float(np.percentile(fold[fold > 0], 99.5)), 1)
        if plan.bins.is_line:
            (axes,) = sheet.row(1, bars=[0])
            edges = np.append(plan.bins.cdp, plan.bins.cdp[-1] + 1) - 0.5
            image = draw_cells(axes, edges, plan.classes.edges, fold, (0, most), "viridis")
            axes.set(title="Fold of each offset class", xlabel="CDP", ylabel="offset (m)")
            bar = colour_bar(image, axes, "traces in a bin")
        else:
            shown = np.unique(np.linspace(0, len(fold) - 1, _MOST_MAPS).round().astype(int))
            panels = sheet.row(*[1] * len(shown), own_y=range(_MOST_MAPS), bars=[len(shown) - 1])
            x, y = (self._map(axis) / 1000 for axis in plan.bins.coordinates.T)
            for axes, k in zip(panels, shown, strict=True):
                # The grid may be turned against x and y, which an image cannot be.
                mesh = axes.pcolormesh(
                    x, y, self._map(fold[k]), shading="nearest", vmin=0, vmax=most, rasterized=True
                )
                axes.set(title=f"Fold at {plan.offset[k]:.0f} m", xlabel="x (km)", ylabel="y (km)")
                axes.set_aspect("equal", adjustable="datalim")
            bar = colour_bar(mesh, axes, "traces in a bin")
        bar.locator = MaxNLocator(4, integer=True)

    def _map(self, values: Array) -> Array:
        return values.reshape(self._plan.bins.shape)


def muted(angles: Array, widest: float) -> Mask:
    """On (offset, time), the samples that are poorly lit, or stretched by too wide an angle."""
    return np.asarray((angles < 0) | (angles > widest))
