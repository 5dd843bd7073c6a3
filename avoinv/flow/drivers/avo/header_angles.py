"""Gathers whose offset header holds an angle."""

import re
from dataclasses import replace

import numpy as np

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.flow.drivers.history import text_of
from avoinv.geometry import Geometry
from avoinv.io import SurveyFile
from avoinv.steps.avo.left_out import MOST_STACKS
from avoinv.steps.avo.options import AvoOptions
from avoinv.velocity import VelocityField

_WIDEST = 80.0  # degrees
_USELESS = 5.0  # degrees at the middle of the record: no one records so short a spread for AVO


def angle_traces(places: Geometry, angles: Array) -> Geometry:
    """A trace for each angle at each place, with the angle as its offset."""
    traces = places[np.repeat(np.arange(len(places)), len(angles))]
    return replace(traces, offset=np.tile(np.asarray(angles, float), len(places)))


def angle_words(angles: Array) -> str:
    """For the text header, since the offset header holds only whole numbers."""
    return f"degrees=({', '.join(f'{angle:g}' for angle in angles)})"


def with_header_angles(survey: SurveyFile) -> SurveyFile:
    """The survey, with each trace's angle in degrees as its offset."""
    angle, live = np.abs(survey.stored_offsets()), survey.geometry.live
    if angle[live].max(initial=0) > 90 or not angle[live].any():
        raise InputError(
            f"{survey.path}: its offset header holds {angle[live].min(initial=0):g} to "
            f"{angle[live].max(initial=0):g}, which are no angles in degrees: name their bytes "
            "with --header-bytes angle=BYTE, or give --velocity if they are offsets"
        )
    cards = re.sub(r"C[ \d]\d ", " ", text_of(survey))
    for listed in re.findall(r"degrees=\(([\d.,\s]+)\)", cards)[-1:]:
        for exact in map(float, re.findall(r"\d+\.?\d*", listed)):
            angle = np.where(angle == np.rint(exact), exact, angle)
    return replace(survey, _geometry=replace(survey.geometry, offset=angle))


def suited_to_angles(options: AvoOptions, survey: SurveyFile) -> tuple[AvoOptions, tuple[str, ...]]:
    """The options, with every stack let in by default, and notes on what the angles allow."""
    angles, notes = np.unique(survey.geometry.offset[survey.geometry.live]), []
    is_default = options.max_angle == AvoOptions().max_angle
    if is_default and len(angles) <= MOST_STACKS and angles[-1] > options.max_angle:
        options = replace(options, max_angle=min(float(angles[-1]) + 0.01, _WIDEST))
    used = angles[angles <= options.max_angle]
    if not used.size:
        raise InputError(f"{survey.path}: its angles all exceed --max-angle {options.max_angle:g}")
    notes.append(f"angles: {len(used)} used, from {used[0]:g} to {used[-1]:g} degrees")
    if len(used) < len(angles):
        notes.append(
            f"left out the angles from {angles[len(used)]:g} to {angles[-1]:g} degrees: "
            "raise --max-angle to use them"
        )
    if len(angles) <= MOST_STACKS:
        notes.append(
            f"where only {options.terms} stacks are live, errors are unknown, and given as -1"
        )
    if not used[0] <= options.near_angle < used[-1]:
        notes.append(
            "--near-angle does not lie between these, so near or far is empty, and hci zero"
        )
    return options, tuple(notes)


def ask_if_angles(survey: SurveyFile, velocity: VelocityField) -> None:
    """Refuse offsets that look like angles, unless the user has given their unit."""
    geometry = survey.geometry
    offset = np.abs(geometry.offset[geometry.live])
    if survey.reading.units or not 0 < offset.max(initial=0) <= 90:
        return
    depth = velocity.depth(survey.time.mean(), geometry.cdp[geometry.live][0])
    if np.degrees(np.arctan2(offset.max() / 2, depth)) < _USELESS:
        raise InputError(
            f"{survey.path}: are its offsets, {offset.min():g} to {offset.max():g}, angles in "
            "degrees? If so, give --angle-gathers in place of --velocity. If they are distances, "
            "say so with --units m or --units ft"
        )
