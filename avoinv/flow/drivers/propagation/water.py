"""Where the sea floor lies, from what the user says or else from the velocity."""

import numpy as np

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.io import PathLike, SurveyFile
from avoinv.io.text.horizons import read_horizon
from avoinv.steps.absorption.medium import water_in
from avoinv.velocity import VelocityField


def water_times(
    survey: SurveyFile,
    velocity: VelocityField | None,
    water_time: float | None,
    sea_floor: PathLike | None,
) -> tuple[dict[int, float], list[str]]:
    """The sea floor's two-way vertical time at each CDP, and what to say of it."""
    geometry, end = survey.geometry, float(survey.time[-1])
    firsts = np.array([traces[0] for traces in geometry.gathers()])
    cdp, notes, origin = geometry.cdp[firsts], list[str](), "as given"
    if sea_floor is not None:
        times, notes = _from_horizon(survey, sea_floor, firsts)
    elif water_time is not None:
        times = np.full(len(cdp), water_time)
    elif velocity is None:
        times, origin = np.zeros(len(cdp)), "assumed (marine data need --velocity)"
    else:
        found = water_in(velocity, cdp if velocity.varies_laterally else cdp[:1], end)
        times, origin = np.broadcast_to(found, len(cdp)), "by the velocity (see --water-time)"
        if np.isnan(times).any() or (times.any() and not times.all()):
            unclear = cdp[np.argmax(~(times > 0))]
            raise InputError(
                f"the velocity starts like that of water, but shows no sea floor at CDP {unclear}: "
                "give --water-time, which is 0 on land, or --sea-floor"
            )
    if times.min() >= end:
        raise InputError(
            f"{survey.path}: ends at {end:g} s, above the sea floor at {times.min():g} s"
        )
    span = " to ".join(dict.fromkeys(f"{t:.3f}" for t in (times.min(), times.max())))
    said = f"water: down to {span} s, {origin}" if times.any() else f"water: none, {origin}"
    return dict(zip(cdp.tolist(), times.tolist(), strict=True)), [said, *notes]


def _from_horizon(survey: SurveyFile, path: PathLike, firsts: Array) -> tuple[Array, list[str]]:
    geometry, horizon = survey.geometry, read_horizon(path)
    cdp = geometry.cdp[firsts]
    if geometry.is_3d and not (horizon.along == "cdp" and np.isin(cdp, horizon.place).all()):
        raise InputError(f"{path}: must have a time for every CDP of a 3-D survey")
    place = cdp if horizon.along == "cdp" else geometry.line()[firsts]
    beyond = int(np.isnan(horizon.at(cdp, place)).sum())
    notes = [f"WARNING: the sea floor is taken as level at {beyond} CDPs beyond its ends"]
    return np.interp(place, horizon.place, horizon.time), [*notes[:beyond], *horizon.notes]
