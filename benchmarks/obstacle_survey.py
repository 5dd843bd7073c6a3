"""Zheng's normalisations and least-squares migration on one land survey with an obstacle.

The inversions start from the area-weighted image, and take a few minutes in all.
"""

import time

import numpy as np

from avoinv.operators import Kirchhoff, TimeRays
from avoinv.steps import MigrateOptions, least_squares_migration, migrate_traces
from avoinv.steps.shared.coverage import OffsetClasses, tile_sizes
from avoinv.synthetic import land_survey as survey
from avoinv.velocity import VelocityField

BINS, APERTURE, STEP = (150, 600, 150), 1000.0, 50.0
ROW = np.arange(-300, 301, STEP)  # through the obstacle


def report(name, image, truth, peak, start):
    """`image` is (class, column of ROW, time)."""
    error, noise = image[..., peak] / truth[:, None] - 1, image[..., : peak - 12] / truth.mean()
    figures = 100 * np.array(
        [error.mean(), np.sqrt(np.mean(error**2)), np.abs(error).max(), noise.std()]
    )
    print(f"{name:36}", *(f"{f:9.1f}" for f in figures), f"{time.process_time() - start:9.1f}")


def main():
    data, classes = survey.obstacle_survey(), OffsetClasses.regular(*BINS)
    geometry, peak = data.geometry, np.abs(data.time - survey.REFLECTOR_TIME).argmin()
    member = classes.index(data.offset)
    tile = tile_sizes(geometry.midpoint, member)
    truth = survey.reflectivity(classes.mean_offset(data.offset, tile))
    print(f"{len(data)} traces; amplitude error and noise above the reflector, in % of R")
    print(f"{'':36}", *(f"{title:>9}" for title in ("mean", "rms", "worst", "noise", "CPU s")))
    for weighting in "none", "gather-fold", "hit-count", "offset-fold", "area":
        start, grid = time.process_time(), (ROW[0], ROW[-1], STEP, 0, 0, STEP)
        options = MigrateOptions(
            offset_bins=BINS, grid=grid, weighting=weighting, aperture=APERTURE
        )
        image = migrate_traces(data, VelocityField.constant(survey.VELOCITY), options).image
        if weighting != "area":  # the others promise only relative amplitudes
            image /= np.mean(image[..., peak] / truth[:, None])
        report(weighting, image, truth, peak, start)

    # An inversion must image all that the traces saw, and not one row.
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.arange(-1200, 1151, STEP)] * 2))
    rays = TimeRays(data.time[:45], np.c_[x, y], survey.VELOCITY, cell=STEP**2)
    ends, row = (geometry.source, geometry.receiver), (y == 0) & np.isin(x, ROW)
    K = Kirchhoff(data.time, *ends, rays, member, aperture=APERTURE, spacing=STEP)
    migrated = K.inverse(tile) @ data.traces
    for smoothing in 0.0, 0.3, 1.0:
        start = time.process_time()
        fit = least_squares_migration(K, data.traces, smoothing=smoothing, x0=migrated)
        report(f"least squares, smoothing {smoothing:g}", fit.model[:, row], truth, peak, start)


if __name__ == "__main__":
    main()
