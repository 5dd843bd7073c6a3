"""Linear operators with exact adjoints: arrays in, arrays out."""

from .axes import Axis
from .base import Operator, as_operator, diagonal
from .checks import ContractError, check_contract, dottest
from .directivity import Directivity
from .filters import FractionalDerivative
from .interface import zoeppritz
from .reflectivity import AkiRichards, Fatti, Shuey

__all__ = [
    "AkiRichards",
    "Axis",
    "ContractError",
    "Directivity",
    "Fatti",
    "FractionalDerivative",
    "Operator",
    "Shuey",
    "as_operator",
    "check_contract",
    "diagonal",
    "dottest",
    "zoeppritz",
]
