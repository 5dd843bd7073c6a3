"""avoinv track"""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from avoinv.cli.common import Input, Overwrite, Plot, progress_bars
from avoinv.cli.lists import numbers
from avoinv.cli.reading import OptionalVelocity, ReadOptions, with_reading


@with_reading
def command(
    source: Input,
    output: Annotated[Path, Argument(metavar="PICKS.csv", help="The table to write.")],
    seed: Annotated[
        str | None, Option(metavar="CDP,TIME", help="A point within 0.02 s of the event.")
    ] = None,
    horizon: Annotated[
        Path | None,
        Option(metavar="FILE.csv", help="In place of a seed: time against cdp or midpoint."),
    ] = None,
    velocity: OptionalVelocity = None,
    polarity: Annotated[
        Literal["auto", "peak", "trough"], Option(help="auto takes the stronger of the two.")
    ] = "auto",
    max_step: Annotated[
        float, Option(help="How far a pick may lie from where its neighbours point, in s.")
    ] = 0.008,
    max_moveout: Annotated[float, Option(help="The largest residual moveout, in s.")] = 0.06,
    spreading: Annotated[
        bool, Option("--spreading", help="Multiply the picks by the spreading. Needs --velocity.")
    ] = False,
    plot: Plot = None,
    overwrite: Overwrite = False,
    reading: ReadOptions = ReadOptions(),
) -> None:
    """Pick a peak or trough over midpoint and offset, for `avoinv transmission`.

    The gathers of the 2-D line must be moveout-corrected, unless you give --velocity. The table has
    the columns cdp, midpoint, offset, time (vertical), amplitude and residual (moveout). Amplitudes
    are those of the traces, interpolated to the extremum.

    Headers read: CDP, offset, coordinates.
    """
    from avoinv.flow.runner import Runner
    from avoinv.flow.track import track_file
    from avoinv.steps.track import TrackOptions

    point = None if seed is None else numbers("--seed", seed, "CDP,TIME")
    options = TrackOptions(
        None if point is None else (point[0], point[1]), polarity, max_step, max_moveout, spreading
    )
    with progress_bars() as progress:
        summary = track_file(
            source,
            output,
            options,
            velocity=velocity,
            horizon=horizon,
            reading=reading,
            plot=plot,
            overwrite=overwrite,
            runner=Runner(progress),
        )
    print("\n".join(summary.lines()))
