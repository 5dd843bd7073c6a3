"""avoinv transmission-apply"""

from pathlib import Path
from typing import Annotated

from typer import Option

from avoinv.cli.common import Input, Output, Overwrite, Plot, progress_bars
from avoinv.cli.reading import OptionalVelocity, ReadOptions, with_reading


@with_reading
def command(
    source: Input,
    output: Output,
    picks: Annotated[
        Path, Option(metavar="FILE.csv", help="The table that `avoinv transmission` wrote.")
    ],
    velocity: OptionalVelocity = None,
    half_window: Annotated[
        float,
        Option(help="The gain is whole this many s from a reflector, and gone at twice as far."),
    ] = 0.1,
    plot: Plot = None,
    overwrite: Overwrite = False,
    reading: ReadOptions = ReadOptions(),
) -> None:
    """Apply the corrections of `avoinv transmission` to the traces.

    Around each reflector, samples are multiplied by corrected / amplitude, interpolated between
    picks. Other samples are unchanged. The gathers must be moveout-corrected, unless you give
    --velocity; then they keep their moveout.

    Headers read: CDP, offset, coordinates.
    """
    from avoinv.flow.runner import Runner
    from avoinv.flow.transmission_apply import transmission_apply_file
    from avoinv.steps.transmission_gain import TransmissionApplyOptions

    with progress_bars() as progress:
        summary = transmission_apply_file(
            source,
            output,
            TransmissionApplyOptions(half_window),
            picks=picks,
            velocity=velocity,
            reading=reading,
            plot=plot,
            overwrite=overwrite,
            runner=Runner(progress),
        )
    print("\n".join(summary.lines()))
