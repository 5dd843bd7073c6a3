"""avoinv transmission"""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from avoinv.cli.common import Overwrite, Plot, progress_bars
from avoinv.cli.reading import OptionalVelocity, ReadOptions


def command(
    source: Annotated[
        Path, Argument(metavar="PICKS.csv", help="Columns midpoint, offset, time and amplitude.")
    ],
    output: Annotated[
        Path, Argument(metavar="OUT.csv", help="The same rows, plus modelled and corrected.")
    ],
    velocity: OptionalVelocity = None,
    method: Annotated[
        Literal["joint", "harlan"],
        Option(help="joint also solves for reflectivity and AVO. harlan is the paper's objective."),
    ] = "joint",
    rays: Annotated[
        Literal["bent", "straight"], Option(help="Bent through the velocity, or straight.")
    ] = "bent",
    paths: Annotated[
        Path | None,
        Option(metavar="FILE.csv", help="Your own rays, as pick,x,z, in place of --velocity."),
    ] = None,
    anomalies: Annotated[
        Path | None,
        Option(metavar="FILE.csv", help="Write the field, as x,z,anomaly, for transmission-apply."),
    ] = None,
    spacing: Annotated[
        float | None,
        Option(
            metavar="METRES",
            help="Of the basis functions. Default: 1/25 of the depth, or a midpoint interval.",
        ),
    ] = None,
    damp: Annotated[
        float | None,
        Option(metavar="METRES", help="Relative noise over rms anomaly per m. Default: estimated."),
    ] = None,
    clearance: Annotated[
        float | None,
        Option(
            metavar="METRES",
            help="Zone above the reflector left uncorrected. Default: 1/10 of the depth.",
        ),
    ] = None,
    avo_length: Annotated[
        float | None,
        Option(
            metavar="METRES",
            help="Distance over which the reflector's own AVO may change; 0 if it may not. "
            "Default: half the largest offset.",
        ),
    ] = None,
    together: Annotated[
        bool, Option("--together", help="One anomaly field for all horizons, not one each.")
    ] = False,
    iterations: Annotated[int, Option(help="Of conjugate gradients, in each pass.")] = 80,
    velocity_units: Annotated[
        str | None, Option(metavar="UNITS", help="Of the velocity file, as ft/s or ms,km/s.")
    ] = None,
    plot: Plot = None,
    overwrite: Overwrite = False,
) -> None:
    """Find anomalies in the overburden from picked amplitudes, and correct the picks for them.

    Picks lie on a 2-D line, in m and s. `time` is the reflector's two-way vertical time. A column
    `horizon` tells reflectors apart, and `cdp` is needed if the velocity varies along the line.

    Each amplitude is multiplied by a positive factor, so its scale and sign are kept. Zero, missing
    and sign-flipped picks are left out of the fit.
    """
    from avoinv.flow import Runner, transmission_file
    from avoinv.steps import TransmissionOptions

    options = TransmissionOptions(
        method=method,
        rays=rays,
        spacing=spacing,
        damp=damp,
        clearance=clearance,
        avo_length=avo_length,
        together=together,
        iterations=iterations,
    )
    with progress_bars() as progress:
        summary = transmission_file(
            source,
            output,
            options,
            velocity=velocity,
            paths=paths,
            anomalies=anomalies,
            reading=ReadOptions(velocity_units=velocity_units),
            plot=plot,
            overwrite=overwrite,
            runner=Runner(progress),
        )
    print("\n".join(summary.lines()))
