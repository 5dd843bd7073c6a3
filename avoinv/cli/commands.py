"""The commands that are not steps.

Each imports the library inside its function, so that `--help` does not wait for NumPy.
"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from avoinv.cli.flags import Overwrite, argument, file_flag, switch
from avoinv.cli.terminal import progress_bars, resumable, say
from avoinv.flow.table.declaration import TRACES, VELOCITY
from avoinv.read_options import ReadOptions

Input = Annotated[Path, argument(TRACES)]
Scheduler = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS",
        help="Run the tasks on this Dask scheduler, whose workers see the same files at the same "
        "paths. Default: this machine's cores.",
    ),
]


def demo(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Its folder.")] = Path("demo"),
    full_size: Annotated[
        bool,
        switch(
            "full-size",
            "The Mobil line's 1001 shots x 120 channels x 1500 samples, in place of "
            "264 x 60 x 850. It needs 5 GB of disk.",
        ),
    ] = False,
    seed: Annotated[int, typer.Option(metavar="N", help="Draws the beds, gains and noise.")] = 0,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Shoot a synthetic marine line, run the whole flow on it, and write DIR/report.html.

    The line has uneven shots and channels, dead shots, multiples, noise, a faulted graben, a
    shallow gas pocket and two reservoirs with opposite AVO. The flow is given only the SEG-Y file
    and, after migration, one well. The report compares its intercept and gradient with the truth
    after each stage, and ends with Vp/Vs.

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
            announce=lambda step: say(step.lines()),
        )
    say(summary.lines())


def info(source: Input, reading: ReadOptions = ReadOptions()) -> None:
    """Say what a SEG-Y or SU file holds, and what was assumed in reading it.

    Every other command reads the file in the same way, and takes the same overrides.

    Trace header bytes read: shot 9 (or 17), channel 13, CDP 21, trace code 29, offset 37,
    coordinates 71 to 89, delay 109, samples 115, interval 117, and in SEG-Y also CDP coordinates
    181, inline 189, crossline 193 and time scalar 215. Up to 512 MB of samples are checked.
    """
    from avoinv.flow import info_file

    say(info_file(source, reading=reading).lines())


def init(
    source: Input,
    flow: Annotated[Path, typer.Argument(metavar="FLOW.toml", help="The file to write.")] = Path(
        "flow.toml"
    ),
    velocity: Annotated[Path | None, file_flag(VELOCITY)] = None,
    overwrite: Overwrite = False,
    reading: ReadOptions = ReadOptions(),
) -> None:
    """Write a commented flow file for a survey, to edit and give to `avoinv run`.

    Steps that the survey's geometry rules out are commented out, with the reason. Without
    --velocity, the flow picks its own.

    **Headers read:** coordinates, offset, CDP and shot number.
    """
    from avoinv.flow import write_starter

    summary = write_starter(source, flow, velocity=velocity, reading=reading, overwrite=overwrite)
    say(summary.lines())


def run(
    flow: Annotated[Path, typer.Argument(metavar="FLOW.toml", help="`avoinv init` writes one.")],
    scheduler: Scheduler = None,
    update: Annotated[
        bool,
        switch("update/--no-update", "Make again the steps whose method has been corrected since."),
    ] = True,
    overwrite: Annotated[
        bool, switch("overwrite", "Make every step again, even if it is up to date.")
    ] = False,
) -> None:
    """Run a chain of steps on a survey, and write a report.

    Each step has a table in the flow file, whose keys are its command's flags, and a folder of
    outputs.

    A step runs again only if its input or options changed, or if an earlier avoinv made it by a
    method that has since been corrected. The files of that version are then moved to the folder
    `superseded`. A run that was stopped carries on from its last finished task.

    **Amplitude:** give traces with no gain. The flow applies none beyond what its steps state.
    """
    from avoinv.flow import run_flow

    with resumable(), progress_bars() as progress:
        summary = run_flow(
            flow,
            scheduler=scheduler,
            overwrite=overwrite,
            update=update,
            progress=progress,
            announce=lambda step: say(step.lines()),
        )
    say(summary.lines())


def dottest(
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Of the random vectors.")] = 0,
) -> None:
    """Print every operator's adjoint error, in single and double precision.

    The error is |⟨A x, y⟩ - ⟨x, Aᵀ y⟩| over its expected size, on a small example of each
    option. The exit status is 1 if any fails. A first run is slow: it compiles the kernels.
    """
    from avoinv.operators.algebra.checks import adjoint_errors

    say([f"{'operator':22}{'example':40}{'float32':>9}{'float64':>9}"])
    failed = False
    for name, example, errors in adjoint_errors(seed):
        cells = "".join(f"{'FAILED' if e is None else f'{e:.1e}':>9}" for e in errors)
        say([f"{name:22}{example:40}{cells}"])
        failed |= None in errors
    if failed:
        raise typer.Exit(1)
