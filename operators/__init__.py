"""Linear operators with exact adjoints: arrays in, arrays out."""

from .absorption.constant_q import Absorption
from .absorption.loss import absorption_time
from .algebra.axes import Axis
from .algebra.base import Operator, as_operator, diagonal
from .algebra.blocks import Blocks
from .algebra.checks import ContractError, check_contract, dottest
from .dmo.fk import LogStretchDMO
from .dmo.integral import InverseDMO, KirchhoffDMO, half_derivative
from .kirchhoff.modelling import Kirchhoff
from .log_amplitude.ray_integral import RayIntegral, spline_field, spline_nodes
from .log_amplitude.surface_consistent import SurfaceConsistent
from .radon.transforms import HyperbolicRadon, LinearRadon, ParabolicRadon
from .radon.weights import cosine_weighted, gather_weights
from .rays.depth import DepthRays
from .rays.image import TimeRays
from .rays.layered import trace_rays
from .rays.line_source import line_to_point
from .rays.spreading import (
    layered_spreading,
    spreading_correction,
    ursin_spreading,
    zero_offset_spreading,
)
from .reflection.elastic import AngleConvolution, Contrast, elastic_modelling
from .reflection.interface import zoeppritz
from .reflection.reflectivity import AkiRichards, Fatti, Shuey
from .signal.directivity import Directivity
from .signal.filters import FractionalDerivative
from .signal.nmo import NMO, hyperbolic_traveltime
from .signal.regrid import Regrid
from .water_layer.trip import WaterLayer

__all__ = [
    "NMO",
    "Absorption",
    "AkiRichards",
    "AngleConvolution",
    "Axis",
    "Blocks",
    "ContractError",
    "Contrast",
    "DepthRays",
    "Directivity",
    "Fatti",
    "FractionalDerivative",
    "HyperbolicRadon",
    "InverseDMO",
    "Kirchhoff",
    "KirchhoffDMO",
    "LinearRadon",
    "LogStretchDMO",
    "Operator",
    "ParabolicRadon",
    "RayIntegral",
    "Regrid",
    "Shuey",
    "SurfaceConsistent",
    "TimeRays",
    "WaterLayer",
    "absorption_time",
    "as_operator",
    "check_contract",
    "cosine_weighted",
    "diagonal",
    "dottest",
    "elastic_modelling",
    "gather_weights",
    "half_derivative",
    "hyperbolic_traveltime",
    "layered_spreading",
    "line_to_point",
    "spline_field",
    "spline_nodes",
    "spreading_correction",
    "trace_rays",
    "ursin_spreading",
    "zero_offset_spreading",
    "zoeppritz",
]
