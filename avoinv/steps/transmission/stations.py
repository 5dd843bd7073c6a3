"""Uneven shots and receivers, as rivals of the bodies for the same streaks.

Only a wild field can imitate a weak shot, as it must dim the rays that leave a place and not those
that arrive there. So each column of nodes gets two more: one that every ray from that place
crosses, and one that every ray to it does. They are fitted like the others, and never applied.
"""

import numpy as np
import scipy.sparse

from avoinv.arrays import Array
from avoinv.operators import Axis

LAYERS = 4
"""Below the field's own: one for each end of a ray, under an empty one that keeps it apart."""


def with_stations(
    rays: scipy.sparse.csr_array, ends: Array, x: Axis, z: Axis
) -> scipy.sparse.csr_array:
    """`rays` on (pick, node), with the further `LAYERS`. `ends` is x on (pick, 2)."""
    height, place = len(z) + LAYERS, (ends - x.coordinates[0]) / x.step
    column, share = np.divmod(place, 1)
    layer = len(z) + np.array([[1], [3]])
    nodes = np.stack([column, column + 1], axis=-1).astype(np.int32) * height + layer
    lengths = z.step * np.stack([1 - share, share], axis=-1).astype(rays.dtype)
    shape = len(ends), len(x) * height
    stations = lengths.ravel(), nodes.ravel(), 4 * np.arange(len(ends) + 1, dtype=np.int32)
    field = rays.data, rays.indices + rays.indices // len(z) * LAYERS, rays.indptr
    return scipy.sparse.csr_array(field, shape) + scipy.sparse.csr_array(stations, shape)
