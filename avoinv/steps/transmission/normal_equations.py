"""The joint operator, and weighted least squares through its normal equations."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator

from avoinv.arrays import Array
from avoinv.operators import Blocks, Operator, RayIntegral, SurfaceConsistent, diagonal
from avoinv.operators.log_amplitude.bundles import Bundles, normal_product
from avoinv.solvers import cg

Product = Callable[[Array], Array]


class FieldAndEarth(Blocks):
    """A = `Blocks(field=integral, earth=terms @ diagonal(scale))`, with a quick Aᵀ W² A."""

    def __init__(self, integral: RayIntegral, terms: SurfaceConsistent, scale: Array) -> None:
        super().__init__(field=integral, earth=terms @ diagonal(scale, terms.domain))
        # A pick has one entry for each key: in the column of its label, with the key's slope.
        numbers, earth = np.arange(len(scale)), self.operators["earth"]
        own = terms.split(numbers)
        columns = np.column_stack([own[key][terms.index[key]] for key in own])
        values = np.column_stack([earth @ np.isin(numbers, own[key]) for key in own])
        self._integral, order = integral, integral.order
        self._earth = Bundles.of_rows(integral.shape[1] + columns[order], values[order])

    def normal(self, weights: Array, free: Array) -> Product:
        """m -> Aᵀ weights² A m. It holds only among the `free` unknowns, which saves the rest."""
        rays, dtype = self._integral.bundles, self._integral.dtype
        rays = rays if free.all() else rays.only(free)
        squared = self._integral.in_lanes(np.square(weights, dtype=dtype))
        return lambda model: normal_product(rays, self._earth, squared, model.astype(dtype))


def weighted_fit(
    op: Operator,
    data: Array,
    weights: Array,
    scale: Array,
    *,
    damp: float,
    iterations: int,
    start: Array | None = None,
) -> Array:
    """Minimise |weights · (op @ m - data)|² + damp² |m / scale|². Where `scale` is 0, so is m."""
    if isinstance(op, FieldAndEarth):
        normal = op.normal(weights, scale > 0)
    else:  # a researcher's own
        weighted = diagonal(weights, op.range) @ op
        normal = (weighted.H @ weighted).matvec
    scaled = LinearOperator((len(scale),) * 2, lambda p: scale * normal(scale * p), dtype=float)
    if start is not None:
        start = np.divide(start, scale, out=np.zeros(len(scale)), where=scale > 0)
    image = scale * op.rmatvec((weights**2 * data).astype(np.float32))
    fit = cg(scaled, image, damp=damp, x0=start, iterations=iterations)
    return np.asarray(scale * fit.model, np.float32)
