"""avoinv demultiple"""

from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from avoinv.cli.common import Input, Output, Overwrite, Plot, progress_bars
from avoinv.cli.reading import OptionalVelocity, ReadOptions, with_reading


@with_reading
def command(
    source: Input,
    output: Output,
    velocity: OptionalVelocity = None,
    multiples: Annotated[
        Path | None, Option(metavar="FILE", help="Also write what was removed.")
    ] = None,
    method: Annotated[
        Literal["sparse", "l2"],
        Option(help="A sparse scan, or the plain least-squares one, which harms near offsets."),
    ] = "sparse",
    margin: Annotated[
        float, Option(metavar="PERCENT", help="How much slower than the primaries a multiple is.")
    ] = 5.0,
    slowest: Annotated[
        float, Option(metavar="M/S", help="Lowest velocity of the scan. Lower it on land.")
    ] = 1350.0,
    start: Annotated[
        float | None,
        Option(metavar="SECONDS", help="Remove nothing earlier. Default: below the sea floor."),
    ] = None,
    moveout_corrected: Annotated[
        bool, Option("--moveout-corrected", help="The gathers are flat: use parabolas.")
    ] = False,
    moveout_cut: Annotated[
        float,
        Option(metavar="SECONDS", help="In flat gathers, a multiple's least lag on the far trace."),
    ] = 0.035,
    iterations: Annotated[
        int | None, Option(help="Of each pass. Default: 7, or 25 for l2.")
    ] = None,
    passes: Annotated[int, Option(help="Reweightings of the sparse scan.")] = 7,
    min_traces: Annotated[int, Option(help="Smaller gathers pass through unchanged.")] = 8,
    plot: Plot = None,
    overwrite: Overwrite = False,
    reading: ReadOptions = ReadOptions(),
) -> None:
    """Subtract multiples, and keep the primaries' amplitude against offset.

    Each CDP gather is inverted for a Radon scan. Events slower than the primaries are modelled
    and subtracted. Without --velocity, the primaries' velocity is picked first.

    No gain stays in the output. Headers, trace order, dead traces and mute zones are kept.
    A multiple within 20 ms of the primaries' moveout on the far trace stays too.

    Headers read: CDP, offset.
    """
    from avoinv.flow import Runner, demultiple_file
    from avoinv.steps import DemultipleOptions

    options = DemultipleOptions(
        method=method,
        margin=margin,
        slowest=slowest,
        start=start,
        moveout_corrected=moveout_corrected,
        moveout_cut=moveout_cut,
        iterations=iterations,
        passes=passes,
        min_traces=min_traces,
    )
    with progress_bars() as progress:
        summary = demultiple_file(
            source,
            output,
            options,
            velocity=velocity,
            multiples=multiples,
            reading=reading,
            plot=plot,
            overwrite=overwrite,
            runner=Runner(progress),
        )
    print("\n".join(summary.lines()))
