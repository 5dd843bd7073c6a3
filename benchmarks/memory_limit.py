"""Each kernel on one thread, beside the time that its loads and stores alone would take.

The machine's rates are measured on data in the first-level cache, so they are a bound that no
kernel reaches once its data spill into the second.
"""

from timing import on_threads, race, ready  # isort: skip

import bench_dmo
import bench_kirchhoff
import bench_radon
import numba
import numpy as np

from avoinv.operators.dmo.curve_sum import CurveSum
from avoinv.operators.simd.lanes import add, aligned_zeros, load, store, zeros

ROUNDS, PLACES = 20_000, 256


def loops(width):
    """Reads, and updates in place, of `width` floats at places that come from a table."""

    @numba.njit
    def read(data, places):
        a = b = c = d = zeros(data, width)
        for _ in range(ROUNDS):
            for k in range(PLACES // 4):
                a = add(a, load(data, places[4 * k], width))
                b = add(b, load(data, places[4 * k + 1], width))
                c = add(c, load(data, places[4 * k + 2], width))
                d = add(d, load(data, places[4 * k + 3], width))
        store(data, 0, add(add(a, b), add(c, d)))

    @numba.njit
    def update(data, places):
        step = load(data, 0, width)
        for _ in range(ROUNDS):
            for k in range(PLACES):
                store(data, places[k], add(load(data, places[k], width), step))

    return read, update


def rates(width):
    """Seconds for one read, and for one update."""
    data = aligned_zeros((16 * PLACES,), np.float32)
    places = 16 * np.random.default_rng(0).permutation(PLACES).astype(np.uint32)
    costs = race(*(ready(loop, data, places) for loop in loops(width)), repeats=25)
    return [cost.seconds / (ROUNDS * PLACES) for cost in costs]


def kernels():
    """Name, contestant, the number of accesses, their width, and whether they are updates."""
    taps = 1500 * 60 * 100
    for gathers, width, accesses in (16, 16, 2 * taps), (None, 8, taps // 7):
        for adjoint in False, True:
            name = f"Radon {'adjoint' if adjoint else 'forward'}, gathers={gathers}"
            work = bench_kirchhoff.applied(lambda n=gathers: bench_radon.ours(n), adjoint)
            yield name, work, accesses, width, not adjoint
    # An image point updates two samples of each trace, and two points read four at once.
    for name, points in ("forward", 1), ("adjoint", 2):
        work = bench_kirchhoff.applied(bench_kirchhoff.ours, name == "adjoint")
        yield f"Kirchhoff {name}", work, 512 * 256 * 750 // points, 2 * points, name == "forward"
    # A tile reads 8 vectors for each 16 midpoints.
    curves = find(bench_dmo.the_sum(3000), CurveSum)
    work = bench_kirchhoff.applied(lambda: curves, False)
    yield "DMO's sum", work, 8 * len(curves._tiles.lag) * 36, 16, False


def find(op, kind):
    parts = (find(part, kind) for part in vars(op).values() if hasattr(part, "apply_forward"))
    return op if isinstance(op, kind) else next(filter(None, parts), None)


if __name__ == "__main__":
    machine = {width: rates(width) for width in (2, 4, 8, 16)}
    print("| Kernel | Access | ns each | Limit, ns | Ratio |\n|---|---|---:|---:|---:|")
    for name, work, count, width, updates in kernels():
        each, limit = (
            race(on_threads(1, work), repeats=15)[0].seconds / count,
            machine[width][updates],
        )
        access = f"{'update' if updates else 'read'} {4 * width} bytes"
        print(
            f"| {name} | {access} | {1e9 * each:.2f} | {1e9 * limit:.2f} | {each / limit:.1f} × |"
        )
