"""avoinv model"""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from avoinv.cli.common import Output, Overwrite, Plot, progress_bars
from avoinv.cli.lists import numbers


def _recording(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Recording")


def _earth(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Earth")


def command(
    source: Annotated[Path, typer.Argument(metavar="WELL.las", help="Velocity or sonic log.")],
    output: Output,
    method: Annotated[
        Literal["full-wave", "ray"], typer.Option(help="Ray gives primaries only, at once.")
    ] = "full-wave",
    free_surface: Annotated[
        bool, typer.Option(help="Whether a full-wave OUT has free-surface multiples.")
    ] = True,
    without_multiples: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also write the gather without free-surface multiples."),
    ] = None,
    rms_velocity: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Also write the true rms velocity.")
    ] = None,
    offsets: Annotated[str, _recording("FIRST,LAST,STEP", "In m.")] = "100,3050,50",
    length: Annotated[float, _recording("S", "Record length, up to 16.")] = 4.0,
    interval: Annotated[float, _recording("S", "Sample interval.")] = 0.004,
    frequency: Annotated[float, _recording("HZ", "Peak of the zero-phase Ricker wavelet.")] = 25.0,
    source_depth: Annotated[float, _recording("M", "Adds the source ghost. 0: none.")] = 0.0,
    receiver_depth: Annotated[float, _recording("M", "Adds the receiver ghost. 0: none.")] = 0.0,
    block: Annotated[float, _earth("M", "Thickness of the Backus averages.")] = 5.0,
    water_depth: Annotated[float, _earth("M", "From 5 to the top of the log.")] = 350.0,
    datum: Annotated[float, _earth("M", "Height of the log's zero depth above the sea.")] = 0.0,
    vp: Annotated[str | None, _earth("CURVE", "P velocity or slowness, if not found.")] = None,
    vs: Annotated[str | None, _earth("CURVE", "S velocity or slowness, if not found.")] = None,
    density: Annotated[str | None, _earth("CURVE", "Density, if not found.")] = None,
    depth: Annotated[str | None, _earth("CURVE", "Depth, if not the first curve.")] = None,
    plot: Plot = None,
    overwrite: Overwrite = False,
) -> None:
    """Model a marine CMP gather from a well log.

    The log is blocked, and put under water and a smooth overburden. Its depths are taken as
    vertical. Missing S velocity and density are estimated from P velocity, with a note. The
    full-wave gather holds interbed multiples, conversions and head waves, but no direct wave and
    no attenuation. A CURVE is a mnemonic, and may correct the unit after a colon: Vp:us/ft.

    Amplitude: pressure from a point source, so a primary is R w / L less its transmission loss,
    with an impedance increase as a positive peak. No gain is applied.
    """
    from avoinv.flow import ModelOptions, Runner, model_file

    options = ModelOptions(
        method=method,
        free_surface=free_surface,
        offsets=numbers("--offsets", offsets, "FIRST,LAST,STEP"),
        length=length,
        interval=interval,
        frequency=frequency,
        source_depth=source_depth,
        receiver_depth=receiver_depth,
        block=block,
        water_depth=water_depth,
        datum=datum,
        vp=vp,
        vs=vs,
        density=density,
        depth=depth,
    )
    with progress_bars() as progress:
        summary = model_file(
            source,
            output,
            options,
            without_multiples=without_multiples,
            rms_velocity=rms_velocity,
            plot=plot,
            overwrite=overwrite,
            runner=Runner(progress),
        )
    print("\n".join(summary.lines()))
