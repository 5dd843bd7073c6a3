"""Text files as people and spreadsheets save them: encodings, and the spelling of numbers."""

import codecs
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.io.paths import refuse_foreign, size_of

MOST_TEXT_BYTES = 2**29

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PLAIN = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?", re.ASCII)
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+") for mark in ".,"}
_SPACED_GROUP = re.compile(r"(?<=\d)[ '’\xa0\u2009\u202f](?=\d{3}(?!\d))")


def encoding_of(head: bytes) -> str | None:
    """How a file with these first bytes is encoded, or None if it is not text."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    for encoding in "utf-8", "utf-16-le", "utf-16-be":
        text = head.decode(encoding, "replace").rstrip("\x1a")
        mostly_ascii = sum(c.isascii() and c != "@" for c in text) > len(text) / 3  # EBCDIC's space
        if mostly_ascii and not re.search(r"[\x00-\x08\x0e-\x19]", text):
            return encoding
    return None


def read_lines(path: Path) -> list[str]:
    """The lines of a text file. Bytes that are not Unicode are taken as cp1252."""
    if size_of(path) > MOST_TEXT_BYTES:
        raise InputError(f"is over {MOST_TEXT_BYTES >> 20} MB, the limit for a table or a log")
    raw = path.read_bytes()
    refuse_foreign(raw)
    encoding = encoding_of(raw[:4096])
    if encoding is None:
        raise InputError("is not a text file: check its name, or export it as text")
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"is cut short, or is damaged {encoding}: export it again") from None
        text = raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    return re.split(r"\r*\n|\r", text.replace("\ufeff", "").rstrip("\x1a\x00"))


def _readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that can explain it."""
    cell = _SPACED_GROUP.sub("", cell.strip().lower()).replace("−", "-").replace("d", "e")
    found = {}
    for decimal, group in ".,", ",.":
        whole, mark, fraction = cell.partition(decimal)
        if _GROUPED[group].fullmatch(whole):
            whole = whole.replace(group, "")
        plain = whole + ("." if mark else "") + fraction
        if group not in whole + fraction and _PLAIN.fullmatch(plain):
            found[decimal] = float(plain)
    return found


def is_number(cell: str) -> bool:
    return bool(_readings(cell))


def decimal_mark(cells: Sequence[str], default: str | None = None) -> str | None:
    """The mark that these cells show to be their decimal one. "1,500" alone shows nothing."""
    if not any("," in cell for cell in cells):
        return "."
    shown = {mark for cell in set(cells) if len(r := _readings(cell)) == 1 for mark in r}
    return shown.pop() if len(shown) == 1 else None if shown else default


def numbers(cells: Sequence[str], lines: Sequence[int], name: str, mark: str | None) -> Array:
    """The finite values of a column called `name`. `lines` says where each cell stands."""
    if mark == "." and "_" not in "".join(cells):
        with suppress(ValueError):
            if np.isfinite(values := np.array(cells, float)).all():
                return values
    values = np.empty(len(cells))
    for row, (cell, line) in enumerate(zip(cells, lines, strict=True)):
        found = _readings(cell)
        choices = {found[mark]} if mark in found else set(found.values())
        if len(choices) > 1:
            raise InputError(
                f"line {line}: {name} {cell!r} could be {min(choices):g} or {max(choices):g}: "
                "write it with a decimal point, and no mark between thousands"
            )
        values[row] = choices.pop() if choices else np.nan
        if not np.isfinite(values[row]):
            what = f"{cell[:40]!r}, which is not a finite number" if cell else "empty"
            raise InputError(f"line {line}: {name} is {what}: correct or remove that row")
    return values
