"""Images of values that are known at scattered points."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import PcolorImage

from avoinv.arrays import Array
from avoinv.report.panels import draw_cells
from avoinv.steps.shared.statistics import group_mean


def draw_map(
    axes: Axes, x: Array, y: Array, values: Array, limits: tuple[float, float], colours: str
) -> PcolorImage:
    """The mean value in each cell of a grid that suits the points. Cells without any are grey."""
    (column, x_edges), (row, y_edges) = _cells(x, 1200), _cells(y, 300)
    shape, known = (len(y_edges) - 1, len(x_edges) - 1), np.isfinite(values)
    cell = np.ravel_multi_index((row[known], column[known]), shape)
    image = group_mean(cell, values[known], shape[0] * shape[1])
    image[np.bincount(cell, minlength=len(image)) == 0] = np.nan
    image, surveyed = image.reshape(shape), np.zeros(shape, bool)
    surveyed[row, column] = True
    # Neighbouring CDPs often hold alternate offsets, which would draw a chequerboard.
    image[1:-1] = np.where(surveyed[1:-1], image[1:-1], (image[:-2] + image[2:]) / 2)
    return draw_cells(axes, x_edges, y_edges, image, limits, colours, missing="0.6")


def _cells(position: Array, most: int) -> tuple[Array, Array]:
    """The cell of each position, and the cells' edges."""
    distinct = np.unique(position.round(2))
    step = max(np.median(np.diff(distinct)), np.ptp(distinct) / most) if len(distinct) > 1 else 1.0
    cell = np.floor((position - position.min()) / step + 0.49).astype(int)
    return cell, position.min() + step * (np.arange(cell.max() + 2) - 0.5)
