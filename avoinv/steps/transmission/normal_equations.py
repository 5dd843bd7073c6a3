"""The joint operator, and weighted least squares through its normal equations."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator

from avoinv.arrays import Array, Mask
from avoinv.operators import Blocks, Operator, RayIntegral, SurfaceConsistent, diagonal
from avoinv.operators.log_amplitude.bundles import Bundles, normal_product
from avoinv.solvers import cg


class FieldAndEarth(Blocks):
    """A = `Blocks(field=integral, earth=terms @ diagonal(scale))`, with a quick Aᵀ W² A.

    That product waits for memory, so it reads the rays' lengths in 16 bits.
    """

    def __init__(self, integral: RayIntegral, terms: SurfaceConsistent, scale: Array) -> None:
        super().__init__(field=integral, earth=terms @ diagonal(scale, terms.domain))
        self._integral, order = integral, integral._order
        self._rays, self._unit = integral._bundles.in_16_bits()
        # A pick has one entry for each key: in the column of its label, with the key's slope.
        numbers, earth = np.arange(len(scale)), self.operators["earth"]
        own = terms.split(numbers)
        columns = np.column_stack([own[key][terms.index[key]] for key in own])
        values = np.column_stack([earth @ np.isin(numbers, own[key]) for key in own]) / self._unit
        self._earth = Bundles.of_rows(integral.shape[1] + columns[order], values[order])

    def normal(self, weights: Array, free: Mask) -> Callable[[Array], Array]:
        """m -> Aᵀ weights² A m, among the `free` unknowns alone. The fewer, the quicker."""
        rays = self._rays if free.all() else self._rays.only(free)
        squared = self._integral._in_lanes(np.square(self._unit * weights).astype(self.dtype))
        return lambda model: normal_product(rays, self._earth, squared, model.astype(self.dtype))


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
