"""Least-squares solvers for any linear operator.

All minimise |A m - d|² + damp² |m - prior|², take the same arguments and return a `Solution`.
"""

from .bidiagonal import lsqr
from .conjugate_gradient import cg, cgls
from .problem import Solution
from .reweighting import cauchy, huber, irls, sparsity

__all__ = ["Solution", "cauchy", "cg", "cgls", "huber", "irls", "lsqr", "sparsity"]
