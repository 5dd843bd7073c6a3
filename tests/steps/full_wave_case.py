"""Marine earths for the hardest test of the demultiple."""

import numpy as np

from avoinv.synthetic import LayeredEarth

TARGET_TIMES = 2.2, 2.6


def two_reservoirs(seed):
    """Shales over a gas sand that brightens with offset, and a tight sand that dims."""
    rng = np.random.default_rng(seed)
    tops = np.arange(0.6, 3.7, 0.09) + rng.uniform(-0.025, 0.025, 35)
    clear = np.all([(tops < t - 0.07) | (tops > t + 0.15) for t in TARGET_TIMES], axis=0)
    tops = np.sort(np.r_[0, 0.48, tops[clear], TARGET_TIMES, np.add(TARGET_TIMES, 0.08)])
    vp = 1750 * np.exp(0.27 * (tops - 0.48) + rng.normal(0, 0.025, len(tops)))
    vs = np.maximum(0.75 * vp - 950, 300)
    density = 310 * vp**0.25 * rng.normal(1, 0.015, len(tops))
    gas, tight = np.searchsorted(tops, TARGET_TIMES)
    for layer, contrast in (gas, (0.93, 1.25, 0.93)), (tight, (1.12, 1.25, 1.06)):
        for values, factor in zip((vp, vs, density), contrast, strict=True):
            values[layer] = factor * values[layer - 1]
    vp[0], vs[0], density[0] = 1480, 0, 1030
    return LayeredEarth(np.diff(tops) * vp[:-1] / 2, vp, vs, density)
