"""Linear operators with exact adjoints: arrays in, arrays out."""

from .axes import Axis
from .base import Operator, as_operator, diagonal
from .blocks import Blocks
from .checks import ContractError, check_contract, dottest
from .directivity import Directivity
from .filters import FractionalDerivative
from .interface import zoeppritz
from .radon import HyperbolicRadon, ParabolicRadon
from .reflectivity import AkiRichards, Fatti, Shuey
from .weights import cosine_weighted, gather_weights

__all__ = [
    "AkiRichards",
    "Axis",
    "Blocks",
    "ContractError",
    "Directivity",
    "Fatti",
    "FractionalDerivative",
    "HyperbolicRadon",
    "Operator",
    "ParabolicRadon",
    "Shuey",
    "as_operator",
    "check_contract",
    "cosine_weighted",
    "diagonal",
    "dottest",
    "gather_weights",
    "zoeppritz",
]
