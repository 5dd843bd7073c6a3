"""The figure of a migration: its stack, a gather with its angles, and fold maps."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import SubFigure
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import uniform_filter1d

from avoinv.arrays import Array, Indices
from avoinv.report.panels import clip_level, draw_section, new_figure, save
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
        figure = new_figure(12, 8.5, f"{name}: migration with {plan.options.weighting} weighting")
        rows = figure.add_gridspec(2, height_ratios=[5, 2])
        above, below = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
        left, right = above.subplots(1, 2, width_ratios=[3, 1], sharey=True)
        label = "depth (m)" if isinstance(plan.velocity, InDepth) else "time (s)"
        clip, cdp = clip_level(self._stack), plan.grid.cdp
        row = "" if plan.grid.is_line else ", through the middle of the grid"
        draw_section(
            *(left, self._stack, cdp[self._shown], vertical),
            clip=clip,
            title=f"Stack to {plan.options.stack_angle:g}°{row}",
            xlabel="CDP",
            ylabel=label,
        )
        mesh = draw_section(
            *(right, self._gather, plan.offset, vertical),
            clip=clip,
            title=f"CDP {cdp[self._middle]}, with angles",
            xlabel="offset (m)",
            ylabel="",
        )
        right.locator_params(axis="x", nbins=4, integer=True, min_n_ticks=1)
        above.colorbar(mesh, ax=right, label="reflectivity × wavelet")
        if len(plan.offset) > 1 and (self._angles > 0).any():
            known = (self._angles >= 0).astype(float)
            total, count = (uniform_filter1d(v, 25) for v in (known * self._angles, known))
            smooth = np.ma.masked_where(known == 0, total / np.maximum(count, 1e-3))
            lines = right.contour(
                plan.offset, vertical, smooth.T, range(10, 60, 10), colors="C1", linewidths=0.8
            )
            right.clabel(lines, fmt="%d°", fontsize=8)
        self._draw_fold(below)
        save(figure, path)

    def _draw_fold(self, figure: SubFigure) -> None:
        plan, fold = self._plan, self._plan.normalisation.fold
        most = max(float(np.percentile(fold[fold > 0], 99.5)), 1)
        style: dict[str, Any] = {"vmin": 0, "vmax": most, "cmap": "viridis", "rasterized": True}
        if plan.bins.is_line:
            axes = figure.subplots()
            edges = np.append(plan.bins.cdp, plan.bins.cdp[-1] + 1) - 0.5
            mesh = axes.pcolormesh(edges, plan.classes.edges, fold, **style)
            axes.set(title="Fold of each offset class", xlabel="CDP", ylabel="offset (m)")
        else:
            shown = np.unique(np.linspace(0, len(fold) - 1, _MOST_MAPS).round().astype(int))
            panels = figure.subplots(1, len(shown), sharex=True, sharey=True, squeeze=False)[0]
            x, y = (self._map(axis) / 1000 for axis in plan.bins.coordinates.T)
            for axes, k in zip(panels, shown, strict=True):
                mesh = axes.pcolormesh(x, y, self._map(fold[k]), shading="nearest", **style)
                axes.set(title=f"Fold at {plan.offset[k]:.0f} m", xlabel="x (km)", aspect="equal")
            panels[0].set_ylabel("y (km)")
        figure.colorbar(
            mesh, ax=figure.axes, label="traces in a bin", ticks=MaxNLocator(integer=True)
        )

    def _map(self, values: Array) -> Array:
        return values.reshape(self._plan.bins.shape)
