"""Text files as people and spreadsheets save them: encodings and line ends."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from avoinv.errors import InputError
from avoinv.io.paths import refuse_foreign, size_of

MOST_TEXT_BYTES = 2**29
LONGEST_QUOTE = 10_000  # characters
_PIECE = 2**17  # characters, whose cells take twenty times the room as Python strings

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PADDING = re.compile(r"(?<=[^\x00]{2})\x00{1,80}(?=[\s,;\"])")  # of a fixed-width cell
_FENCE = re.compile(r"^```[a-z]*[ ]*$", re.MULTILINE)  # around text copied from a web page


def encoding_of(head: bytes) -> str | None:
    """How a file with these first bytes is encoded, or None if it is not text."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    for encoding in "utf-8", "utf-16-le", "utf-16-be":
        text = head.decode(encoding, "replace").rstrip("\x1a")
        mostly_ascii = sum(c.isascii() and c != "@" for c in text) > len(text) / 3  # EBCDIC's space
        if mostly_ascii and not re.search(r"[\x00-\x08\x0e-\x19]", _PADDING.sub("", text)):
            return encoding
    return None


def read_text(path: Path) -> str:
    """A file's text, with a line feed between lines. Bytes that are not Unicode are cp1252."""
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
        text = raw.removeprefix(codecs.BOM_UTF8).decode("utf-8", "avoinv-cp1252")
    del raw
    text = text.replace("\ufeff", "").replace("\x00", "").rstrip("\x1a")
    while "\r\n" in text:
        text = text.replace("\r\n", "\n")
    text = text.replace("\r", "\n")
    return _FENCE.sub("", text) if "```" in text else text


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    """One stray byte must not change how the rest of a UTF-8 file is read."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("avoinv-cp1252", _as_cp1252)


def pieces(text: str, start: int = 0) -> Iterator[tuple[int, str]]:
    """Whole lines from `start` on, a few thousand at a time, each lot after its first line's
    number. No lot ends inside a quoted cell."""
    line = text.count("\n", 0, start) + 1
    while start < len(text):
        end = _line_end(text, start + _PIECE)
        if text.count('"', start, end) % 2:
            closing = text.find('"', end, end + LONGEST_QUOTE)
            while closing >= 0 and text.count('"', start, _line_end(text, closing)) % 2:
                closing = text.find('"', _line_end(text, closing), end + LONGEST_QUOTE)
            end = _line_end(text, max(closing, end))
        yield line, text[start:end]
        line, start = line + text.count("\n", start, end) + 1, end + 1


def _line_end(text: str, place: int) -> int:
    return end if (end := text.find("\n", place)) >= 0 else len(text)
