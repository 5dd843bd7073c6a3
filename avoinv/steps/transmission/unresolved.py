"""How much transmission may be left in the corrected picks."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from avoinv.arrays import Array
from avoinv.steps.transmission.reflectors import TERMS, Curves, Reflectors

_WIDEST = np.sin(np.radians(35)) ** 2  # as in a default AVO fit
_THEORY = 0.1  # of a correction: rays have no width, and a smooth field blurs a body
_CHANCE = 2.0  # standard errors of a bend that are put down to noise


def unresolved(
    earth: Reflectors, curves: Curves, picked: Array, loss: Array, draws: Array
) -> Array:
    """For each pick's zone, the standard errors of log gain at θ = 0, and of its slope in sin²θ.

    `picked` are log amplitudes, and `draws` are likely errors of their `loss`, on (pick, draw).
    Those cover the bodies that were found. A body that is too broad to be found bends the AVO of
    every reflector below it, whereas a pool bends one. So the bend that most of three neighbouring
    reflectors share is an error too.
    """
    horizon, widest = np.arange(earth.shape[0]), np.minimum(earth.widest, _WIDEST)
    near, far = earth.shapes(horizon, 0 * widest), earth.shapes(horizon, widest)
    reading = np.stack([near, (far - near) / widest[:, None]], axis=1)
    terms = (curves.matrix @ np.c_[picked - loss, loss, draws]).reshape(*earth.shape, TERMS, -1)
    read = np.einsum("kit,kptn->kpin", reading, terms)
    variance = (_THEORY * read[..., 1]) ** 2 + np.mean(read[..., 2:] ** 2, axis=-1)
    if len(horizon) >= 3:
        noise = np.einsum("kt,kptu,ku->kp", reading[:, 1], curves.covariance, reading[:, 1])
        slope = np.where(earth.picked, read[:, :, 1, 0], np.nan)
        bend = np.nan_to_num(slope - np.nanmedian(slope, axis=1, keepdims=True))
        bend = np.sign(bend) * np.sqrt(np.maximum(bend**2 - _CHANCE**2 * noise, 0))
        order = np.argsort(-earth.widest)  # from the shallowest
        shared = np.median(sliding_window_view(bend[order], 3, axis=0), axis=-1)
        variance[order, :, 1] += np.pad(shared, ((1, 1), (0, 0)), mode="edge") ** 2
    return np.asarray(np.sqrt(variance)[earth.horizon, earth.place])
