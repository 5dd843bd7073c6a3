"""Synthetics, reflectivity and AVO fits, beside PyLops where it has the same tool."""

from timing import best_time  # first: it sets the thread count

# isort: split
import numpy as np
from pylops.avo.avo import AVOLinearModelling, zoeppritz_pp
from pylops.optimization.basic import lsqr

from avoinv.operators import AkiRichards, Shuey, zoeppritz
from avoinv.steps import AvoOptions, avo_attributes
from avoinv.synthetic import LayeredEarth, full_wave, ray_synthetic


def compare(work, ours, theirs):
    ours, theirs = best_time(ours), best_time(theirs, repeats=3)
    print(f"{work}: {1e3 * ours:.2f} ms, PyLops {1e3 * theirs:.2f} ms, {theirs / ours:.1f} x")


def main():
    rng = np.random.default_rng(0)
    time, offset = 0.004 * np.arange(1000), 262 + 50.0 * np.arange(60)
    vp = np.linspace(1800, 3800, 100) * rng.normal(1, 0.05, 100)
    media = np.c_[(1480, 0, 1000), [vp, 0.45 * vp, 310 * vp**0.25]]
    earth = LayeredEarth(np.r_[350, np.full(99, 40.0)], *media)
    size = "60 x 1000 from 100 layers"
    seconds = best_time(lambda: full_wave(earth, time, offset), repeats=2)
    print(f"full wave, {size}, with and without multiples: {seconds:.2f} s")
    print(f"rays, {size}: {1e3 * best_time(lambda: ray_synthetic(earth, time, offset)):.1f} ms")

    angle, upper, lower = np.linspace(0, 35, 60), media[:, 1:-1], media[:, 2:]
    compare(
        "Zoeppritz, 99 interfaces x 60 angles",
        lambda: zoeppritz(upper, lower, angle[:, None]),
        lambda: [zoeppritz_pp(*a, *b, angle) for a, b in zip(upper.T, lower.T, strict=True)],
    )

    ours = AkiRichards(np.broadcast_to(angle[:, None], (60, 1000)))
    theirs = AVOLinearModelling(angle, nt0=1000, dtype="float32")
    model = rng.normal(size=3000).astype(np.float32)
    compare(
        "Aki-Richards, 60 x 1000, forward and adjoint",
        lambda: ours.rmatvec(ours.matvec(model)),
        lambda: theirs.rmatvec(theirs.matvec(model)),
    )

    angles = np.degrees(np.arctan(offset[:, None] / (4600 + 2000 * time))).astype(np.float32)
    gather, shuey = rng.normal(size=angles.shape).astype(np.float32), Shuey(angles)
    compare(
        "all attributes of a gather, against LSQR for intercept and gradient alone",
        lambda: avo_attributes(gather, angles),
        lambda: lsqr(shuey, gather.ravel(), damp=0.01, niter=100, calc_var=False),
    )
    robust = best_time(lambda: avo_attributes(gather, angles, AvoOptions(robust=True)))
    print(f"the same, robust: {1e3 * robust:.1f} ms")


if __name__ == "__main__":
    main()
