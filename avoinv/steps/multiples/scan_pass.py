"""One pass of the sparse scan: a few steps of conjugate gradients on the cells in use."""

from dataclasses import dataclass

import numpy as np

from avoinv.arrays import Array
from avoinv.operators import Operator
from avoinv.operators.radon.scattered import ScatteredRadon
from avoinv.solvers.vectors import norm
from avoinv.steps.multiples.descent import descend
from avoinv.steps.multiples.preconditioner import Preconditioner

_MISJUDGED = 0.05  # of the squared misfit: the most that shared offsets may add to it in a pass


@dataclass(frozen=True, eq=False)
class Pass:
    """Move the scan as `descend` does with these arguments, and empty all that does not stay."""

    radon: Operator
    weights: Array
    descent: Array
    damping: Array
    preconditioner: Preconditioner
    stays: Array

    def improve(self, scan: Array, data: Array, residual: Array) -> tuple[Array, Array]:
        """The next scan m, and its residual L (d - H m).

        Scattered gathers take their steps together, on shared offsets. The descent and the
        residual are exact, so the next pass mends what that leaves. A gather whose step does more
        to its own traces than the shared offsets foretold takes it again alone.
        """
        radon = self.radon
        near = radon.shared if isinstance(radon, ScatteredRadon) else radon
        after = self._moved(scan, near, slice(None))
        left = data - radon @ after
        left *= self.weights
        if isinstance(radon, ScatteredRadon):
            foretold = sizes(self.weights * (near @ (after - scan)))
            excess = sizes(left - residual) ** 2 - foretold**2
            for k in np.flatnonzero(excess > _MISJUDGED * sizes(left) ** 2).tolist():
                own, at = radon.each[k], np.s_[..., k : k + 1]
                after[at] = self._moved(scan, own, at[1])
                left[at] = self.weights[at] * (data[at] - own @ after[at])
        return after, left

    def _moved(self, scan: Array, radon: Operator, gathers: slice) -> Array:
        arrays = self.weights, scan, self.descent, self.damping
        weights, scan, descent, damping = (a[..., gathers] for a in arrays)
        moved = descend(radon, weights, scan, descent, damping, self.preconditioner.of(gathers))
        moved *= self.stays[..., gathers]
        return moved


def sizes(data: Array) -> Array:
    """The norm of each gather."""
    return norm(data.reshape(-1, data.shape[-1], 1))
