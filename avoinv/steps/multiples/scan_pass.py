"""One pass of the sparse scan: a few steps of conjugate gradients on the cells in use."""

from dataclasses import dataclass

import numpy as np

from avoinv.arrays import Array
from avoinv.operators import Operator
from avoinv.operators.radon.scattered import ScatteredRadon
from avoinv.solvers import cg
from avoinv.solvers.vectors import norm

_MISJUDGED = 0.05  # of the squared misfit: the most that shared offsets may add to it in a pass


@dataclass(frozen=True, eq=False)
class Pass:
    """Solve (P Hᵀ L² H P + D) x = descent, add P x to the scan, and empty all that does not stay.

    H is `radon`, and the diagonals L, P and D are `weights`, `scale` and `damping`. The last axis
    of every array is the gather.
    """

    radon: Operator
    weights: Array
    scale: Array
    damping: Array
    descent: Array
    stays: Array
    iterations: int

    def improve(self, scan: Array, data: Array, residual: Array) -> tuple[Array, Array]:
        """The next scan m, and its residual L (d - H m).

        Scattered gathers take their steps together, on shared offsets. The descent and the
        residual are exact, so the next pass mends what that leaves. A gather whose step does more
        to its own traces than the shared offsets foretold takes it again alone.
        """
        radon = self.radon
        near = radon.shared if isinstance(radon, ScatteredRadon) else radon
        after = self._moved(scan, near, slice(None))
        left = self.weights * (data - radon @ after)
        if isinstance(radon, ScatteredRadon):
            foretold = sizes(self.weights * (near @ (after - scan)))
            excess = sizes(left - residual) ** 2 - foretold**2
            for k in np.flatnonzero(excess > _MISJUDGED * sizes(left) ** 2).tolist():
                own, at = radon.each[k], np.s_[..., k : k + 1]
                after[at] = self._moved(scan, own, at[1])
                left[at] = self.weights[at] * (data[at] - own @ after[at])
        return after, left

    def _moved(self, scan: Array, radon: Operator, gathers: slice) -> Array:
        at = np.s_[..., gathers]
        normal = _Normal(radon, np.square(self.weights[at]), self.scale[at], self.damping[at])
        step = cg(normal, self.descent[at], iterations=self.iterations, batch_axis=-1).model
        return np.asarray((scan[at] + self.scale[at] * step) * self.stays[at])


class _Normal(Operator):
    """P Hᵀ L² H P + D, with diagonal L², P and D. Its factors share their arrays, to save time."""

    def __init__(self, radon: Operator, squared: Array, scale: Array, damping: Array) -> None:
        super().__init__(radon.domain, radon.domain, dtype=radon.dtype)
        self._radon, self._factors = radon, (squared, scale, damping)

    def apply_forward(self, model: Array) -> Array:
        squared, scale, damping = self._factors
        data = self._radon @ (scaled := scale * model)
        data *= squared
        image = self._radon.H @ data
        image *= scale
        image += np.multiply(damping, model, out=scaled)
        return np.asarray(image)

    def apply_adjoint(self, data: Array) -> Array:
        return self.apply_forward(data)

    def keeps_apart(self, axis: int) -> bool:
        return self._radon.keeps_apart(axis)


def sizes(data: Array) -> Array:
    """The norm of each gather."""
    return norm(data.reshape(-1, data.shape[-1], 1))
