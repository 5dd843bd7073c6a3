"""SEG-Y's text header: forty cards of eighty characters, in EBCDIC or ASCII."""

import dataclasses
import re
import string
import textwrap
from collections.abc import Mapping
from pathlib import Path

from avoinv.io.traces.headers import TEXT_BYTES
from avoinv.release import VERSION

_CLOSING = ["SEG Y REV1", "END TEXTUAL HEADER"]
_CARDS, _WIDTH = 38, 76


def decode_text(raw: bytes) -> str:
    """The text in whichever of the two encodings gives more letters, digits and spaces."""
    readings = raw.decode("latin-1"), raw.decode("cp037")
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


def text_header(lines: list[str], earlier: bytes = b"") -> bytes:
    """EBCDIC cards: those of an `earlier` header, and then `lines`.

    Blank cards make room first. If that is not enough, the last of the earlier cards are lost.
    """
    text = "".join(c if c.isprintable() else " " for c in decode_text(earlier[:TEXT_BYTES]))
    cards = [text[k : k + 80].rstrip() for k in range(0, len(text), 80)]
    cards = [re.sub(r"^C[ \d]\d( |$)|^C$", "", card) for card in cards]
    cards = [c for c in cards if not re.fullmatch(r"SEG.?Y.?REV.*|END (TEXTUAL|EBCDIC).*", c)]
    while cards and not cards[-1]:
        cards.pop()
    room = _CARDS - len(lines)
    cards = (cards if len(cards) <= room else list(filter(None, cards))[:room]) + lines
    cards += [""] * (_CARDS - len(cards)) + _CLOSING
    numbered = (
        f"C{k:2} {card}" if len(card) <= _WIDTH else card for k, card in enumerate(cards, 1)
    )
    return "".join(card.ljust(80) for card in numbered).encode("cp037", "replace")
