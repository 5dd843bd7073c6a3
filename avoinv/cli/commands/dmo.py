"""avoinv dmo"""

from typing import Annotated, Literal

import typer

from avoinv.cli.common import Input, Output, Overwrite, Plot, progress_bars
from avoinv.cli.lists import numbers
from avoinv.cli.reading import ReadOptions, Velocity, with_reading


@with_reading
def command(
    source: Input,
    output: Output,
    velocity: Velocity,
    method: Annotated[
        Literal["kirchhoff", "fk", "inversion"],
        typer.Option(
            help="kirchhoff: true amplitude. fk: the conventional flow, which dims dips and far "
            "offsets. inversion: least squares, for classes of mixed offsets; far slower.",
        ),
    ] = "kirchhoff",
    offset_bins: Annotated[
        str | None,
        typer.Option(
            metavar="FIRST,LAST,WIDTH",
            help="Edges of the offset classes, in m. Default: the narrowest that cover every CDP.",
        ),
    ] = None,
    moveout: Annotated[
        Literal["curved", "hyperbolic"],
        typer.Option(
            help="curved: rays through flat layers, for true rms velocities. hyperbolic: for "
            "stacking velocities that were picked to flatten far offsets.",
        ),
    ] = "curved",
    max_stretch: Annotated[
        float,
        typer.Option(help="Zero what NMO stretches by more than this: 0.6 is an angle of 51°."),
    ] = 0.6,
    iterations: Annotated[int, typer.Option(help="Steps of --method inversion.")] = 15,
    plot: Plot = None,
    overwrite: Overwrite = False,
    reading: ReadOptions = ReadOptions(),
) -> None:
    """Move a 2-D line to zero offset, as flat gathers by CDP and offset class.

    Amplitude: give it data with no gain and no NMO. It removes the spreading, and writes the
    reflection coefficient times the wavelet. Muted samples are exactly zero.

    Reads the offset, CDP and coordinate headers. Gaps of up to 500 m are interpolated. Dipping
    events are weak within half an offset of the ends of the line. For 3-D, use migrate.
    """
    from avoinv.flow import Runner, dmo_file
    from avoinv.steps import DmoOptions

    bins = None
    if offset_bins is not None:
        first, last, width = numbers("--offset-bins", offset_bins, "FIRST,LAST,WIDTH")
        bins = first, last, width
    options = DmoOptions(
        method=method,
        moveout=moveout,
        offset_bins=bins,
        max_stretch=max_stretch,
        iterations=iterations,
    )
    with progress_bars() as progress:
        summary = dmo_file(
            source,
            output,
            options,
            velocity=velocity,
            reading=reading,
            plot=plot,
            overwrite=overwrite,
            runner=Runner(progress),
        )
    typer.echo("\n".join(summary.lines()))
