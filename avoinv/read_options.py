"""What a user can say about a file whose headers are missing or wrong."""

import functools
import re
from dataclasses import dataclass
from typing import Literal

from avoinv.errors import InputError
from avoinv.options import Options, option

MOVABLE_FIELDS = {
    "cdp": "CDP",
    "offset": "offset",
    "angle": "offset",
    "shot": "FieldRecord",
    "channel": "TraceNumber",
    "inline": "INLINE_3D",
    "crossline": "CROSSLINE_3D",
    "source_x": "SourceX",
    "source_y": "SourceY",
    "receiver_x": "GroupX",
    "receiver_y": "GroupY",
    "cdp_x": "CDP_X",
    "cdp_y": "CDP_Y",
}
"""Our name for each field that may lie elsewhere, and segyio's for its standard place."""
FOOT = 0.3048
VELOCITY_UNITS = {"m/s": 1.0, "ft/s": FOOT, "km/s": 1e3, "kft/s": 1e3 * FOOT}
TIME_UNITS = {"s": 1.0, "ms": 1e-3}


@dataclass(frozen=True, kw_only=True)
class ReadOptions(Options):
    """Overrides for reading. What is left as None is taken from the file."""

    interval: float | None = option(
        None,
        "Sample interval, in place of the headers': 4 ms is 0.004.",
        unit="s",
        least=1e-6,
        below=0.1,
    )
    units: Literal["m", "ft", "cm"] | None = option(
        None, "Unit of offsets and coordinates, in place of the header's."
    )
    header_bytes: str | None = option(
        None,
        "Where trace header fields are, as cdp=17,offset=37:i2. Types: i4 (default), i2, f4. "
        f"Names: {', '.join(MOVABLE_FIELDS)}. segyio's names serve too, as iline=FieldRecord.",
        form="NAME=BYTE,...",
    )
    coordinate_scalar: int | None = option(
        None, "In place of the headers' scalar: -100 divides by 100."
    )
    bin_size: float | None = option(
        None,
        "Bin the midpoints afresh. In a file without coordinates, the distance between CDPs.",
        unit="m",
        least=0.01,
        most=10_000,
    )
    sample_format: Literal["ibm", "ieee"] | None = option(
        None, "Kind of 4-byte float, in place of the header's."
    )
    velocity_units: str | None = option(
        None, "Units of the velocity file, as ft/s or ms,km/s.", form="UNITS"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.coordinate_scalar is not None and not 0 < abs(self.coordinate_scalar) < 2**15:
            raise InputError(
                f"--coordinate-scalar {self.coordinate_scalar} is not a SEG-Y scalar: "
                "10 multiplies by 10, and -100 divides by 100"
            )
        self.moved_fields()
        self.velocity_scales()

    def for_outputs(self) -> "ReadOptions":
        """The options for files that avoinv wrote, whose headers already hold the overrides."""
        return ReadOptions(velocity_units=self.velocity_units)

    def moved_fields(self) -> dict[str, tuple[int, str]]:
        """The first byte and type of each field named in `header_bytes`. An angle is an offset."""
        return {name.replace("angle", "offset"): field for name, field in self._moved().items()}

    @property
    def has_angles(self) -> bool:
        """Whether the offsets are angles, which no unit or scalar applies to."""
        return "angle" in self._moved()

    def _moved(self) -> dict[str, tuple[int, str]]:
        fields = {}
        for item in filter(None, "".join((self.header_bytes or "").lower().split()).split(",")):
            match = re.fullmatch(r"([\w.-]+)=([\w.]{1,60})(?::(i2|i4|f4))?", item, re.ASCII)
            name, place = (_field_name(match[1]), _field_place(match[2])) if match else (None, None)
            if not (match and name and place):
                raise InputError(
                    f"--header-bytes {item!r} is not NAME=BYTE or NAME=BYTE:TYPE, with a type of "
                    f"i2, i4 or f4 and a name among {', '.join(MOVABLE_FIELDS)}. The name of a "
                    "segyio field may stand on either side"
                )
            first, code = place[0], match[3] or place[1]
            if not 1 <= first <= 241 - int(code[1]):
                raise InputError(f"--header-bytes {item!r} lies outside bytes 1 to 240")
            fields[name] = first, code
        if {"angle", "offset"} <= set(fields):
            raise InputError("--header-bytes names both angle and offset: give one of them")
        return fields

    def velocity_scales(self) -> tuple[float | None, float | None]:
        """The factors to s and to m/s that `velocity_units` states."""
        time = velocity = None
        for unit in (self.velocity_units or "").lower().replace(",", " ").split():
            if unit not in TIME_UNITS | VELOCITY_UNITS:
                raise InputError(
                    f"--velocity-units {unit!r} is none of "
                    f"{', '.join(VELOCITY_UNITS | TIME_UNITS)}: give, say, ft/s or ms,ft/s"
                )
            time, velocity = TIME_UNITS.get(unit, time), VELOCITY_UNITS.get(unit, velocity)
        return time, velocity


@functools.cache
def segyio_fields() -> dict[str, tuple[int, str]]:
    """The first byte and type of each trace header field, by segyio's names in lower case."""
    import segyio  # and with it NumPy, which `avoinv --help` does without

    places = {str(field).lower(): int(field) for field in segyio.TraceField.enums()}
    starts = sorted({*places.values(), 241})
    places |= {name: k for name, k in vars(segyio.su.words).items() if type(k) is int and k < 241}
    return {name: (k, f"i{starts[starts.index(k) + 1] - k}") for name, k in places.items()}


def _field_place(word: str) -> tuple[int, str] | None:
    return (int(word), "i4") if word.isdigit() else segyio_fields().get(word.rpartition(".")[2])


def _field_name(word: str) -> str | None:
    if (word := word.replace("-", "_")) in MOVABLE_FIELDS:
        return word
    place = None if word.isdigit() else _field_place(word)
    return next(
        (n for n, name in MOVABLE_FIELDS.items() if _field_place(name.lower()) == place), None
    )
