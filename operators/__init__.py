"""Linear operators with exact adjoints: arrays in, arrays out."""

from .axes import Axis
from .base import Operator, as_operator, diagonal
from .blocks import Blocks
from .checks import ContractError, check_contract, dottest
from .depth_rays import DepthRays
from .directivity import Directivity
from .dmo import InverseDMO, KirchhoffDMO, half_derivative
from .filters import FractionalDerivative
from .fk_dmo import LogStretchDMO
from .image_rays import TimeRays
from .interface import zoeppritz
from .kirchhoff import Kirchhoff
from .layered_rays import trace_rays
from .nmo import NMO, hyperbolic_traveltime
from .radon import HyperbolicRadon, ParabolicRadon
from .ray_integral import RayIntegral, spline_field, spline_nodes
from .reflectivity import AkiRichards, Fatti, Shuey
from .regrid import Regrid
from .spreading import (
    layered_spreading,
    spreading_correction,
    ursin_spreading,
    zero_offset_spreading,
)
from .surface_consistent import SurfaceConsistent
from .weights import cosine_weighted, gather_weights

__all__ = [
    "NMO",
    "AkiRichards",
    "Axis",
    "Blocks",
    "ContractError",
    "DepthRays",
    "Directivity",
    "Fatti",
    "FractionalDerivative",
    "HyperbolicRadon",
    "InverseDMO",
    "Kirchhoff",
    "KirchhoffDMO",
    "LogStretchDMO",
    "Operator",
    "ParabolicRadon",
    "RayIntegral",
    "Regrid",
    "Shuey",
    "SurfaceConsistent",
    "TimeRays",
    "as_operator",
    "check_contract",
    "cosine_weighted",
    "diagonal",
    "dottest",
    "gather_weights",
    "half_derivative",
    "hyperbolic_traveltime",
    "layered_spreading",
    "spline_field",
    "spline_nodes",
    "spreading_correction",
    "trace_rays",
    "ursin_spreading",
    "zero_offset_spreading",
    "zoeppritz",
]
