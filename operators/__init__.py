"""Linear operators with exact adjoints: arrays in, arrays out."""

from .axes import Axis
from .base import Operator, as_operator, diagonal
from .checks import ContractError, check_contract, dottest
from .filters import FractionalDerivative

__all__ = [
    "Axis",
    "ContractError",
    "FractionalDerivative",
    "Operator",
    "as_operator",
    "check_contract",
    "diagonal",
    "dottest",
]
