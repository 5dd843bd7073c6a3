"""avoinv dottest"""

from typing import Annotated

import typer


def command(seed: Annotated[int, typer.Option(min=0, help="Of the random vectors.")] = 0) -> None:
    """Print every operator's adjoint error, in single and double precision.

    The error is |⟨A x, y⟩ - ⟨x, Aᵀ y⟩| over its expected size, on a small example of each
    option. The exit status is 1 if any fails. A first run is slow: it compiles the kernels.
    """
    from avoinv.operators.algebra.checks import adjoint_errors

    print(f"{'operator':22}{'example':40}{'float32':>9}{'float64':>9}")
    failed = False
    for name, example, errors in adjoint_errors(seed):
        cells = "".join(f"{'FAILED' if e is None else f'{e:.1e}':>9}" for e in errors)
        print(f"{name:22}{example:40}{cells}", flush=True)
        failed |= None in errors
    if failed:
        raise typer.Exit(1)
