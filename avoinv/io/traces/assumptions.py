"""What headers say of the samples that contradicts how the steps take them."""

import re
from pathlib import Path

import numpy as np

from avoinv.arrays import Array
from avoinv.io.traces.detect import Binary, some_records
from avoinv.io.traces.headers import USUAL_SCALARS, get, scale_of
from avoinv.io.traces.layout import Layout
from avoinv.io.traces.samples import FLOATS, FORMATS, IBM
from avoinv.read_options import segyio_fields

SPREADING, AGC = 2, 3
HEAVIEST = 64  # weighting factors beyond it would take integers out of the range of float32
_RELIEF = 100.0  # m: a tenth of a second of two-way time, which no flat datum absorbs
_HIGHEST = 9000.0  # m
_SAMPLED = 1000
_DENIAL = re.compile(r"\b(NON?E?|NOT|WITHOUT|UNDONE|REMOV\w+|REVERSIBLE)\b|SPHERICAL DIV\s+AGC")
_POLARITIES = {
    1: "polarity code 1 says that a rise in pressure is a negative number, the reverse of what "
    "avoinv assumes: samples are left as they are, so unless processing has turned them, "
    "intercept and gradient have the opposite sign",
    2: "polarity code 2 says that a rise in pressure is a positive number: the reverse of the SEG "
    "recording standard, and what avoinv assumes",
}


def senseless_weights(weights: Array, layout: Layout, notes: list[str]) -> list[str]:
    """["weight"] if the trace weighting factors (bytes 169-170) cannot be such."""
    low, high = int(weights.min()), int(weights.max())
    sensible = max(-low, high) <= HEAVIEST
    said = f"trace weighting factors of {low}" + f" to {high}" * (low != high)
    if layout.format in FLOATS:
        if sensible and low != high and not layout.su:
            notes.append(f"{said} are not applied, as they are meant for integer samples")
    elif not sensible:
        notes.append(f"WARNING: {said} cannot be powers of two, and are not applied")
    elif low or high:
        notes.append(f"{said} applied, as negative powers of two")
    return [] if sensible else ["weight"]


def contradictions(
    path: Path, layout: Layout, binary: Binary, cards: list[str], unit: float
) -> list[str]:
    """Notes on gain, polarity, relief and NaN. `unit` is the file's unit of length in m."""
    notes = []
    mentions = [
        c for c in cards if re.search(r"\bAGC\b", c.upper()) and not _DENIAL.search(c.upper())
    ]
    if binary["gain"] == AGC:
        notes.append(
            "WARNING: the binary header says that AGC has been applied, which destroys the "
            "variation of amplitude with offset: use traces from before it"
        )
    elif mentions:
        card = " ".join(mentions[0].split())
        notes.append(f"the text header mentions AGC, which would destroy any AVO: {card!r}")
    if binary["gain"] == SPREADING:
        notes.append(
            "WARNING: the binary header says that spherical divergence has been corrected: steps "
            "that take raw traces would correct it again"
        )
    if binary["polarity"] in _POLARITIES:
        notes.append(_POLARITIES[binary["polarity"]])
    if layout.format in FLOATS and layout.format != IBM:
        stored = some_records(path, layout)[:, layout.header_bytes :]
        if np.isnan(stored.view(layout.order + FORMATS[layout.format][1])[:, [0, -1]]).any():
            notes.append("NaN above or below the live samples is read as a mute, of zeros")
    return notes + _relief(path, layout, unit)


def _relief(path: Path, layout: Layout, unit: float) -> list[str]:
    some = np.random.default_rng(0).integers(0, layout.count, _SAMPLED)
    headers = layout.headers(path, some if layout.count > _SAMPLED else np.arange(layout.count))
    receiver, source, scalar, static = (
        get(headers, segyio_fields()[name], layout.order)
        for name in ("gelev", "selev", "scalel", "tstat")
    )
    height = unit * np.array([receiver, source]) * scale_of(scalar * np.isin(scalar, USUAL_SCALARS))
    height = height[height != 0]  # zero is unknown
    if not height.size or np.abs(height).max() > _HIGHEST or np.ptp(height) < _RELIEF:
        return []
    said = f"elevations run from {height.min():.0f} to {height.max():.0f} m"
    if static.any():
        return [f"{said}: the statics that were applied are taken to have made the relief flat"]
    return [
        f"WARNING: {said}, and no static is recorded as applied: the steps assume a flat surface, "
        "so correct the relief to a datum first"
    ]
