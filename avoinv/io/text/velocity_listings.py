"""Velocities as processing systems list them: SU parameters, HANDVEL cards and keyed listings.

Each reader returns the columns of a table, with times and velocities in the file's own units.
"""

import re
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.io.text.columns import unit_in_title
from avoinv.io.text.decoding import pieces
from avoinv.io.text.rows import COMMENT
from avoinv.io.text.spelling import is_number, numbers, table_mark

Picks: TypeAlias = dict[str, Array]
POSITIONS = "cdp", "inline", "crossline", "x", "y"

_CARD = re.compile(r"\s*\*?(?:HANDVEL|VFUNC)\b(.*)", re.IGNORECASE)
_CARD_FIELDS = {1: ["cdp"], 2: ["inline", "crossline"], 4: ["inline", "crossline", "x", "y"]}
_PARAMETER = re.compile(
    r"""\b(cdp|tnmo|vnmo)\s*=\s*["']?([^\s"',=]+(?:\s*,\s*[-+.\d][^\s"',]*)*)""", re.I
)
_KEYED = re.compile(r'([A-Za-z][\w-]*)[ \t]*=[ \t]*"?([^\s";=]*?),?(?=[\s";]|$|(?<=,)[A-Za-z])')
_LOOKED_AT = 2**17  # characters that show a file's kind
_MAP_COORDINATE = 100_000  # two numbers on a card that both pass this are x and y


def listing_reader(content: str) -> Callable[[str], Picks] | None:
    """The reader of this text, or None if it is no listing."""
    lines = list(_plain(content[:_LOOKED_AT]))
    if any(map(_CARD.match, lines)):
        return cards
    keys = {key.lower() for line in lines for key in re.findall(r"(\w+)\s*=", line)}
    if "vnmo" in keys and ("tnmo" in keys or "time" not in map(_meaning, keys)):
        return su_parameters
    return keyed if {"time", "velocity"} <= set(map(_meaning, keys)) else None


def _plain(content: str) -> Iterator[str]:
    """The lines, less their comments."""
    for _, piece in pieces(content):
        for line in piece.split("\n"):
            yield "" if COMMENT.match(line) else line.partition("#")[0]


def _meaning(key: str) -> str | None:
    names = *POSITIONS, "time", "velocity"
    return next((name for name in names if unit_in_title(key, name) is not None), None)


def su_parameters(content: str) -> Picks:
    """The arguments of `sunmo`: cdp=1,2 and then a tnmo= and a vnmo= list for each."""
    text = "\n".join(line.rstrip().removesuffix("\\") for line in _plain(content))
    lists: dict[str, list[Array]] = {"cdp": [], "tnmo": [], "vnmo": []}
    line, seen = 1, 0
    for match in _PARAMETER.finditer(text):
        line, seen = line + text.count("\n", seen, match.start()), match.start()
        cells = match[2].split(",")
        lists[match[1].lower()].append(numbers(cells, [line] * len(cells), match[1], "."))
    cdps, times, velocities = np.concatenate([[], *lists["cdp"]]), lists["tnmo"], lists["vnmo"]
    if not times:
        times = [np.zeros(1)] * len(velocities)
    if not len(times) == len(velocities) == max(len(cdps), 1):
        raise InputError(
            f"names {len(cdps)} CDPs, with {len(lists['tnmo'])} tnmo and {len(velocities)} vnmo "
            "lists: give one of each for every CDP"
        )
    for k, (time, velocity) in enumerate(zip(times, velocities, strict=True), 1):
        if len(time) != len(velocity):
            raise InputError(
                f"function {k} has {len(time)} times but {len(velocity)} velocities: "
                "give a tnmo for each vnmo"
            )
    picks = {"time": np.concatenate(times), "velocity": np.concatenate(velocities)}
    return picks | ({"cdp": np.repeat(cdps, list(map(len, times)))} if len(cdps) else {})


def cards(content: str) -> Picks:
    """A card with a CDP, or an inline and a crossline, and below it pairs of time and velocity."""
    heads: list[list[str]] = []
    starts, counts, values = list[int](), list[int](), list[Array]()
    cells, places = list[str](), list[int]()
    mark = table_mark({"": " ".join(_plain(content[:_LOOKED_AT])).split()}, {})
    for number, line in enumerate(_plain(content), 1):
        row = line.split()
        if row and not row[0][0].isdigit() and (card := _CARD.match(line)):
            heads.append(card[1].replace(", ", " ").split())
            starts.append(number)
            counts.append(0)
            if len(heads[-1]) not in _CARD_FIELDS or len(heads[-1]) != len(heads[0]):
                raise InputError(
                    f"line {number}: the card has {len(heads[-1])} values: give every card a CDP "
                    "number, or an inline and a crossline, which x and y may follow"
                )
        elif heads and row and row[0][0] != "*" and row[0].upper() != "END":
            cells += row
            places += [number] * len(row)
            counts[-1] += len(row)
            if len(cells) > _LOOKED_AT:
                values.append(numbers(cells, places, "a pick", mark))
                cells, places = [], []
        elif len(row) > 1 and all(map(is_number, row)):
            raise InputError(f"line {number} holds picks above the first card: add their card")
    for number, count in zip(starts, counts, strict=True):
        if not count or count % 2:
            raise InputError(
                f"the card on line {number} is followed by {count} values, which are not "
                "pairs of time and velocity: complete it"
            )
    time, velocity = (
        np.concatenate([*values, numbers(cells, places, "a pick", mark)]).reshape(-1, 2).T
    )
    real = (time != 0) | (velocity != 0)  # zeros pad the last line
    if not real.any():
        raise InputError("its cards hold only zeros: export the picks again")
    where = np.array([numbers(c, starts, "the card", mark) for c in zip(*heads, strict=True)])
    names = _CARD_FIELDS[len(where)]
    if len(where) > 1 and np.abs(where[:2]).min() > _MAP_COORDINATE:
        names = ["x", "y", "inline", "crossline"][: len(where)]
    card_of = np.repeat(np.arange(len(heads)), np.array(counts) // 2)[real]
    picks = dict(zip(names, where[:, card_of], strict=True))
    return picks | {"time": time[real], "velocity": velocity[real]}


def keyed(content: str) -> Picks:
    """Items such as CDP= 7, and after each those of its picks: TIME= 1000 VEL= 2000."""
    meanings: dict[str, str | None] = {}
    found: dict[str, list[tuple[Array, Array]]] = {}  # each item's value, and its turn in the file
    turn, mark = 0, None
    for first, piece in pieces(content):
        items: dict[str, list[tuple[str, int, int]]] = {}
        for number, line in enumerate(_plain(piece), first):
            for key, cell in _KEYED.findall(line):
                name = meanings[key] if key in meanings else meanings.setdefault(key, _meaning(key))
                if name:
                    items.setdefault(name, []).append((cell, number, turn := turn + 1))
        mark = mark or table_mark({name: [i[0] for i in some] for name, some in items.items()}, {})
        for name, some in items.items():
            cells, lines, turns = zip(*some, strict=True)
            values = numbers(cells, lines, name, mark, gaps=name == "velocity")
            found.setdefault(name, []).append((values, np.array(turns)))
    listed = {name: np.hstack(parts) for name, parts in found.items()}
    if not {"time", "velocity"} <= set(listed):
        raise InputError("lists no times with velocities: give one value after each TIME= and VEL=")
    (time, timed), (velocity, given) = listed.pop("time"), listed.pop("velocity")
    # Each time and its velocity follow one another, in either order.
    if (
        len(time) != len(velocity)
        or (np.maximum(timed, given)[:-1] > np.minimum(timed, given)[1:]).any()
    ):
        raise InputError(
            f"lists {len(time)} times and {len(velocity)} velocities, which are not in pairs: "
            "give one VEL= with each TIME="
        )
    picks = {}
    for name, (values, turns) in listed.items():
        if turns[0] > timed[0]:
            raise InputError(f"lists picks before the first {name}: put that in front of them")
        picks[name] = values[np.searchsorted(turns, timed) - 1]
    return picks | {"time": time, "velocity": velocity}
