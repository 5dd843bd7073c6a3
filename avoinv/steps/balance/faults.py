"""Faulty shots, channels or geophones, alone or in a run: gains too large to be of the usual kind.

Equipment fails from one station to the next, and for the whole record. Geology fades in, and is not
the same at all times. So a run is judged by the steps at its ends.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from scipy.special import stdtrit

from avoinv.arrays import Array, Mask
from avoinv.steps.shared.statistics import FALSE_ALARMS, group_mean, robust_deviation

_NEAR, _FAR = 7, 49  # neighbours. A run must be shorter than half of the second number.
_LEAST_FAULT = np.log(1.25)
_MEMBER = 2.0  # standard deviations, from which a group may belong to a run
_STRAYS = 5.0  # in variance: Fisher's ratio at 5%, for six neighbours
_MOST = 2 / 3  # of a run's size for the steps at its ends, and of the windows for their agreement


def without_faults(logs: Array, clear: Mask, place: Array | None) -> tuple[Array, Array]:
    """`logs` (group, window) with sound neighbours' values at the faulty groups; and the faults.

    Window 0 is the whole record, and `clear` marks those that hold more than noise. `place` is on
    (group, axis). Without it, each group is compared with the median of all.
    """
    heard = clear if clear[1:].any() else np.ones_like(clear)
    usual, doubt = np.zeros((2, *logs.shape))
    if place is None or len(logs) <= _NEAR:
        scatter = robust_deviation(logs[logs[:, 0] != 0, 0])
        faulty = _stand_out(logs[:, heard], _limit(np.full(len(logs), scatter), len(logs)))
    elif not (faulty := _in_runs(logs[:, heard], place)).all():
        sound = KDTree(place[~faulty]).query(place, range(1, min(_NEAR, sum(~faulty) + 1)))[1]
        usual = np.median(logs[~faulty][sound], axis=1)
        doubt = np.var((logs - np.median(logs[:, heard], axis=1)[:, None])[~faulty][sound], axis=1)
    # Noise hides least of a fault in the whole record. That is not used where it strays from the
    # other windows at the sound neighbours, as it does where a sea floor fades.
    strays = doubt[:, 0] > _STRAYS * np.median(doubt[:, clear], axis=1)
    mixed = np.average(logs - usual, axis=1, weights=clear / (doubt + 1e-6))
    faults = np.where(strays, mixed, (logs - usual)[:, 0])
    return np.where(faulty[:, None], usual, logs), faulty * faults


def _in_runs(logs: Array, place: Array) -> Mask:
    count, typical = len(logs), np.median(logs, axis=1)
    nearest = KDTree(place).query(place, min(_FAR, count))[1]
    here, there = np.repeat(np.arange(count), 2), nearest[:, 1:3].ravel()
    scatter = robust_deviation(typical[here] - typical[there]) / np.sqrt(2)
    apart = typical - np.median(typical[nearest], axis=1)
    side = np.sign(apart) * (np.abs(apart) > max(_MEMBER * scatter, _MOST * _LEAST_FAULT))
    joined = (side[here] == side[there]) & (side[here] != 0)
    links = coo_array((np.ones(joined.sum()), (here[joined], there[joined])), (count, count))
    runs, run = connected_components(links, directed=False)
    here, there = here[~joined], there[~joined]
    steps = np.column_stack([group_mean(run[here], s, runs) for s in (logs[here] - logs[there]).T])
    size = group_mean(run, apart)
    sharp = np.median(steps, axis=1) * size > _MOST * size**2
    large = np.abs(size) > _limit(scatter / np.sqrt(np.bincount(run)), count)
    return np.asarray((large & sharp & _stand_out(steps, _LEAST_FAULT))[run])


def _limit(scatter: Array, count: int) -> Array:
    """What ordinary gains hardly reach, by Student's t. A median uses a third of the freedom."""
    return np.asarray(np.maximum(-stdtrit(count / 3, FALSE_ALARMS / count) * scatter, _LEAST_FAULT))


def _stand_out(steps: Array, limit: Array | float) -> Mask:
    """Those that pass the limit, and are about as large in most windows."""
    typical = np.median(steps, axis=1)
    alike = np.abs(steps.T - typical) < np.abs(typical) / 2
    return np.asarray((np.abs(typical) > limit) & (alike.mean(axis=0) > _MOST))
