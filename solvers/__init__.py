"""Least-squares solvers for any linear operator.

All but `fista` minimise |A m - d|² + damp² |m - prior|², and all take the same arguments
and return a `Solution`.
"""

from .appraisal import point_spread, posterior_std, resolution_diagonal
from .bidiagonal import lsqr
from .conjugate_gradient import cg, cgls
from .damping import DampingCurve
from .problem import Solution
from .regularisation import preconditioned, tikhonov
from .reweighting import cauchy, huber, irls, sparsity
from .sparse import fista
from .spectrum import singular_values

__all__ = [
    "DampingCurve",
    "Solution",
    "cauchy",
    "cg",
    "cgls",
    "fista",
    "huber",
    "irls",
    "lsqr",
    "point_spread",
    "posterior_std",
    "preconditioned",
    "resolution_diagonal",
    "singular_values",
    "sparsity",
    "tikhonov",
]
