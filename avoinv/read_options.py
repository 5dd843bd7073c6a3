"""What a user can say about a file whose headers are missing or wrong."""

import re
from dataclasses import dataclass
from typing import Literal

from avoinv.errors import InputError
from avoinv.options import Options, option

MOVABLE_FIELDS = (
    *("cdp", "offset", "shot", "channel", "inline", "crossline"),
    *("source_x", "source_y", "receiver_x", "receiver_y", "cdp_x", "cdp_y"),
)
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
    units: Literal["m", "ft"] | None = option(
        None, "Unit of offsets and coordinates, in place of the header's."
    )
    header_bytes: str | None = option(
        None,
        "Where trace header fields are, as cdp=17,offset=37:i2. Types: i4 (default), i2, f4. "
        f"Names: {', '.join(MOVABLE_FIELDS)}.",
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
        """The first byte and type of each field named in `header_bytes`."""
        fields = {}
        for item in filter(None, "".join((self.header_bytes or "").lower().split()).split(",")):
            match = re.fullmatch(r"([a-z_-]+)=(\d{1,3})(?::(i2|i4|f4))?", item)
            if not match or (name := match[1].replace("-", "_")) not in MOVABLE_FIELDS:
                raise InputError(
                    f"--header-bytes {item!r} is not NAME=BYTE or NAME=BYTE:TYPE, with a type of "
                    f"i2, i4 or f4 and a name among {', '.join(MOVABLE_FIELDS)}"
                )
            first, code = int(match[2]), match[3] or "i4"
            if not 1 <= first <= 241 - int(code[1]):
                raise InputError(f"--header-bytes {item!r} lies outside bytes 1 to 240")
            fields[name] = first, code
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
