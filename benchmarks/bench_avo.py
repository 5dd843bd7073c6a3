"""Synthetics, reflectivity and AVO fits, beside PyLops where it has the same tool."""

import numpy as np
from pylops.avo.avo import AVOLinearModelling, zoeppritz_pp
from pylops.optimization.basic import lsqr
from timing import Row, race, ready

from avoinv.operators import AkiRichards, Shuey, zoeppritz
from avoinv.steps import avo_attributes
from avoinv.synthetic import LayeredEarth, full_wave, ray_synthetic


def compare(work, ours, baseline, theirs, repeats=7):
    ours, theirs = race(ready(ours), ready(theirs), repeats=repeats)
    return Row(work, ours, baseline, theirs)


def rows():
    rng = np.random.default_rng(0)
    time, offset = 0.004 * np.arange(1000), 262 + 50.0 * np.arange(60)
    vp = np.linspace(1800, 3800, 100) * rng.normal(1, 0.05, 100)
    media = np.c_[(1480, 0, 1000), [vp, 0.45 * vp, 310 * vp**0.25]]
    earth = LayeredEarth(np.r_[350, np.full(99, 40.0)], *media)
    yield compare(
        "Ray synthetic, 60 × 1000 from 100 layers",
        lambda: ray_synthetic(earth, time, offset),
        "Our full wave",
        lambda: full_wave(earth, time, offset),
        repeats=2,
    )

    angle, upper, lower = np.linspace(0, 35, 60), media[:, 1:-1], media[:, 2:]
    yield compare(
        "Zoeppritz, 99 interfaces × 60 angles",
        lambda: zoeppritz(upper, lower, angle[:, None]),
        "PyLops `zoeppritz_pp`",
        lambda: [zoeppritz_pp(*a, *b, angle) for a, b in zip(upper.T, lower.T, strict=True)],
    )

    ours = AkiRichards(np.broadcast_to(angle[:, None], (60, 1000)))
    theirs = AVOLinearModelling(angle, nt0=1000, dtype="float32")
    model = rng.normal(size=3000).astype(np.float32)
    yield compare(
        "Aki-Richards pair, 60 × 1000",
        lambda: ours.rmatvec(ours.matvec(model)),
        "PyLops `AVOLinearModelling`",
        lambda: theirs.rmatvec(theirs.matvec(model)),
    )

    angles = np.degrees(np.arctan(offset[:, None] / (4600 + 2000 * time))).astype(np.float32)
    gather, shuey = rng.normal(size=angles.shape).astype(np.float32), Shuey(angles)
    yield compare(
        "All AVO attributes of a gather",
        lambda: avo_attributes(gather, angles),
        "PyLops `lsqr`, for two",
        lambda: lsqr(shuey, gather.ravel(), damp=0.01, niter=100, calc_var=False),
    )
