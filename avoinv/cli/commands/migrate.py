"""avoinv migrate"""

from pathlib import Path
from typing import Annotated, Any

import typer

from avoinv.cli import directivity
from avoinv.cli.common import Input, Output, Overwrite, Plot, progress_bars
from avoinv.cli.reading import OptionalVelocity, ReadOptions, with_reading
from avoinv.errors import InputError


def _flag(panel: str, metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel)


_FILES, _IMAGE, _SUM = "More outputs", "Image", "Summation"
DepthModel = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="Migrate a line in depth, through this smooth interval velocity section (SEG-Y or "
        "SU), placed by its coordinates or else its CDP numbers. In it and in the outputs, a "
        "millisecond stands for a metre.",
    ),
]
Angles = Annotated[
    Path | None,
    _flag(_FILES, "FILE", "A twin of OUT with reflection angles in degrees; -1 where poorly lit."),
]
Stack = Annotated[Path | None, _flag(_FILES, "FILE", "The mean over offset classes.")]
StackAngle = Annotated[float, _flag(_FILES, "DEGREES", "The widest angle in the stack.")]
Fold = Annotated[Path | None, _flag(_FILES, "FILE.csv", "Traces in each bin and offset class.")]
OffsetBins = Annotated[
    str | None,
    _flag(_IMAGE, "FIRST,LAST,WIDTH", "Class edges in m. Default: the narrowest at every CDP."),
]
Grid = Annotated[
    str | None,
    _flag(
        _IMAGE,
        "X0,X1,DX,Y0,Y1,DY",
        "First and last image points in the file's coordinates, in m. Default: the survey's bins.",
    ),
]
GridRotation = Annotated[
    float, _flag(_IMAGE, "DEGREES", "Turn the grid anticlockwise about X0,Y0.")
]
Weighting = Annotated[
    str,
    _flag(
        _SUM,
        "NAME",
        "area, offset-fold, gather-fold, hit-count or none. Only area gives true amplitudes.",
    ),
]
TileRadius = Annotated[float, _flag(_SUM, "M", "How far a trace's area may reach into a hole.")]
Aperture = Annotated[float, _flag(_SUM, "M", "Reach from the midpoint. Its last fifth is tapered.")]
MaxDip = Annotated[float, _flag(_SUM, "DEGREES", "Dip limit. Its last quarter is tapered.")]
Antialias = Annotated[
    float, _flag(_SUM, "FACTOR", "Times the trace spacing that the filter assumes. 0: no filter.")
]
LineSource = Annotated[
    bool,
    typer.Option(
        "--line-source",
        help="Plain 2-D weights. On field data they make amplitudes fall with offset.",
        rich_help_panel=_SUM,
    ),
]


@with_reading
def command(
    source: Input,
    output: Output,
    velocity: OptionalVelocity = None,
    depth_model: DepthModel = None,
    angles: Angles = None,
    stack: Stack = None,
    stack_angle: StackAngle = 45.0,
    fold: Fold = None,
    offset_bins: OffsetBins = None,
    grid: Grid = None,
    grid_rotation: GridRotation = 0.0,
    weighting: Weighting = "area",
    tile_radius: TileRadius = 250.0,
    aperture: Aperture = 4000.0,
    max_dip: MaxDip = 60.0,
    antialias: Antialias = 1.0,
    line_source: LineSource = False,
    source_depth: directivity.SourceDepth = 0.0,
    receiver_depth: directivity.ReceiverDepth = 0.0,
    source_length: directivity.SourceLength = 0.0,
    receiver_length: directivity.ReceiverLength = 0.0,
    frequency: directivity.Frequency = 30.0,
    plot: Plot = None,
    overwrite: Overwrite = False,
    reading: ReadOptions = ReadOptions(),
) -> None:
    """Migrate before stack, to gathers of reflectivity and reflection angle.

    Kirchhoff summation along curved rays: 2.5-D on a line, and 3-D on an area.

    **Amplitude:** give traces with no gain and no moveout correction. A reflection R w / L, with
    L its spreading in metres, comes out as R w. Dips in the taper, and reflectors within a Fresnel
    zone of the survey's edge, come out weaker.

    **Headers read:** source and receiver coordinates, offset, CDP, and in 3-D inline and
    crossline. Sources and receivers are taken to lie on a flat datum at time zero.
    """
    from avoinv.flow import Runner, migrate_file
    from avoinv.steps import MigrateOptions

    chosen: Any = weighting  # the options check it
    options = MigrateOptions(
        offset_bins=_numbers("--offset-bins", offset_bins),
        weighting=chosen,
        tile_radius=tile_radius,
        grid=_numbers("--grid", grid),
        grid_rotation=grid_rotation,
        aperture=aperture,
        max_dip=max_dip,
        antialias=antialias,
        line_source=line_source,
        stack_angle=stack_angle,
        source_depth=source_depth,
        receiver_depth=receiver_depth,
        source_length=source_length,
        receiver_length=receiver_length,
        frequency=frequency,
    )
    with progress_bars() as progress:
        summary = migrate_file(
            source,
            output,
            options,
            velocity=velocity,
            depth_model=depth_model,
            angles=angles,
            stack=stack,
            fold=fold,
            reading=reading,
            plot=plot,
            overwrite=overwrite,
            runner=Runner(progress),
        )
    print("\n".join(summary.lines()))


def _numbers(flag: str, text: str | None) -> Any:
    try:
        return None if text is None else tuple(map(float, text.split(",")))
    except ValueError:
        raise InputError(f"{flag} takes numbers with commas between them, not {text!r}") from None
