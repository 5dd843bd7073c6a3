"""avoinv track"""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from avoinv.cli.common import Input, Overwrite, Plot, progress_bars
from avoinv.cli.lists import pair
from avoinv.cli.reading import OptionalVelocity, ReadOptions, with_reading


@with_reading
def command(
    source: Input,
    output: Annotated[Path, Argument(metavar="PICKS.csv", help="The table to write.")],
    start_at: Annotated[
        str | None, Option(metavar="CDP,TIME", help="A point within 0.02 s of the event.")
    ] = None,
    horizon: Annotated[
        Path | None,
        Option(metavar="FILE.csv", help="In place of --start-at: time against cdp or midpoint."),
    ] = None,
    cdps: Annotated[
        str | None, Option(metavar="FIRST,LAST", help="Pick only these. Default: all.")
    ] = None,
    velocity: OptionalVelocity = None,
    moveout_corrected: Annotated[
        bool, Option("--moveout-corrected", help="The gathers are flat, and need no --velocity.")
    ] = False,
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

    The survey must be a 2-D line. The table has the columns cdp, midpoint, offset, time (vertical),
    amplitude and residual (moveout). Amplitudes are those of the traces, at the extremum.

    Headers read: CDP, offset, coordinates.
    """
    from avoinv.flow import Runner, track_file
    from avoinv.steps import TrackOptions

    options = TrackOptions(
        start_at=pair("--start-at", start_at, "CDP,TIME"),
        cdps=pair("--cdps", cdps, "FIRST,LAST"),
        moveout_corrected=moveout_corrected,
        polarity=polarity,
        max_step=max_step,
        max_moveout=max_moveout,
        spreading=spreading,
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
