"""The options of the conversion from a line source to a point source."""

from dataclasses import dataclass

from avoinv.options import Options, option


@dataclass(frozen=True, kw_only=True)
class PointSourceOptions(Options):
    """Turn the traces of a 2-D modeller, whose source is a line, into those of a point source.

    Every other step takes a point source's. Each trace gets the causal half derivative, which
    removes the wavelet's 45° of phase and its tail, and the spreading across the line, along rays
    through flat layers. Do not use it on field data.

    Amplitude: a point source's R w / L, integrated along the strike in metres, comes out as
    R w / L. Headers, trace order, dead traces and mute zones are kept.

    Headers read: CDP, offset, and the depths of sources and receivers for a warning.
    """

    depth: float | None = option(
        None,
        "How far below the zero of --velocity the sources and receivers lie: the mean, if they "
        "differ. Leave it out if a free surface gives them ghosts.",
        unit="m",
        least=0,
        most=10_000,
        unset="0",
    )
    delay: float = option(
        0.0, "The time of the source wavelet's centre, which is moved to zero.", unit="s", least=0
    )
