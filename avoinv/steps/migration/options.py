"""The options of migration."""

import math
from dataclasses import dataclass
from typing import Literal

from avoinv.errors import InputError
from avoinv.options import option, written
from avoinv.steps.shared.options import (
    TILE_RADIUS,
    DirectivityOptions,
    check_offset_bins,
    offset_bins_option,
)

Weighting = Literal["area", "offset-fold", "gather-fold", "hit-count", "none"]
_IMAGE, _SUM = "Image", "Summation"


@dataclass(frozen=True, kw_only=True)
class MigrateOptions(DirectivityOptions):
    """Migrate before stack, to gathers of reflectivity and reflection angle.

    Kirchhoff summation along curved rays: 2.5-D on a line, and 3-D on an area.

    **Amplitude:** give traces with no gain and no moveout correction. A reflection R w / L, with
    L its spreading in metres, comes out as R w. Dips in the taper, and reflectors within a Fresnel
    zone of the survey's edge, come out weaker.

    **Headers read:** source and receiver coordinates, offset, CDP, and in 3-D inline and
    crossline. Sources and receivers are taken to lie on a flat datum at time zero.
    """

    offset_bins: tuple[float, float, float] | None = offset_bins_option(_IMAGE)
    weighting: Weighting = option(
        "area", "What a trace counts for. Only area gives true amplitudes.", group=_SUM
    )
    tile_radius: float = option(
        TILE_RADIUS,
        "How far a trace's area may reach into a hole.",
        unit="m",
        least=1,
        most=1e4,
        group=_SUM,
    )
    grid: tuple[float, float, float, float, float, float] | None = option(
        None,
        "First and last image points, in the file's coordinates.",
        unit="m",
        form="X0,X1,DX,Y0,Y1,DY",
        unset="the survey's bins",
        group=_IMAGE,
    )
    grid_rotation: float = option(
        0.0,
        "Turn the grid anticlockwise about X0,Y0.",
        unit="degrees",
        least=-360,
        most=360,
        group=_IMAGE,
    )
    aperture: float = option(
        4000.0,
        "Reach from the midpoint. Its last fifth is tapered.",
        unit="m",
        least=10,
        most=1e5,
        group=_SUM,
    )
    max_dip: float = option(
        60.0,
        "Dip limit. Its last quarter is tapered.",
        unit="degrees",
        least=5,
        most=90,
        group=_SUM,
    )
    antialias: float = option(
        1.0,
        "Times the trace spacing that the filter assumes, or 0 for no filter.",
        least=0,
        most=10,
        group=_SUM,
    )
    line_source: bool = option(
        False,
        "2-D weights, for a 2-D modeller's traces. The image keeps the wavelet as recorded: "
        "√(2πv) times the causal half integral of the source's, which lags it by 45°. For R w, "
        "run `avoinv point-source` and leave this out. On field data it gives a false gradient.",
        group=_SUM,
    )
    datum: float = option(
        0.0,
        "The depth of the sources and receivers in --depth-model, whose depths the image keeps.",
        unit="m",
        least=0,
        most=10_000,
        group=_SUM,
    )
    stack_angle: float = option(
        45.0, "The widest angle in the stack.", unit="degrees", least=1, most=90, group=_IMAGE
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.offset_bins is not None:
            check_offset_bins(*self.offset_bins)
        if self.grid is None:
            if self.grid_rotation:
                raise InputError("--grid-rotation turns the --grid, so give that too")
        elif not (
            all(map(math.isfinite, self.grid))
            and all(a <= b and step > 0 for a, b, step in (self.grid[:3], self.grid[3:]))
        ):
            raise InputError(
                "--grid takes X0,X1,DX,Y0,Y1,DY in metres, with X0 <= X1, Y0 <= Y1 and positive "
                f"steps, not {written(self.grid)}"
            )
