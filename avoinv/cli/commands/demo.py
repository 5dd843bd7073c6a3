"""avoinv demo"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from avoinv.cli.common import Overwrite, progress_bars
from avoinv.cli.running import Scheduler, announce, resumable


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new folder.")] = Path("demo"),
    full_size: Annotated[
        bool,
        typer.Option(
            "--full-size",
            help="The Mobil line's 1001 shots x 120 channels x 1500 samples, in place of "
            "264 x 60 x 850. It needs 5 GB of disk.",
        ),
    ] = False,
    seed: Annotated[int, typer.Option(metavar="N", help="Draws the beds, gains and noise.")] = 0,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Shoot a synthetic marine line, run the whole flow on it, and write DIR/report.html.

    The line has uneven shots and channels, dead shots, multiples, noise, a faulted graben, a
    shallow gas pocket and two reservoirs with opposite AVO. The flow is given only the SEG-Y file.
    The report compares its intercept and gradient with the truth after each stage.

    It takes about two minutes on two cores, and resumes if it is stopped.
    """
    from avoinv.flow import run_demo
    from avoinv.synthetic.demo.line import MOBIL_SIZE, DemoLine

    line = replace(MOBIL_SIZE if full_size else DemoLine(), seed=seed)
    with resumable(), progress_bars() as progress:
        summary = run_demo(
            folder,
            line,
            scheduler=scheduler,
            overwrite=overwrite,
            progress=progress,
            announce=announce,
        )
    print("\n".join(summary.lines()))
