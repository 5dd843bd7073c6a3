"""avoinv velocity"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from avoinv.cli.common import Input, Overwrite, Plot, progress_bars
from avoinv.cli.reading import ReadOptions, with_reading


@with_reading
def command(
    source: Input,
    output: Annotated[Path, Argument(metavar="PICKS.csv", help="Table of cdp,time,velocity.")],
    every: Annotated[int, Option(help="Pick one gather in this many.")] = 32,
    smoothing: Annotated[float, Option(help="Width along the line, in picked gathers.")] = 1.0,
    slowest: Annotated[
        float, Option(metavar="M/S", help="Lowest velocity to consider. Lower it on land.")
    ] = 1350.0,
    avo_tolerant: Annotated[
        bool, Option("--avo-tolerant", help="Also count events that change polarity with offset.")
    ] = False,
    seed: Annotated[int, Option(help="Of the Monte Carlo search.")] = 0,
    plot: Plot = None,
    overwrite: Overwrite = False,
    reading: ReadOptions = ReadOptions(),
) -> None:
    """Pick the primaries' rms velocity on raw gathers, under multiples too.

    Picks are about 0.1 s apart, from the sea floor down, with plausible interval velocities.
    Gathers at the ends of the line, with few traces, are skipped. Dips are not corrected for.

    Headers read: CDP, offset.
    """
    from avoinv.flow import Runner, velocity_file
    from avoinv.steps import PickingOptions

    options = PickingOptions(
        every=every, smoothing=smoothing, slowest=slowest, avo_tolerant=avo_tolerant, seed=seed
    )
    with progress_bars() as progress:
        summary = velocity_file(
            source,
            output,
            options,
            reading=reading,
            plot=plot,
            overwrite=overwrite,
            runner=Runner(progress),
        )
    print("\n".join(summary.lines()))
