"""Tracking, tomography and the correction of traces, as one step of a flow."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from avoinv.errors import InputError
from avoinv.flow.drivers.transmission.apply import transmission_apply_file
from avoinv.flow.drivers.transmission.tomography import transmission_file
from avoinv.flow.drivers.transmission.track import NoReflectorError, track_file
from avoinv.flow.flow_files.parsing import Table
from avoinv.io import ReadOptions, SurveyFile, open_survey, velocity_for
from avoinv.steps.transmission.options import (
    TrackOptions,
    TransmissionApplyOptions,
    TransmissionOptions,
)


@dataclass(frozen=True)
class _Summary:
    said: list[str]

    def lines(self) -> list[str]:
        return self.said


def correct_transmission(
    source: Path,
    output: Path,
    tracking: TrackOptions,
    tomography: TransmissionOptions,
    *,
    horizon: Path | None = None,
    errors: Path,
    plot: Path,
    **common: Any,
) -> _Summary:
    """The tables and further figures go beside `output`. All three drivers get `common`."""
    beside = output.with_name
    picks, anomalies = beside("picks.csv"), beside("anomalies.csv")
    applying = TransmissionApplyOptions(moveout_corrected=tracking.moveout_corrected)
    try:
        tracked = track_file(
            source, picks, tracking, horizon=horizon, plot=beside("horizon.png"), **common
        )
    except NoReflectorError:
        return _Summary(["WARNING: no reflector runs along most of the line: nothing is corrected"])
    reading = common.get("reading", ReadOptions())
    # The picks alone could not place a cube.
    field = velocity_for(open_survey(source, reading), common["velocity"], reading)
    stated = errors if tomography.method == "joint" else None
    placed: dict[str, Any] = common | {"velocity": field, "errors": stated}
    inverted = transmission_file(
        picks, beside("corrected.csv"), tomography, anomalies=anomalies, plot=plot, **placed
    )
    applied = transmission_apply_file(
        source, output, applying, anomalies=anomalies, plot=beside("gather.png"), **common
    )
    return _Summary([*tracked.lines(), *inverted.lines(), *applied.lines()])


def check_tables(tables: Mapping[str, Table]) -> None:
    table = tables["transmission"]
    if table[TrackOptions].start_at is not None and "horizon" in table.files:
        raise InputError("[transmission] takes either start-at or horizon, and not both")


def check_survey(tables: Mapping[str, Table], survey: SurveyFile) -> None:
    start, cdp, time = (
        tables["transmission"][TrackOptions].start_at,
        survey.geometry.cdp,
        survey.time,
    )
    if start and not (cdp.min() <= start[0] <= cdp.max() and time[0] <= start[1] <= time[-1]):
        raise InputError(
            f"{survey.path}: has CDPs {cdp.min()} to {cdp.max()} and times {time[0]:g} to "
            f"{time[-1]:g} s: give [transmission] a start-at within them"
        )
