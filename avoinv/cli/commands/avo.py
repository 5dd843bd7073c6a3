"""avoinv avo"""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from avoinv.cli import directivity
from avoinv.cli.common import Input, Overwrite, Plot, progress_bars
from avoinv.cli.lists import numbers
from avoinv.cli.reading import OptionalVelocity, ReadOptions, with_reading


def _flag(panel: str, metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel)


@with_reading
def command(
    source: Input,
    output: Annotated[Path, typer.Argument(metavar="DIR", help="Folder for the attributes.")],
    velocity: OptionalVelocity = None,
    angles: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Angles of migrated gathers, in degrees, as a twin file."
        ),
    ] = None,
    fully_corrected: Annotated[
        bool,
        typer.Option("--fully-corrected", help="Moveout and spreading are corrected, as by dmo."),
    ] = False,
    moveout_corrected: Annotated[
        bool, typer.Option("--moveout-corrected", help="Moveout is corrected, but not spreading.")
    ] = False,
    moveout: Annotated[
        Literal["curved", "hyperbolic"],
        typer.Option(help="Curved rays for true rms velocities, hyperbolas for stacking ones."),
    ] = "curved",
    velocity_window: Annotated[
        float, typer.Option(metavar="S", help="Time over which velocity is averaged for angles.")
    ] = 0.1,
    mute_taper: Annotated[
        float, typer.Option(metavar="S", help="Time left out beside each muted zone of the input.")
    ] = 0.02,
    max_angle: Annotated[float, _flag("Fit", "DEGREES", "Largest angle used, up to 80.")] = 35.0,
    near_angle: Annotated[float, _flag("Fit", "DEGREES", "Where near ends and far begins.")] = 15.0,
    terms: Annotated[int, _flag("Fit", "2|3", "3 adds curvature and density contrast.")] = 2,
    damp: Annotated[float, _flag("Fit", "X", "Adds damp² |m|² to each misfit.")] = 0.01,
    flatten: Annotated[
        bool,
        typer.Option(
            "--flatten",
            help="Shift away residual moveout of up to a quarter period before fitting.",
            rich_help_panel="Fit",
        ),
    ] = False,
    robust: Annotated[
        bool, typer.Option("--robust", help="Weaken outlying traces.", rich_help_panel="Fit")
    ] = False,
    vs_vp: Annotated[float, _flag("Fit", "X", "Background vs/vp, for the S contrast.")] = 0.5,
    trend_slope: Annotated[
        float | None, _flag("Trend", "X", "Gradient over intercept, if a well gives it.")
    ] = None,
    trend_window: Annotated[
        str | None, _flag("Trend", "START,END", "Times in s to fit and crossplot. Default: all.")
    ] = None,
    threshold: Annotated[
        float, _flag("Trend", "X", "Standard deviations from the trend at which classes begin.")
    ] = 2.0,
    source_depth: directivity.SourceDepth = 0.0,
    receiver_depth: directivity.ReceiverDepth = 0.0,
    source_length: directivity.SourceLength = 0.0,
    receiver_length: directivity.ReceiverLength = 0.0,
    frequency: directivity.Frequency = 30.0,
    plot: Plot = None,
    plot_cdp: Annotated[
        int | None, typer.Option(metavar="N", help="Gather to draw. Default: a central one.")
    ] = None,
    plot_time: Annotated[
        float | None, typer.Option(metavar="S", help="Event to draw. Default: the strongest.")
    ] = None,
    overwrite: Overwrite = False,
    reading: ReadOptions = ReadOptions(),
) -> None:
    """Fit amplitude against angle, and write a section of each AVO attribute.

    Give --velocity for raw gathers, with no gain applied: moveout and spreading are corrected
    along curved rays through flat layers. Add --fully-corrected for gathers such as dmo's.
    Give --angles for migrated gathers. Reads the CDP and offset headers, in any trace order, in
    2-D or 3-D. Runs of zeros are taken as muted, and left out.

    DIR gets intercept, gradient, their errors, p_contrast, s_contrast, near, far, stack, hci,
    product, fold, deviation and class, as .sgy files with a trace for each CDP. The indicator
    hci = N (N - F) is negative where amplitude grows with angle.

    Amplitude: a reflection R w / L gives attributes of R, times the wavelet w. Nothing is scaled.
    """
    from avoinv.flow import Runner, avo_file
    from avoinv.steps import AvoOptions

    window = numbers("--trend-window", trend_window, "START,END") if trend_window else None
    options = AvoOptions(
        fully_corrected=fully_corrected,
        moveout_corrected=moveout_corrected,
        moveout=moveout,
        velocity_window=velocity_window,
        mute_taper=mute_taper,
        max_angle=max_angle,
        near_angle=near_angle,
        terms=terms,
        damp=damp,
        flatten=flatten,
        robust=robust,
        vs_vp=vs_vp,
        trend_slope=trend_slope,
        trend_window=(window[0], window[1]) if window else None,
        threshold=threshold,
        source_depth=source_depth,
        receiver_depth=receiver_depth,
        source_length=source_length,
        receiver_length=receiver_length,
        frequency=frequency,
        plot_cdp=plot_cdp,
        plot_time=plot_time,
    )
    with progress_bars() as progress:
        summary = avo_file(
            source,
            output,
            options,
            velocity=velocity,
            angles=angles,
            reading=reading,
            plot=plot,
            overwrite=overwrite,
            runner=Runner(progress),
        )
    print("\n".join(summary.lines()))
