"""avoinv balance"""

from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from avoinv.cli.common import Input, Output, Overwrite, Plot, progress_bars
from avoinv.cli.lists import numbers
from avoinv.cli.reading import OptionalVelocity, ReadOptions, with_reading


@with_reading
def command(
    source: Input,
    output: Output,
    method: Annotated[
        Literal["least-squares", "stack", "gauss-seidel"],
        Option(help="Robust least squares, Lumley's stacking, or Berlioux and Harlan's sweeps."),
    ] = "least-squares",
    terms: Annotated[
        str,
        Option(
            metavar="NAME,...",
            help="From source, channel, receiver, midpoint, offset and the columns of --keys. "
            "Default: chosen from the geometry. End-on land spreads look towed: give them "
            "offset,source,receiver,midpoint.",
        ),
    ] = "",
    window: Annotated[
        str | None,
        Option(metavar="START,END", help="Triangular window for rms, in s. Default: the record."),
    ] = None,
    velocity: OptionalVelocity = None,
    trend_length: Annotated[
        float | None,
        Option(
            metavar="METRES",
            help="Half width of the trend. Default: the largest offset, up to 60 shot intervals.",
        ),
    ] = None,
    damp: Annotated[
        float, Option(help="Scatter of single traces over that of the factors (least squares).")
    ] = 0.3,
    sweeps: Annotated[int, Option(help="Sweeps of the Gauss-Seidel method.")] = 10,
    keys: Annotated[
        Path | None,
        Option(
            metavar="FILE.csv",
            help="Your own terms: a column trace (from 1), and one of labels for each term.",
        ),
    ] = None,
    factors: Annotated[Path | None, Option(metavar="FILE.csv", help="Save the factors.")] = None,
    apply_factors: Annotated[
        Path | None, Option(metavar="FILE.csv", help="Apply saved factors, and fit none.")
    ] = None,
    plot: Plot = None,
    overwrite: Overwrite = False,
    reading: ReadOptions = ReadOptions(),
) -> None:
    """Remove the stripes that uneven shots, channels and receivers leave in amplitudes.

    Each trace is multiplied by one positive number. The overall level, the smooth change with
    offset, and changes from midpoint to midpoint are kept. So is any drift of the shots or
    receivers that is longer than about twice --trend-length.

    With --velocity, amplitudes are measured after spreading and moveout correction. The output
    has neither.

    Headers read: source and receiver coordinates, field record, trace number, CDP, offset.
    """
    from avoinv.flow import Runner, balance_file
    from avoinv.steps import BalanceOptions

    limits = None if window is None else numbers("--window", window, "START,END")
    options = BalanceOptions(
        method=method,
        terms=tuple(name.strip() for name in terms.split(",") if name.strip()),
        window=None if limits is None else (limits[0], limits[1]),
        trend_length=trend_length,
        damp=damp,
        sweeps=sweeps,
    )
    with progress_bars() as progress:
        summary = balance_file(
            source,
            output,
            options,
            velocity=velocity,
            keys=keys,
            factors=factors,
            apply_factors=apply_factors,
            reading=reading,
            plot=plot,
            overwrite=overwrite,
            runner=Runner(progress),
        )
    print("\n".join(summary.lines()))
