"""SEG-Y's text header: forty cards of eighty characters, in EBCDIC or ASCII."""

import dataclasses
import re
import string
import textwrap
from collections.abc import Collection, Mapping
from pathlib import Path

import segyio

from avoinv.io.traces.headers import TEXT_BYTES
from avoinv.release import VERSION

_CLOSING = ["SEG Y REV1", "END TEXTUAL HEADER"]
_CARDS, _WIDTH = 38, 76
# segyio's EBCDIC is code page 500 with another bar. Code page 37 has other brackets and caret.
_BRACKETS = bytes.maketrans(b"\x6a\xba\xbb\xb0", b"\xbb\x4a\x5a\x5f")

_REMARK = "avoinv reads: "
CENTIMETRES = "lengths are in centimetres"
SCALED_OFFSETS = "offsets share the scalar of the coordinates"
ROUNDED_OFFSETS = "offsets are rounded, and the coordinates give them exactly"
VENDOR_BYTES = "bytes 181-240 are the vendor's, as in revision 0"
FEET = "lengths are in feet"
"""Remarks: what an output must tell its reader, and no header field can."""

SU_REMARKS = {
    FEET: b"FEET",
    CENTIMETRES: b"CENT",
    SCALED_OFFSETS: b"SCAL",
    ROUNDED_OFFSETS: b"RNDD",
}
"""SU has no text header, so one remark goes in the last, unassigned bytes of each trace's."""


def decode_text(raw: bytes) -> str:
    """The text in whichever of the two encodings gives more letters, digits and spaces."""
    readings = raw.decode("latin-1"), raw.translate(_BRACKETS).decode("cp500")
    return max(readings, key=lambda t: sum(c == " " or (c.isascii() and c.isalnum()) for c in t))


def is_text(raw: bytes) -> bool:
    """Whether the bytes are ASCII or EBCDIC text, perhaps padded with zeros."""
    text = decode_text(raw.rstrip(b"\0"))
    return sum(c in string.printable for c in text) > max(0.95 * len(text), 10)


def says_end(raw: bytes) -> bool:
    """Whether this is the last of an unstated number of extended text headers."""
    return "((seg:endtext))" in decode_text(raw).lower().replace(" ", "")


def provenance(step: str, source: Path | None, options: object) -> list[str]:
    """Lines that record the version, the step, the input's name and the options."""
    if dataclasses.is_dataclass(options):
        options = {f.name: getattr(options, f.name) for f in dataclasses.fields(options)}
    words = [f"avoinv {VERSION}", step, f"input={source.name}" if source else ""]
    if isinstance(options, Mapping):
        words += [
            f"{name}={value.name if isinstance(value, Path) else value}"
            for name, value in options.items()
            if value is not None
        ]
    text = " ".join(filter(None, words)).encode("unicode_escape").decode()
    return textwrap.wrap(text, _WIDTH, subsequent_indent="  ", max_lines=8, placeholder=" ...")


def cards_of(raw: bytes) -> list[str]:
    """The lines of a text header, less their numbers."""
    text = "".join(c if c.isprintable() else " " for c in decode_text(raw[:TEXT_BYTES]))
    cards = [text[k : k + 80].rstrip() for k in range(0, len(text), 80)]
    return [re.sub(r"^C[ \d]\d( |$)|^C$", "", card) for card in cards]


def remarks_in(cards: list[str]) -> set[str]:
    return {card.removeprefix(_REMARK) for card in cards if card.startswith(_REMARK)}


def text_header(lines: list[str], earlier: bytes = b"", remarks: Collection[str] = ()) -> str:
    """The cards of an `earlier` header less its remarks, then `lines`, and then these remarks.

    Blank cards make room first. If that is not enough, the last of the earlier cards are lost.
    """
    lines = lines + [_REMARK + remark for remark in sorted(remarks)]
    dropped = rf"SEG.?Y.?REV.*|END (TEXTUAL|EBCDIC).*|{_REMARK}.*"
    cards = [card for card in cards_of(earlier) if not re.fullmatch(dropped, card)]
    cards = [card[k : k + _WIDTH] for card in cards for k in range(0, len(card) or 1, _WIDTH)]
    while cards and not cards[-1]:
        cards.pop()
    room = _CARDS - len(lines)
    cards = (cards if len(cards) <= room else list(filter(None, cards))[:room]) + lines
    cards += [""] * (_CARDS - len(cards)) + _CLOSING
    return str(segyio.tools.create_text_header(dict(enumerate(cards, 1))))


def put_text(path: Path, text: str) -> None:
    """Give a complete SEG-Y file its text header."""
    try:
        with segyio.open(path, "r+", ignore_geometry=True) as file:
            file.text[0] = text.encode("latin-1", "replace")
    except UnicodeEncodeError:  # segyio opens only names that are UTF-8
        with path.open("r+b") as raw:
            raw.write(text.encode("cp500", "replace"))
