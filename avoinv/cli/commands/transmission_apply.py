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
        Path | None, Option(metavar="FILE.csv", help="The picks that `avoinv transmission` wrote.")
    ] = None,
    anomalies: Annotated[
        Path | None, Option(metavar="FILE.csv", help="Or the field that it wrote.")
    ] = None,
    velocity: OptionalVelocity = None,
    moveout_corrected: Annotated[
        bool, Option("--moveout-corrected", help="The gathers are flat.")
    ] = False,
    half_window: Annotated[
        float,
        Option(help="A pick's gain is whole this many s from it, and gone at twice as far."),
    ] = 0.1,
    plot: Plot = None,
    overwrite: Overwrite = False,
    reading: ReadOptions = ReadOptions(),
) -> None:
    """Apply the corrections of `avoinv transmission` to the traces.

    With --anomalies, every sample is corrected for what its own ray has crossed. With --picks, the
    samples around each picked reflector are multiplied by corrected / amplitude, and the others
    are unchanged. Only --picks on --moveout-corrected gathers need no --velocity.

    Headers read: CDP, offset, coordinates.
    """
    from avoinv.flow import Runner, transmission_apply_file
    from avoinv.steps import TransmissionApplyOptions

    with progress_bars() as progress:
        summary = transmission_apply_file(
            source,
            output,
            TransmissionApplyOptions(moveout_corrected=moveout_corrected, half_window=half_window),
            picks=picks,
            anomalies=anomalies,
            velocity=velocity,
            reading=reading,
            plot=plot,
            overwrite=overwrite,
            runner=Runner(progress),
        )
    print("\n".join(summary.lines()))
